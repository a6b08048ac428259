//! Plans around unreadable parts of shards.

use std::ops::Range;

use fastrand::Rng;
use smalld::{Error, Family, Gaps, PatchPlan, PlanOptions};

use crate::{
    reference::Reference,
    support::{DIRT, Stripe, code, folded},
};

type Damage = Vec<(usize, Range<usize>)>;

/// Plans, runs on only the bytes that the plan lists, and checks all that it does not call lost.
fn recover(
    stripe: &Stripe,
    wanted: &[usize],
    range: Range<usize>,
    damage: &Damage,
    options: &PlanOptions,
) -> PatchPlan {
    let mut gaps = Gaps::new(stripe.shard_len);
    let mut stored = stripe.shards.clone();
    for (shard, bytes) in damage.iter().cloned() {
        gaps.add(shard, bytes.clone());
        bytes.for_each(|at| stored[shard][at] = !stripe.shards[shard][at]);
    }
    let plan = stripe.code.plan_around(wanted, range.clone(), &gaps, options).unwrap();
    let mut buffers = vec![vec![DIRT; stripe.shard_len]; stored.len()];
    for read in plan.reads() {
        for bytes in read.byte_ranges().iter().cloned() {
            let readable = &stored[read.shard()][bytes.clone()];
            assert!(*readable == stripe.shards[read.shard()][bytes.clone()], "a gap is read");
            buffers[read.shard()][bytes].copy_from_slice(readable);
        }
    }
    plan.run(&mut buffers).unwrap();

    let mut expected = stripe.shards.clone();
    for lost in plan.lost() {
        lost.byte_ranges().iter().for_each(|it| expected[lost.shard()][it.clone()].fill(0));
    }
    for &shard in wanted {
        assert!(
            buffers[shard][range.clone()] == expected[shard][range.clone()],
            "{shard}: {damage:?}"
        );
    }
    plan
}

fn whole(stripe: &Stripe, wanted: &[usize], damage: &Damage) -> PatchPlan {
    recover(stripe, wanted, 0..stripe.shard_len, damage, &PlanOptions::new())
}

/// `missing` whole shards, and `count` gaps of up to `len` bytes.
fn random_damage(
    rng: &mut Rng,
    stripe: &Stripe,
    missing: usize,
    count: usize,
    len: usize,
) -> Damage {
    let (total, shard_len) = (stripe.shards.len(), stripe.shard_len);
    let gone =
        rng.choose_multiple(0..total, missing).into_iter().map(|shard| (shard, 0..shard_len));
    let gap = |_| {
        let start = rng.usize(..shard_len);
        (rng.usize(..total), start..shard_len.min(start + rng.usize(1..=len)))
    };
    gone.chain((0..count).map(gap)).collect()
}

