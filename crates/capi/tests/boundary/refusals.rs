//! Bad pointers, counts and numbers.

use std::ptr::{null, null_mut};

use smalld_capi::*;

use crate::support::*;

#[test]
fn bad_arguments_give_a_status_and_a_message() {
    let mut shards = vec![vec![0; 8]; 6];
    let (data, parity) = shards.split_at_mut(4);
    let (data, parity) = (inputs(data), outputs(parity));
    unsafe {
        let mut code = std::ptr::dangling_mut();
        refused(smalld_code_new(1, 4, 2, 9, &raw mut code), SMALLD_ERROR_PARAMETERS, "[4, 5]");
        assert!(code.is_null());
        let folded = smalld_code_new(SMALLD_FAMILY_FOLDED, 10, 4, 13, &raw mut code);
        refused(folded, SMALLD_ERROR_PARAMETERS, "smalld_code_new_folded");
        let folded = smalld_code_new_folded(10, 4, 13, 20, &raw mut code);
        refused(folded, SMALLD_ERROR_PARAMETERS, "d=13 α=16");
        let chosen = make(|out| smalld_code_new_folded(10, 4, 0, 20, out));
        assert_eq!((smalld_code_helpers(chosen), smalld_code_sub_chunks(chosen)), (13, 16));
        smalld_code_free(chosen);
        refused(smalld_code_new(77, 4, 2, 5, &raw mut code), SMALLD_ERROR_PARAMETERS, "family 77");
        refused(smalld_code_new(1, 4, 2, 5, null_mut()), SMALLD_ERROR_POINTER, "code is null");
        let code = make(|out| smalld_code_new(1, 4, 2, 0, out));

        let encode =
            |parity: &[smalld_output]| smalld_encode(code, data.as_ptr(), 4, parity.as_ptr(), 2);
        refused(
            smalld_encode(null(), data.as_ptr(), 4, parity.as_ptr(), 2),
            SMALLD_ERROR_POINTER,
            "code is null",
        );
        refused(
            smalld_encode(code, null(), 4, parity.as_ptr(), 2),
            SMALLD_ERROR_POINTER,
            "inputs is null",
        );
        refused(
            smalld_encode(code, data.as_ptr(), 999, parity.as_ptr(), 2),
            SMALLD_ERROR_LENGTH,
            "999",
        );
        refused(encode(&[parity[0], parity[0]]), SMALLD_ERROR_POINTER, "output 1 overlaps");
        refused(
            encode(&[smalld_output { data: data[3].data.cast_mut(), len: 8 }, parity[1]]),
            SMALLD_ERROR_POINTER,
            "output 0 overlaps",
        );
        refused(
            encode(&[parity[0], smalld_output { data: null_mut(), len: 8 }]),
            SMALLD_ERROR_POINTER,
            "null",
        );
        refused(
            encode(&[parity[0], smalld_output { len: usize::MAX, ..parity[1] }]),
            SMALLD_ERROR_LENGTH,
            "cannot be",
        );

        let mut plan = null_mut();
        refused(
            smalld_plan_new(code, &0, 1, &1, 1, null(), &raw mut plan),
            SMALLD_ERROR_TOO_FEW_SHARDS,
            "at least 4",
        );
        ok(smalld_plan_new(code, &0, 1, [1, 2, 3, 4].as_ptr(), 4, null(), &raw mut plan));
        refused(smalld_plan_reads(plan, 8, null_mut(), 0), SMALLD_ERROR_LENGTH, "4 extents");
        refused(smalld_plan_reads(plan, 8, null_mut(), 4), SMALLD_ERROR_POINTER, "null");

        let encoder = make(|out| smalld_encoder_new(code, parity.as_ptr(), 2, out));
        refused(
            smalld_encoder_add(encoder, 0, smalld_input { data: parity[1].data, len: 8 }),
            SMALLD_ERROR_POINTER,
            "overlaps",
        );
        refused(smalld_encoder_finish(encoder), SMALLD_ERROR_INDEX, "[0, 1, 2, 3]");
        smalld_plan_free(plan);
        smalld_code_free(code);
        smalld_code_free(null_mut());
    }
}

#[test]
fn an_encoder_says_what_is_missing_and_outlives_a_refusal() {
    let (_, shards) = stripe("4+2", 32);
    let data = inputs(&shards);
    let mut parity = dirty(&shards[4..]);
    let (mut missing, mut count) = ([9; 2], 0);
    unsafe {
        let code = parse("4+2");
        let encoder = make(|out| smalld_encoder_new(code, outputs(&mut parity).as_ptr(), 2, out));
        ok(smalld_encoder_add(encoder, 1, data[1]));
        refused(smalld_encoder_add(encoder, 1, data[1]), SMALLD_ERROR_INDEX, "twice");
        ok(smalld_encoder_missing(encoder, missing.as_mut_ptr(), 2, &raw mut count));
        assert_eq!((missing, count), ([0, 2], 3));
        for shard in [0, 2, 3] {
            ok(smalld_encoder_add(encoder, shard, data[shard]));
        }
        ok(smalld_encoder_finish(encoder));
        smalld_code_free(code);
    }
    assert_eq!(parity, shards[4..]);
}

#[test]
fn an_encoder_that_is_refused_clears_nothing() {
    let (mut shards, mut encoder) = (vec![vec![7; 8]; 6], null_mut());
    unsafe {
        let code = make(|out| smalld_code_new(SMALLD_FAMILY_SMALL_D, 4, 2, 5, out));
        let status = smalld_encoder_new(code, outputs(&mut shards).as_ptr(), 6, &raw mut encoder);
        assert_eq!((status, shards.concat()), (SMALLD_ERROR_LENGTH, vec![7; 48]));
        smalld_code_free(code);
    }
}

#[test]
fn damage_past_the_planners_limits_is_not_called_lost() {
    let len = 200_000;
    let gap = |offset| smalld_gap { shard: 0, offset, len: 1 };
    let gaps: Vec<_> = (0..len).step_by(2).map(gap).collect();
    let (first, count) = (gaps.as_ptr(), gaps.len());
    let mut plan = null_mut();
    unsafe {
        let code = parse("cauchy 2+1");
        let status =
            smalld_patch_plan_new(code, &0, 1, 0, len, len, first, count, null(), &raw mut plan);
        refused(status, SMALLD_ERROR_TOO_FRAGMENTED, "fewer bytes");
        smalld_code_free(code);
    }
}
