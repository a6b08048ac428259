//! Checks and fingerprints.

use std::ptr::null;

use smalld::Finding;
use smalld_capi::*;

use crate::support::*;

const CODE: &str = "folded 10+4 d=13 α=4";

fn summary(finding: &smalld_finding) -> (i32, &[usize]) {
    (finding.kind, &finding.wrong_shards[..finding.wrong_count])
}

#[test]
fn a_wrong_shard_is_named_if_enough_are_spare() {
    let (payload, shards) = stripe(CODE, 4000);
    let mut damaged = shards.clone();
    damaged[3][9] ^= 1;
    let indices = Vec::from_iter(0..14);
    let (indices, survivors) = (indices.as_ptr(), inputs(&damaged));
    let mut finding = smalld_finding::from(Finding::Consistent);
    unsafe {
        let code = parse(CODE);
        for (count, expected) in [
            (10, (SMALLD_CANNOT_TELL, &[][..])),
            (11, (SMALLD_INCONSISTENT, &[])),
            (12, (SMALLD_WRONG, &[3])),
        ] {
            ok(smalld_check(code, indices, survivors.as_ptr(), count, &raw mut finding));
            assert_eq!(summary(&finding), expected);
        }
        ok(smalld_check(code, indices, inputs(&shards).as_ptr(), 11, &raw mut finding));
        assert_eq!(summary(&finding), (SMALLD_CONSISTENT, &[][..]));

        let mut results = vec![vec![7; 400], vec![7; 4000]];
        let into = outputs(&mut results);
        let mut rebuild = |count| {
            smalld_rebuild_checked(
                code,
                indices,
                survivors.as_ptr(),
                count,
                &13,
                &into[0],
                1,
                &raw mut finding,
            )
        };
        refused(rebuild(11), SMALLD_ERROR_INCONSISTENT, "disagree");
        ok(rebuild(12));
        assert_eq!(summary(&finding), (SMALLD_WRONG, &[3][..]));
        ok(smalld_decode_payload_checked(
            code,
            indices,
            survivors.as_ptr(),
            12,
            into[1],
            &raw mut finding,
        ));
        assert!(results == [shards[13].clone(), payload]);
        smalld_code_free(code);
    }
}

#[test]
fn a_fingerprint_is_the_known_one_whole_or_in_pieces() {
    let known = [0x32, 0x33, 0x34, 0x35, 0x07, 0x37, 0x09, 0x89];
    let pieces = [b"123456789".to_vec(), b"1234".to_vec(), b"56789".to_vec()];
    let pieces = inputs(&pieces);
    let mut results = vec![vec![7; 8], vec![7; 8], vec![7; 9]];
    let into = outputs(&mut results);
    unsafe {
        let code = parse("cauchy 6+3");
        ok(smalld_fingerprint(code, pieces[0], into[0]));
        refused(smalld_fingerprint(code, pieces[0], into[2]), SMALLD_ERROR_LENGTH, "8 bytes");

        let fingerprinter = make(|out| smalld_fingerprinter_new(code, 9, out));
        ok(smalld_fingerprinter_update(fingerprinter, pieces[1]));
        refused(
            smalld_fingerprinter_update(fingerprinter, pieces[0]),
            SMALLD_ERROR_LENGTH,
            "limit of 9",
        );
        ok(smalld_fingerprinter_update(fingerprinter, pieces[2]));
        ok(smalld_fingerprinter_finish(fingerprinter, into[1]));
        smalld_code_free(code);
    }
    assert_eq!(results[..2], [known, known]);
}

#[test]
fn a_checked_run_names_the_helper_that_lied() {
    let (_, shards) = stripe(CODE, 4000);
    let mut fingerprints = vec![vec![7; 4 * SMALLD_FINGERPRINT_LEN]; 14];
    let mut rebuilt = dirty(&shards[..1]);
    let mut finding = smalld_finding::from(Finding::Inconsistent);
    unsafe {
        let code = parse(CODE);
        for (shard, fingerprint) in inputs(&shards).into_iter().zip(outputs(&mut fingerprints)) {
            ok(smalld_fingerprint(code, shard, fingerprint));
        }
        let plan = make(|out| {
            smalld_plan_new(code, &0, 1, Vec::from_iter(1..14).as_ptr(), 13, null(), out)
        });
        let (_, fetched) = gather(
            &shards,
            |out| smalld_plan_cost(plan, 400, out),
            |out, room| smalld_plan_reads(plan, 400, out, room),
        );
        let mut run = |fetched: &[Vec<u8>], fingerprints: &[Vec<u8>], output: smalld_output| {
            let status = smalld_plan_run_checked(
                plan,
                inputs(fetched).as_ptr(),
                13,
                inputs(fingerprints).as_ptr(),
                14,
                &output,
                1,
                &raw mut finding,
            );
            (status, summary(&finding).1.to_vec())
        };
        let into = outputs(&mut rebuilt)[0];

        let mut corrupt = fetched.clone();
        corrupt[4][0] ^= 1;
        assert_eq!(run(&corrupt, &fingerprints, into), (SMALLD_ERROR_WRONG_HELPERS, vec![5]));
        let mut stale = fingerprints.clone();
        stale[0][0] ^= 1;
        assert_eq!(run(&fetched, &stale, into).0, SMALLD_ERROR_WRONG_RESULT);
        let overlapping = outputs(&mut stale)[2];
        refused(run(&fetched, &stale, overlapping).0, SMALLD_ERROR_POINTER, "overlaps");
        assert_eq!(run(&fetched, &fingerprints, into), (SMALLD_OK, vec![]));
        smalld_plan_free(plan);
        smalld_code_free(code);
    }
    assert!(rebuilt[0] == shards[0]);
}