#[test]
fn exactly_the_undetermined_bytes_are_lost() {
    const LEN: usize = 3;
    let codes = [
        code(Family::SmallD, (4, 2, 4)),
        code(Family::SmallD, (3, 3, 4)),
        code(Family::SmallD, (4, 3, 6)),
        code(Family::SmallD, (4, 4, 7)),
        code(Family::Clay, (4, 2, 5)),
        code(Family::Clay, (3, 4, 5)),
        folded((10, 4, 13, 4)),
        folded((10, 4, 13, 16)),
        folded((6, 3, 7, 8)),
    ];
    let (mut rng, mut outcomes) = (Rng::with_seed(1), [0; 2]);
    for code in codes {
        let (params, alpha) = (code.params(), code.sub_chunks());
        let (reference, stripe) = (Reference::new(params), Stripe::new(code, LEN));
        for _ in 0..60 {
            let missing = rng.usize(..=params.parity_shards() + 1);
            let room = (params.parity_shards() + 1 - missing) * alpha;
            let count = rng.usize(..=room);
            let damage = random_damage(&mut rng, &stripe, missing, count, 2 * LEN);
            let count = rng.usize(1..=params.total_shards());
            let wanted = rng.choose_multiple(0..params.total_shards(), count);
            let start = rng.usize(..=stripe.shard_len);
            let range = if rng.bool() {
                0..stripe.shard_len
            } else {
                start..rng.usize(start..=stripe.shard_len)
            };
            let options = PlanOptions::new().range_cost(rng.usize(..10), stripe.shard_len);
            let options = if rng.bool() { options.in_memory() } else { options };
            let plan = recover(&stripe, &wanted, range.clone(), &damage, &options);

            let mut expected = Vec::new();
            for column in 0..LEN {
                let place = |at: usize| (at / alpha, at % alpha * LEN + column);
                let is_in_gap = |&at: &usize| {
                    damage
                        .iter()
                        .any(|(shard, gap)| *shard == place(at).0 && gap.contains(&place(at).1))
                };
                let unknown: Vec<_> =
                    (0..params.total_shards() * alpha).filter(is_in_gap).collect();
                expected.extend(reference.undetermined(&unknown).into_iter().map(place));
            }
            expected.retain(|(shard, byte)| wanted.contains(shard) && range.contains(byte));
            expected.sort_unstable();
            let lost = plan.lost().iter().flat_map(|lost| {
                lost.byte_ranges().iter().cloned().flatten().map(|byte| (lost.shard(), byte))
            });
            assert_eq!(Vec::from_iter(lost), expected, "{params}: {damage:?}");
            outcomes[usize::from(expected.is_empty())] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
}

#[test]
fn a_bad_block_in_a_helper_costs_a_few_more_blocks() {
    for code in [
        code(Family::SmallD, (10, 4, 13)),
        code(Family::Clay, (10, 4, 13)),
        folded((10, 4, 13, 16)),
    ] {
        let (stripe, mut rng) = (Stripe::new(code, 8), Rng::with_seed(2));
        for lost in 0..14 {
            let mut damage = vec![(lost, 0..stripe.shard_len)];
            let usual = whole(&stripe, &[lost], &damage);
            let read = rng.choice(usual.reads()).unwrap();
            let byte = rng.choice(read.byte_ranges()[0].clone()).unwrap();
            damage.push((read.shard(), byte..byte + 1));
            let patched = whole(&stripe, &[lost], &damage);
            assert!(patched.lost().is_empty());
            assert!(patched.bytes_read() <= usual.bytes_read() + 100, "{patched:?}");
        }
    }
}

#[test]
fn a_helper_that_is_mostly_bad_is_replaced() {
    let stripe = Stripe::new(code(Family::SmallD, (10, 4, 12)), 1);
    let plan = whole(&stripe, &[0], &vec![(0, 0..243), (5, 0..200)]);
    assert_eq!(plan.bytes_read(), 12 * 81);

    // Patches would read no more bytes here, but many more ranges.
    let holes = (0..81).step_by(2).map(|at| (5, at..at + 1));
    let options = PlanOptions::new().range_cost(1, 243);
    let plan = recover(&stripe, &[0], 0..243, &holes.chain([(0, 0..243)]).collect(), &options);
    assert!(plan.reads().iter().all(|it| it.shard() != 5 && it.byte_ranges().len() == 1));
}

#[test]
fn dear_shards_are_avoided_unless_they_are_wanted_anyway() {
    let (stripe, mut weights) = (Stripe::new(code(Family::SmallD, (10, 4, 12)), 4), [1; 14]);
    weights[3] = 50;
    let (len, options) = (stripe.shard_len, PlanOptions::new().weights(&weights));
    let plan = |wanted, options| recover(&stripe, wanted, 0..len, &vec![(9, 0..len)], options);
    assert!(plan(&[9], &options).reads().iter().all(|read| read.shard() != 3));
    assert_eq!(plan(&[9, 3], &options).bytes_read(), len + 11 * len / 3);

    // Ranges are priced at the length that the gaps have, whatever the options were made for.
    let options = PlanOptions::new().range_cost(len, 1 << 40);
    assert_eq!(plan(&[9], &options).bytes_read(), 10 * len);
}

#[test]
fn heavy_damage_to_a_usual_code_and_light_damage_to_the_largest() {
    let mut rng = Rng::with_seed(3);
    let stripe = Stripe::new(code(Family::SmallD, (10, 4, 13)), 1);
    // A fifth of all sub-chunks, and then more than the parity could ever make up for.
    for (count, is_whole) in [(800, true), (1400, false)] {
        let damage = random_damage(&mut rng, &stripe, 0, count, 1);
        assert_eq!(whole(&stripe, &stripe.all_but(&[]), &damage).lost().is_empty(), is_whole);
    }
    let stripe = Stripe::new(code(Family::SmallD, (16, 12, 19)), 1);
    let damage = random_damage(&mut rng, &stripe, 8, 100, 1);
    assert!(whole(&stripe, &stripe.all_but(&[]), &damage).lost().is_empty());
}

#[test]
fn gaps_and_buffers_are_checked() {
    let (code, options) = (code(Family::SmallD, (2, 2, 3)), PlanOptions::new());
    let plan = |gaps: &Gaps| code.plan_around(&[0], 0..8, gaps, &options);
    assert!(matches!(plan(Gaps::new(8).add_shard(4)), Err(Error::Index { index: 4, .. })));
    assert!(matches!(plan(Gaps::new(8).add(1, 4..9)), Err(Error::Range { .. })));
    assert!(matches!(plan(&Gaps::new(4)), Err(Error::Range { .. })));
    assert!(matches!(plan(&Gaps::new(9)), Err(Error::ShardLength { .. })));
    let plan = plan(&Gaps::new(8)).unwrap();
    assert!(matches!(plan.run(&mut [[0; 8]; 3]), Err(Error::Count { .. })));
    assert!(matches!(plan.run(&mut [[0; 4]; 4]), Err(Error::BufferLength { .. })));
    let empty = code.plan_around(&[0], 0..0, Gaps::new(0).add_shard(0), &options).unwrap();
    assert!(empty.reads().is_empty() && empty.lost().is_empty());
}
