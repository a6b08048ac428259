//! What a recovery fetches, and what it does with bad replies. The `recovery` fuzz scenario
//! covers layouts and failures at random.

use smalld::{Error, Layout, PlanOptions, RecoveryOptions, Request};

use crate::{
    backend::Object,
    support::{DIRT, named, one_of_each},
};

const BLOCK: u64 = 250;
const CHECKSUM: u64 = 32;
const FOLDED: &str = "folded 12+4 d=15 alpha=4";

/// Each block is one sub-chunk, and has a checksum in front.
fn layout(code: &str, shard_len: u64) -> Layout {
    let layout = Layout::new(&named(code), shard_len, BLOCK as usize).unwrap();
    layout.with_blocks(BLOCK as usize, CHECKSUM as usize, 0).unwrap()
}

fn object(code: &str, blocks: u64) -> Object {
    Object::new(layout(code, blocks * BLOCK))
}

#[test]
fn a_heal_of_whole_stripes_reads_what_the_code_promises() {
    for (code, blocks, promised) in [
        ("backblaze 12+4", 16, 12.0),
        (FOLDED, 16, 5.44),
        ("folded 12+4 d=15 alpha=16", 32, 4.5),
        ("small-d 12+4 d=15", 256, 3.75),
    ] {
        let object = object(code, blocks);
        let total: f64 = (0..16).map(|shard| object.heal(shard).finish().shards_worth()).sum();
        assert!((total / 16.0 - promised).abs() < 0.005, "{code}: {}", total / 16.0);
    }
}

#[test]
fn no_length_costs_more_than_k_shards() {
    for code in [FOLDED, "small-d 4+2 d=5"] {
        for shard_len in (1..2300).step_by(41) {
            let object = Object::new(layout(code, shard_len));
            let k = object.layout.code().params().data_shards();
            let data: Vec<_> = (0..k).map(|shard| object.whole(shard)).collect();
            for run in [object.heal(1), object.heal(k), object.recover(&data, &[0, 2])] {
                let fetched = run.finish().shards_worth();
                assert!(fetched <= k as f64, "{}: {fetched}", object.layout);
            }
        }
    }
}

#[test]
fn joining_ranges_never_costs_more_than_k_shards() {
    for (text, lost) in [
        (
            "layout(clay 4+2 d=5; shard_len=24114; sub_chunk_len=1544; block_len=4096; block_prefix=4)",
            2,
        ),
        ("layout(clay-codes 4+2 d=5; shard_len=14400; sub_chunk_len=600; block_len=100)", 1),
    ] {
        let object = Object::new(text.parse().unwrap());
        let shard_len = object.layout.shard_len() as usize;
        let costs = PlanOptions::default().range_cost(5000, shard_len);
        let options = RecoveryOptions::default().costs(costs);
        let run = object.recover_with(&[object.whole(lost)], &[lost], &options);
        assert!(run.finish().shards_worth() <= 4.0, "{text}");
    }
}

#[test]
fn finished_windows_are_not_fetched_again() {
    let text =
        "layout(clay 4+2 d=5; shard_len=8946; sub_chunk_len=584; block_len=7; block_prefix=4)";
    let object = Object::new(text.parse().unwrap());
    let data: Vec<_> = (0..4).map(|shard| object.whole(shard)).collect();
    for memory in (20_000..70_000).step_by(2500) {
        let costs = PlanOptions::default().range_cost(5000, 8946);
        let options = RecoveryOptions::default().memory(memory).costs(costs);
        let fetched = object.recover_with(&data, &[2, 4], &options).finish().shards_worth();
        assert!(fetched <= 4.0, "{memory}: {fetched}");
    }
}

#[test]
fn every_family_heals_with_short_data_shards() {
    for code in one_of_each() {
        let shard_len = 5 * code.sub_chunks() as u64 * 8 / 2 + 1;
        let mut lens = vec![shard_len; code.params().data_shards()];
        *lens.last_mut().unwrap() = shard_len / 3;
        let layout = Layout::new(&code, shard_len, 8).unwrap().with_data_lens(&lens).unwrap();
        let object = Object::new(layout);
        for (shard, stored) in object.shards.iter().enumerate() {
            assert_eq!(object.heal(shard).finish().given, stored.len() as u64);
        }
    }
}

#[test]
fn a_healthy_range_is_read_from_its_own_blocks() {
    let object = object(FOLDED, 16);
    let mut run = object.recover(&[(3, BLOCK + 1..2 * BLOCK + 1)], &[0]);
    let requests = run.recovery.requests().unwrap();
    let second_and_third = BLOCK + CHECKSUM..3 * (BLOCK + CHECKSUM);
    assert_eq!((requests.len(), requests[0].shard), (1, 3));
    assert_eq!(requests[0].ranges, [second_and_third]);
    assert_eq!(run.finish().given, BLOCK);
}

#[test]
fn ranges_are_joined_across_stripes() {
    assert_eq!(object("backblaze 12+4", 100).heal(0).finish().ranges, 12);
}

#[test]
fn a_heavy_helper_is_spared() {
    let object = object(FOLDED, 16);
    let mut weights = [1; 16];
    weights[1] = 1000;
    let options = RecoveryOptions::default().costs(PlanOptions::default().weights(&weights));
    let mut run = object.recover_with(&[object.whole(0)], &[0], &options);
    assert!(run.recovery.requests().unwrap().iter().all(|request| request.shard != 1));
    run.finish();
}

