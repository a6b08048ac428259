//! Bad arguments are refused with the numbers that matter, and leave buffers alone.

use std::fmt::Debug;

use smalld::{Code, Error, Family, Params, PlanOptions};

use crate::support::{Stripe, one_of_each};

#[track_caller]
fn assert_says(result: Result<impl Debug, Error>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}

#[test]
fn unsupported_codes() {
    assert_says(Code::new(0, 4, 3), "at least 1 data shard");
    assert_says(Code::new(4, 0, 4), "at least 1 parity");
    assert_says(Code::new(7, 13, 10), "tie 972 unknowns together, and the limit is 648");
    assert_says(Code::new(7, 13, 10), "[7, 8]");
    assert_says(Params::new(Family::Clay, 1, 84, 84), "the limit is 2048");
    assert_says(Params::folded(7, 13, 8, 16), "2 to 12 parity");
    assert_says(Code::new(82, 4, 82), "at most 85");
    assert_says(Code::new(usize::MAX, usize::MAX, usize::MAX), "at most 85");
    for helpers in [0, 9, 14, usize::MAX] {
        assert_says(Code::new(10, 6, helpers), "[10, 11, 12, 13]");
    }
    assert_says(Code::new(8, 2, 10), "[8, 9]");
    assert_says(Code::new(22, 4, 24), "19683 sub-chunks, more than the limit of 16384");
    assert_says(Code::new(22, 4, 24), "[22, 23, 25]");
    assert_says(Params::new(Family::Clay, 10, 4, 10), "[11, 12, 13]");
    assert_says(Params::with_most_helpers(Family::Clay, 10, 1), "no code of that size");
}

#[test]
fn default_helpers_are_lowered_to_fit() {
    let helpers =
        |data, parity| Params::with_most_helpers(Family::SmallD, data, parity).unwrap().helpers();
    assert_eq!([helpers(10, 4), helpers(8, 2), helpers(10, 6)], [13, 9, 13]);
    assert_eq!([helpers(24, 3), helpers(40, 4), helpers(5, 1)], [25, 40, 5]);
}

#[test]
fn bad_indices() {
    let code = Code::new(4, 2, 5).unwrap();
    assert_says(code.plan(&[0], &[3, 4, 5]), "from 3 shards: at least 4");
    assert_says(code.plan(&[6], &[0, 1, 2, 3]), "wanted shard 6 is out of range");
    assert_says(code.plan(&[0], &[1, 2, 3, 256]), "available shard 256 is out of range");
    assert_says(code.plan(&[0, 0], &[1, 2, 3, 4]), "wanted shard 0 is given twice");
    assert_says(code.plan(&[0], &[1, 2, 3, 3]), "available shard 3 is given twice");
    assert_says(code.plan(&[0], &[1; 500]), "twice");
    assert_says(code.reconstruct(&mut [[0; 8]; 6], &[0, 1, 2]), "at least 4");
    assert_says(code.plan_update(4, 0..1, 8), "data shard 4 is out of range");
    let with = |options| code.plan_with(&[0], &[1, 2, 3, 4], &options);
    assert_says(with(PlanOptions::new().weights(&[1; 5])), "expected 6 weights, but got 5");
    assert_says(with(PlanOptions::new().prefer(&[9])), "preferred shard 9");
}

#[test]
fn bad_buffers() {
    let code = Code::new(4, 2, 5).unwrap();
    let mut parity = [vec![7; 16], vec![7; 16]];
    assert_says(code.encode(&[[0; 16]; 3], &mut parity), "expected 4 data shards, but got 3");
    assert_says(code.encode(&[[0; 16]; 4], &mut parity[..1]), "expected 2 parity shards");
    assert_says(code.encode(&[[0; 12]; 4], &mut [[0; 12]; 2]), "multiple of 8");
    assert_says(
        code.encode(&[[0; 8]; 4], &mut parity),
        "parity shards has 16 bytes, but must have 8",
    );
    parity[1].truncate(8);
    assert_says(code.encode(&[[0; 16]; 4], &mut parity), "entry 1 of the parity shards");
    assert_eq!(parity.concat(), [7; 24]);

    let plan = code.plan(&[0], &[1, 2, 3, 4, 5]).unwrap();
    assert_says(plan.reads()[0].byte_ranges(9), "multiple of 8");
    assert_says(plan.run(&[[0; 16]; 5], &mut [[0; 16]]), "has 16 bytes, but must have 32");
    assert_says(plan.run_on_shards(&[[0; 8]; 5], &mut [[0; 16]]), "has 16 bytes, but must have 8");
    assert_says(code.verify(&[[0; 8]; 5]), "expected 6 shards");
}

