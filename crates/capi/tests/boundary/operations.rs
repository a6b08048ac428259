//! Payloads, short shards and gaps.

use std::ptr::null;

use smalld_capi::*;

use crate::support::*;

#[test]
fn a_payload_goes_there_and_back() {
    for text in ["small-d 4+2 d=5", "cauchy 200+56", "clay-codes 4+2 d=5"] {
        let (payload, shards) = stripe(text, 1001);
        let payload = [payload];
        let code = parse(text);
        let total = shards.len();
        unsafe {
            let data = smalld_code_data_shards(code);
            let mut encoded = dirty(&shards);
            ok(smalld_encode_payload(
                code,
                inputs(&payload)[0],
                outputs(&mut encoded).as_ptr(),
                total,
            ));
            assert!(encoded == shards);
            let mut parity = dirty(&shards[data..]);
            ok(smalld_encode_parity(
                code,
                inputs(&payload)[0],
                outputs(&mut parity).as_ptr(),
                total - data,
            ));
            assert!(parity == shards[data..]);

            let indices = Vec::from_iter(total - data..total);
            let survivors = inputs(&shards[total - data..]);
            let mut decoded = dirty(&payload);
            ok(smalld_decode_payload(
                code,
                indices.as_ptr(),
                survivors.as_ptr(),
                data,
                outputs(&mut decoded)[0],
            ));
            assert!(decoded == payload);
            let mut rebuilt = dirty(&shards[..2]);
            let into = outputs(&mut rebuilt);
            ok(smalld_rebuild(
                code,
                indices.as_ptr(),
                survivors.as_ptr(),
                data,
                [1, 0].as_ptr(),
                into.as_ptr(),
                2,
            ));
            assert!(rebuilt.iter().eq(shards[..2].iter().rev()));
            smalld_code_free(code);
        }
    }
}

#[test]
fn a_view_takes_short_data_shards() {
    let (_, mut shards) = stripe("4+2", 35);
    let lens = [16, 16, 3, 0];
    shards.iter_mut().zip(lens).for_each(|(shard, len)| shard.truncate(len));
    unsafe {
        let code = parse("4+2");
        let view = make(|out| smalld_code_with_lengths(code, lens.as_ptr(), 4, 16, out));
        smalld_code_free(code);
        for missing in [[0, 2], [4, 5]] {
            let mut damaged = shards.clone();
            missing.iter().for_each(|&shard| damaged[shard].fill(7));
            ok(smalld_reconstruct(view, outputs(&mut damaged).as_ptr(), 6, missing.as_ptr(), 2));
            assert_eq!(damaged, shards);
        }
        smalld_code_free(view);
    }
}

#[test]
fn the_payload_of_a_view_is_its_data_shards_joined() {
    let payload = [b"a short shard and more".to_vec()];
    let lens = [7, 15];
    let mut shards = vec![vec![7; 7], vec![7; 15], vec![7; 16], vec![7; 16]];
    let mut decoded = vec![vec![7; 22], vec![7; 23]];
    unsafe {
        let code = parse("2+2");
        let view = make(|out| smalld_code_with_lengths(code, lens.as_ptr(), 2, 16, out));
        ok(smalld_encode_payload(view, inputs(&payload)[0], outputs(&mut shards).as_ptr(), 4));
        assert_eq!(shards[..2].concat(), payload[0]);

        let parity = inputs(&shards[2..]);
        let into = outputs(&mut decoded);
        let decode = |into| smalld_decode_payload(view, [2, 3].as_ptr(), parity.as_ptr(), 2, into);
        ok(decode(into[0]));
        refused(decode(into[1]), SMALLD_ERROR_LENGTH, "limit of 22");
        smalld_code_free(view);
        smalld_code_free(code);
    }
    assert_eq!(decoded[0], payload[0]);
}

#[test]
fn reconstruct_takes_its_survivors_as_inputs_which_may_be_shared() {
    static SURVIVOR: [u8; 4] = *b"same";
    let survivor = smalld_output { data: SURVIVOR.as_ptr().cast_mut(), len: 4 };
    let mut rebuilt = [vec![7; 4]];
    let output = outputs(&mut rebuilt)[0];
    unsafe {
        // With one data shard, this code keeps plain copies.
        let code = parse("backblaze 1+2");
        ok(smalld_reconstruct(code, [output, survivor, survivor].as_ptr(), 3, &0, 1));
        let overlapping = smalld_reconstruct(code, [output, output, survivor].as_ptr(), 3, &0, 1);
        refused(overlapping, SMALLD_ERROR_POINTER, "overlaps");
        smalld_code_free(code);
    }
    assert_eq!(rebuilt, [SURVIVOR]);
}

#[test]
fn a_plan_around_gaps_gets_all_but_what_it_lists_as_lost() {
    let (_, shards) = stripe("2+1", 18);
    let gaps =
        [smalld_gap { shard: 0, offset: 1, len: 4 }, smalld_gap { shard: 2, offset: 3, len: 4 }];
    let mut buffers = dirty(&shards);
    unsafe {
        let code = parse("2+1");
        let plan =
            make(|out| smalld_patch_plan_new(code, &0, 1, 0, 9, 9, gaps.as_ptr(), 2, null(), out));
        let mut read_count = 0;
        let mut lost_count = 0;
        ok(smalld_patch_plan_counts(plan, &raw mut read_count, &raw mut lost_count));
        let mut lost = smalld_extent::default();
        ok(smalld_patch_plan_lost(plan, &raw mut lost, 1));
        assert_eq!((lost_count, lost.shard, lost.offset, lost.len), (1, 0, 3, 2));

        let mut reads = vec![smalld_extent::default(); read_count];
        ok(smalld_patch_plan_reads(plan, reads.as_mut_ptr(), read_count));
        for read in reads {
            let bytes = &shards[read.shard][read.offset..][..read.len];
            buffers[read.buffer][read.buffer_offset..][..read.len].copy_from_slice(bytes);
        }
        ok(smalld_patch_plan_run(plan, outputs(&mut buffers).as_ptr(), 3));
        smalld_patch_plan_free(plan);
        smalld_code_free(code);
    }
    assert_eq!(buffers[0], [&shards[0][..3], &[0, 0], &shards[0][5..]].concat());
}

#[test]
fn each_shard_has_its_own_cost_for_a_range() {
    let (_, shards) = stripe("10+4", 2560);
    let others: Vec<_> = (0..14).filter(|&shard| shard != 9).collect();
    let ranges_by_shard = |costs: [usize; 14]| unsafe {
        let code = parse("10+4");
        let options = make(|out| smalld_options_new(out));
        ok(smalld_options_range_costs(options, costs.as_ptr(), 14, 256));
        let plan = make(|out| smalld_plan_new(code, &9, 1, others.as_ptr(), 13, options, out));
        let (extents, _) = gather(
            &shards,
            |out| smalld_plan_cost(plan, 256, out),
            |out, room| smalld_plan_reads(plan, 256, out, room),
        );
        smalld_plan_free(plan);
        smalld_options_free(options);
        smalld_code_free(code);
        [0, 1].map(|shard| extents.iter().filter(|extent| extent.shard == shard).count())
    };
    let [first, second] = ranges_by_shard([0; 14]);
    assert!(first > 1 && second > 1);
    let mut costs = [0; 14];
    costs[0] = 256;
    assert_eq!(ranges_by_shard(costs), [1, second]);
}