#[test]
fn what_is_held_is_free_when_the_last_helper_fails() {
    let object = object(FOLDED, 16);
    for lost in 0..16 {
        for last in 0..object.heal(lost).recovery.requests().unwrap().len() {
            let mut run = object.heal(lost);
            let mut requests = run.recovery.requests().unwrap();
            let last = requests.swap_remove(last);
            requests.iter().for_each(|request| run.answer(request, &[]).unwrap());
            run.recovery.fail(last.shard).unwrap();
            let fetched = run.finish().shards_worth();
            assert!(fetched <= 13.0, "{lost} without {}: {fetched}", last.shard);
        }
    }
}

#[test]
fn a_bad_block_costs_only_its_stripe() {
    let object = object(FOLDED, 64);
    let mut run = object.heal(0);
    let requests = run.recovery.requests().unwrap();
    let first_byte = requests[0].ranges[0].start;
    let bad = first_byte..first_byte + 1;
    run.answer(&requests[0], &[bad]).unwrap();
    requests[1..].iter().for_each(|request| run.answer(request, &[]).unwrap());

    let again = run.recovery.requests().unwrap();
    let first_stripe_end = 4 * (BLOCK + CHECKSUM);
    assert!(!again.is_empty());
    assert!(again.iter().flat_map(|it| &it.ranges).all(|range| range.end <= first_stripe_end));
    run.finish();
}

#[test]
fn a_late_reply_does_no_harm() {
    let object = object(FOLDED, 16);
    let mut run = object.heal(0);
    let slow = run.recovery.requests().unwrap().remove(0);
    run.recovery.fail(slow.shard).unwrap();
    run.recovery.supply(slow.shard, vec![DIRT; slow.reply_len() as usize], &[]).unwrap();
    assert_eq!(run.finish().given, 16 * BLOCK);
}

#[test]
fn a_refused_reply_changes_nothing() {
    let object = object(FOLDED, 16);
    let mut run = object.heal(0);
    let requests = run.recovery.requests().unwrap();
    let Request { shard, .. } = requests[0];
    let reply = object.reply(&requests[0]);
    let past_the_file = 1 << 20..1 << 21;

    let recovery = &mut run.recovery;
    let short = recovery.supply(shard, reply[1..].to_vec(), &[]);
    assert!(matches!(short, Err(Error::BufferLength { .. })), "{short:?}");
    let unasked = recovery.supply(0, reply.clone(), &[]);
    assert!(matches!(unasked, Err(Error::NotRequested { .. })), "{unasked:?}");
    let no_shard = recovery.supply(16, reply.clone(), &[]);
    assert!(matches!(no_shard, Err(Error::Index { .. })), "{no_shard:?}");
    let outside = recovery.supply(shard, reply, &[past_the_file]);
    assert!(matches!(outside, Err(Error::NotRequested { .. })), "{outside:?}");

    assert_eq!(recovery.requests().unwrap(), requests);
    assert_eq!(run.finish().given, 16 * BLOCK);
}

#[test]
fn the_rest_can_be_had_after_a_loss() {
    let object = object("backblaze 4+1", 10);
    let mut run = object.heal(0);
    let requests = run.recovery.requests().unwrap();
    let third_block = 2 * (BLOCK + CHECKSUM)..3 * (BLOCK + CHECKSUM);
    let Err(Error::Lost { ranges, .. }) = run.answer(&requests[0], &[third_block]) else {
        panic!("two of five shards lack the block");
    };
    assert_eq!(ranges, [(0, 2 * BLOCK..3 * BLOCK)]);
    assert_eq!(run.finish().given, 9 * BLOCK);
}

#[test]
fn a_stripe_above_the_budget_goes_in_windows() {
    let layout = Layout::new(&named(FOLDED), 1 << 20, 1 << 18).unwrap();
    let object = Object::new(layout.with_blocks(512, 4, 0).unwrap());
    let budget = 200_000;
    let options = RecoveryOptions::default().memory(budget);
    let mut run = object.recover_with(&[object.whole(0)], &[0], &options);
    let first: u64 = run.recovery.requests().unwrap().iter().map(Request::reply_len).sum();
    assert!(first <= budget as u64, "{first}");
    assert_eq!(run.finish().fetched, object.heal(0).finish().fetched);
}

#[test]
fn a_terabyte_costs_no_more_to_start_than_a_gigabyte() {
    let first_batch = |shard_len: u64| {
        let layout = Layout::new(&named(FOLDED), shard_len, 1 << 16).unwrap();
        let available: Vec<_> = (1..16).collect();
        let recovery = layout.recover([(0, 0..shard_len)], &available, &Default::default());
        recovery.unwrap().requests().unwrap()
    };
    assert_eq!(first_batch(1 << 40), first_batch(1 << 30));
}

#[test]
fn the_callers_buffers_are_read_and_written() {
    let object = object(FOLDED, 9);
    let mut recovery = object.heal(0).recovery;
    for request in recovery.requests().unwrap() {
        recovery.supply(request.shard, object.reply(&request), &[]).unwrap();
    }
    let ready = recovery.ready().unwrap();
    let mut buffers: Vec<_> =
        ready.iter().map(|(_, range)| vec![DIRT; (range.end - range.start) as usize]).collect();
    recovery.take_into(&mut buffers).unwrap();
    assert!(recovery.is_done());
    assert!(buffers.concat() == object.shards[0]);
}

#[test]
fn a_range_outside_its_shard_is_refused() {
    let layout = layout(FOLDED, 1000);
    let refused = layout.recover([(0, 0..1001)], &[0], &Default::default());
    assert!(matches!(refused, Err(Error::OutsideShard { shard_len: 1000, .. })));
}