#[test]
fn when_lengths_disagree_the_odd_one_out_is_named() {
    for code in one_of_each() {
        let Stripe { code, shards, shard_len } = Stripe::new(code, 4);
        let data = code.params().data_shards();
        let last = shards.len() - 1;
        let odd_lens = [0, 1, shard_len / 2, shard_len + 1, 2 * shard_len];
        for (odd, len) in [0, 1, data - 1].into_iter().flat_map(|it| odd_lens.map(|len| (it, len)))
        {
            let mut shards = shards.clone();
            shards[odd].resize(len, 0);
            let survivors = || shards.iter().enumerate();
            let results = [
                code.check(survivors()).map(drop),
                code.verify(&shards).map(drop),
                code.rebuild(survivors(), &[last]).map(drop),
                code.rebuild_checked(survivors(), &[last]).map(drop),
                code.decode_payload(survivors(), data * shard_len).map(drop),
                code.reconstruct(&mut shards.clone(), &[last]),
                code.encode(&shards[..data], &mut shards[data..].to_vec()),
            ];
            for result in results {
                assert_says(result.clone(), &format!("entry {odd} of"));
                assert_says(result, &format!("has {len} bytes, but must have {shard_len}"));
            }
        }

        let mut parity = shards[data..].to_vec();
        parity[0].truncate(shard_len / 2);
        assert_says(code.encode(&shards[..data], &mut parity), "entry 0 of the parity");
        assert_says(code.encoder(&mut parity), "entry 0 of the parity");
    }
}

#[test]
fn a_run_does_not_blame_a_helper_for_the_length_of_its_output() {
    let Stripe { code, shards, shard_len } = Stripe::new(Code::new(4, 2, 5).unwrap(), 4);
    let plan = code.plan(&[0], &[1, 2, 3, 4, 5]).unwrap();
    let joined = vec![vec![0; shard_len / 2]; 5];
    let fingerprints = [[0; 64]; 6];
    for len in [0, 3, 2 * shard_len] {
        let mut outputs = [vec![0; len]];
        let expected = format!("entry 0 of the outputs has {len} bytes, but must have {shard_len}");
        assert_says(plan.run(&joined, &mut outputs), &expected);
        assert_says(plan.run_on_shards(&shards[1..], &mut outputs), &expected);
        assert_says(plan.run_checked(&joined, &fingerprints, &mut outputs), &expected);
    }
}

#[test]
fn a_tie_or_many_empty_buffers_do_not_get_a_whole_shard_blamed() {
    let code = Code::new(2, 4, 2).unwrap();
    assert_says(code.check([(0, &[0; 3][..]), (1, &[0; 4])]), "entry 0 of the shards has 3");
    assert_says(code.verify(&[&[0; 4][..], &[0; 4], &[], &[], &[], &[]]), "entry 2 of the");
}

#[test]
fn bad_ranges_and_huge_lengths() {
    let (code, options) = (Code::new(4, 2, 5).unwrap(), PlanOptions::new());
    assert_says(code.plan_range(0, 4..17, 16, &[1, 2, 3, 4], &options), "4..17");
    assert_says(code.plan_update(0, std::ops::Range { start: 5, end: 4 }, 16), "5..4");
    assert_says(code.plan_range(0, 0..1, usize::MAX - 7, &[1, 2, 3, 4], &options), "limit");
    assert_says(Code::new(1, 2, 2).unwrap().shard_len(usize::MAX), "limit");
    let update = code.plan_update(0, 0..4, 16).unwrap();
    assert_says(update.run(&[0; 4], &[0; 3], &mut [[0; 1]; 2]), "has 3 bytes, but must have 4");
}

#[test]
fn the_limits_that_errors_name_are_exact() {
    let code = Code::new(4, 2, 5).unwrap();
    let limit = |result: Result<usize, Error>| match result {
        Err(Error::TooLong { limit, .. }) => limit,
        other => panic!("{other:?}"),
    };
    let (plan, payload) =
        (code.plan(&[0], &[1, 2, 3, 4]).unwrap(), limit(code.shard_len(usize::MAX)));
    let longest = limit(plan.bytes_read(usize::MAX - 7));
    assert_eq!((code.shard_len(payload), plan.bytes_read(longest)), (Ok(longest), Ok(payload)));
    assert!(code.shard_len(payload + 1).is_err() && plan.bytes_read(longest + 8).is_err());
}

#[test]
fn an_encoder_takes_each_shard_once_and_needs_them_all() {
    let mut parity = [[0; 8]; 2];
    let mut encoder = Code::new(4, 2, 5).unwrap().encoder(&mut parity).unwrap();
    encoder.add(2, &[1; 8]).unwrap();
    assert_says(encoder.add(2, &[1; 8]), "twice");
    assert_says(encoder.add(1, &[1; 16]), "must have 8");
    assert_eq!(encoder.missing(), [0, 1, 3]);
    assert_says(encoder.finish(), "[0, 1, 3]");
}

/// A safe caller may be this perverse, and must get an error.
#[test]
fn a_buffer_that_shrinks_between_looks() {
    struct Shrinking(Vec<u8>);
    impl AsMut<[u8]> for Shrinking {
        fn as_mut(&mut self) -> &mut [u8] {
            self.0.truncate(self.0.len() / 2);
            &mut self.0
        }
    }
    let code = Code::new(4, 2, 5).unwrap();
    let mut parity = [Shrinking(vec![0; 64]), Shrinking(vec![0; 64])];
    assert_says(code.encoder(&mut parity), "has 16 bytes, but must have 32");
    assert_says(code.encode(&[[0; 32]; 4], &mut parity), "has 8 bytes, but must have 32");
    let mut shards = [(); 6].map(|()| Shrinking(vec![0; 64]));
    assert_says(code.reconstruct(&mut shards, &[5]), "has 16 bytes, but must have 32");
}
