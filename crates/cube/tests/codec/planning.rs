//! What plans choose, and what they report.

use smalld::{Code, Family, Plan, PlanOptions};

use crate::support::{PAPER_CODES, Stripe, code, subsets};

const MIB: usize = 1 << 20;

fn shards_read(plan: &Plan) -> Vec<usize> {
    plan.reads().iter().map(|read| read.shard()).collect()
}

fn small_d(numbers: (usize, usize, usize)) -> Stripe {
    Stripe::new(code(Family::SmallD, numbers), 5)
}

#[test]
fn shard_len_is_the_shortest_that_holds_the_payload() {
    let code = Code::new(10, 4, 13).unwrap();
    let lens = [0, 1, 2560, 2561].map(|payload| code.shard_len(payload).unwrap());
    assert_eq!(lens, [0, 256, 256, 512]);
}

#[test]
fn an_available_shard_is_copied_even_from_a_stripe_beyond_repair() {
    let plan = small_d((10, 4, 13)).recover(&[12, 3], &[3, 12, 5]);
    assert_eq!(shards_read(&plan), [3, 12]);
    assert_eq!(plan.multiplications(256), Ok(0));
}

#[test]
fn helpers_follow_rank_and_weight() {
    let stripe = small_d((10, 4, 11));
    let available = stripe.all_but(&[0]);
    let read = |options| shards_read(&stripe.code.plan_with(&[0], &available, &options).unwrap());
    assert_eq!(read(PlanOptions::new()), stripe.all_but(&[0, 12, 13]));
    assert_eq!(read(PlanOptions::new().prefer(&[13, 12])), stripe.all_but(&[0, 10, 11]));

    let mut weights = [1; 14];
    weights[1..3].fill(100);
    assert_eq!(read(PlanOptions::new().weights(&weights)), stripe.all_but(&[0, 1, 2]));
    // A repair would now need one dear shard, so ten cheap whole ones are better.
    weights[3] = 100;
    assert_eq!(read(PlanOptions::new().weights(&weights)), stripe.all_but(&[0, 1, 2, 3]));
}

#[test]
fn seeks_bridge_small_gaps_and_then_make_a_decode_cheaper() {
    let stripe = small_d((10, 4, 13));
    let available = stripe.all_but(&[9]);
    let price = |range_cost| {
        let options = PlanOptions::new().range_cost(range_cost, MIB);
        let plan = stripe.code.plan_with(&[9], &available, &options).unwrap();
        stripe.check(&plan, &[9], &available);
        (plan.bytes_read(256).unwrap(), plan.range_count())
    };
    // Shard 9 needs 33 runs of each helper, with gaps of 6 sub-chunks of 4 KiB.
    assert_eq!(price(0), (13 * 64, 13 * 33));
    assert_eq!(price(4096), (13 * 64, 13 * 33));
    assert_eq!(price(6 * 4096), (10 * 256, 10));

    // Shard 4 needs 4 runs of 16 sub-chunks, the middle two 32 apart.
    let options = PlanOptions::new()
        .range_cost(32 * 4096, MIB)
        .weights(&[1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 1]);
    let available = stripe.all_but(&[4]);
    let plan = stripe.code.plan_with(&[4], &available, &options).unwrap();
    stripe.check(&plan, &[4], &available);
    assert_eq!((plan.bytes_read(256), plan.range_count()), (Ok(13 * 96), 13 * 3));
}

#[test]
fn two_losses_are_repaired_from_the_union_of_their_planes() {
    let stripe = small_d((10, 4, 12));
    let mut sizes: Vec<_> = subsets(&stripe.all_but(&[]), 2)
        .iter()
        .map(|lost| stripe.recover(lost, &stripe.all_but(lost)).bytes_read(243).unwrap())
        .collect();
    sizes.sort_unstable();
    sizes.dedup();
    // 5/9 of each helper for losses in different columns, 2/3 for one column.
    assert_eq!(sizes, [12 * 135, 8 * 243]);
}

#[test]
fn extra_survivors_in_memory_save_multiplications() {
    let stripe = small_d((10, 4, 13));
    for lost in [&[0, 3][..], &[0, 1, 2]] {
        let available = stripe.all_but(lost);
        let count = |options| {
            let plan = stripe.code.plan_with(lost, &available, &options).unwrap();
            plan.multiplications(256).unwrap()
        };
        assert!(count(PlanOptions::new().in_memory()) < count(PlanOptions::new()));
    }
}

#[test]
fn encoding_takes_fewer_multiplications_than_dense_planes_and_clay_fewer_still() {
    let dense = [26.0, 31.5, 36.0, 68.0, 77.3, 82.0];
    for (numbers @ (data, parity, _), dense) in PAPER_CODES.into_iter().zip(dense) {
        let per_plane = |family| {
            let (known, wanted): (Vec<_>, Vec<_>) =
                (0..data + parity).partition(|&shard| shard < data);
            let code = code(family, numbers);
            let total = code.plan(&wanted, &known).unwrap().multiplications(code.sub_chunks());
            total.unwrap() as f64 / code.sub_chunks() as f64
        };
        let (small_d, clay) = (per_plane(Family::SmallD), per_plane(Family::Clay));
        assert!(small_d < 0.8 * dense, "{numbers:?}: {small_d}");
        assert!(clay < small_d || parity == 2, "{numbers:?}: {clay} against {small_d}");
    }
}

#[test]
fn ranges_and_updates_take_their_share_of_the_multiplications() {
    // Without sub-chunks, every byte column is alike.
    let (code, others) = (Code::new(4, 3, 4).unwrap(), [1, 2, 3, 5]);
    let per_byte = code.plan(&[0], &others).unwrap().multiplications(1).unwrap();
    let range = code.plan_range(0, 10..30, 100, &others, &PlanOptions::new()).unwrap();
    assert!(per_byte > 1 && range.multiplications() == 20 * per_byte);
    let update = |bytes| code.plan_update(0, bytes, 100).unwrap().multiplications();
    assert!(update(0..1) > 1 && update(10..30) == 20 * update(0..1));
}

#[test]
fn clay_repairs_with_its_column_and_decodes_without() {
    // Shards 0, 1 and 2 make up a column.
    let stripe = Stripe::new(code(Family::Clay, (10, 4, 12)), 5);
    let options = PlanOptions::new().prefer(&stripe.all_but(&[0, 1, 2]));
    let plan = stripe.code.plan_with(&[0], &stripe.all_but(&[0]), &options).unwrap();
    assert_eq!(shards_read(&plan), stripe.all_but(&[0, 13]));
    assert_eq!(stripe.recover(&[0], &stripe.all_but(&[0, 5])).bytes_read(243), Ok(4 * 243));
    assert_eq!(stripe.recover(&[0], &stripe.all_but(&[0, 1])).bytes_read(243), Ok(10 * 243));
}

#[test]
fn a_4_kib_read_from_a_lost_16_mib_shard_fetches_under_256_kib() {
    let code = Code::new(10, 4, 13).unwrap();
    for lost in 0..14 {
        let available: Vec<_> = (0..14).filter(|&shard| shard != lost).collect();
        // The second offset straddles two sub-chunks.
        for start in (0..255).flat_map(|at| [at << 16, (at << 16) + 63_000]) {
            let plan = code.plan_range(
                lost,
                start..start + 4096,
                16 * MIB,
                &available,
                &PlanOptions::new(),
            );
            assert!(plan.unwrap().bytes_read() <= 22 * 4096, "shard {lost} at {start}");
        }
    }
}

#[test]
fn a_small_update_touches_little_parity() {
    let code = Code::new(10, 4, 13).unwrap();
    for shard in 0..10 {
        for start in (0..256).step_by(7).map(|at| at << 16) {
            let plan = code.plan_update(shard, start..start + 4096, 16 * MIB).unwrap();
            let bytes: usize = plan.writes().iter().map(|write| write.bytes()).sum();
            assert!(
                (4 * 4096..=2 * 16 * 4 * 4096).contains(&bytes),
                "{bytes} at {start} of {shard}"
            );
        }
    }
}

/// The weighted bytes and the ranges that 4 KiB at `start` of shard 9 cost at 10+4, after a check.
fn range_cost(code: &Code, start: usize, lost: &[usize], weights: &[u32]) -> (usize, usize) {
    let available: Vec<_> = (0..14).filter(|shard| !lost.contains(shard)).collect();
    let options = PlanOptions::new().weights(weights);
    let plan = code.plan_range(9, start..start + 4096, 16 * MIB, &available, &options).unwrap();
    let cost = plan.reads().iter().map(|read| read.bytes() * weights[read.shard()] as usize);
    (cost.sum(), plan.range_count())
}

#[test]
fn a_range_plan_is_never_dearer_than_one_without_its_dear_shards() {
    let (code, mut rng) = (Code::new(10, 4, 13).unwrap(), fastrand::Rng::with_seed(1));
    let mut cases = vec![(15_597_568, vec![12])];
    cases.extend(
        (1..=3)
            .cycle()
            .take(30)
            .map(|count| (rng.usize(..256) << 16, rng.choose_multiple(0..9, count))),
    );
    for (start, dear) in cases {
        let mut weights = [1; 14];
        dear.iter().for_each(|&shard| weights[shard] = 50);
        let cost = |lost: &[usize]| range_cost(&code, start, &[&[9], lost].concat(), &weights).0;
        let mut choices = (1..=dear.len()).flat_map(|count| subsets(&dear, count));
        assert!(choices.all(|without| cost(&[]) <= cost(&without)), "{dear:?} at {start}");
    }
    // And a dear shard is still read where doing without it would cost more.
    let mut weights = [10; 14];
    weights[12] = 11;
    let cost = |at: usize, lost: &[usize]| range_cost(&code, at << 16, lost, &weights).0;
    assert!((0..256).any(|at| cost(at, &[9]) < cost(at, &[9, 12])));
}

#[test]
fn with_two_shards_down_spare_checks_spare_planes() {
    let (stripe, options) = (small_d((10, 4, 13)), PlanOptions::new());
    let mut worst = (0, 0);
    for (other, position) in (0..9).flat_map(|other| (0..256).step_by(3).map(move |at| (other, at)))
    {
        worst = worst.max(range_cost(&stripe.code, position << 16, &[9, other], &[1; 14]));
        let (range, available) = (position * 5 + 1..position * 5 + 4, stripe.all_but(&[9, other]));
        let plan = stripe.code.plan_range(9, range.clone(), stripe.shard_len, &available, &options);
        stripe.check_range(&plan.unwrap(), 9, range, &available);
    }
    assert!(worst.0 <= 152 * 4096, "{worst:?}");
}

#[test]
fn a_range_plan_reads_through_gaps_that_are_cheaper_than_a_seek() {
    let stripe = small_d((10, 4, 13));
    let available = stripe.all_but(&[0]);
    let plan = |options: PlanOptions| {
        let plan = stripe.code.plan_range(0, 1..3, stripe.shard_len, &available, &options).unwrap();
        stripe.check_range(&plan, 0, 1..3, &available);
        plan
    };
    let (tight, bridged) =
        (plan(PlanOptions::new()), plan(PlanOptions::new().range_cost(100, stripe.shard_len)));
    assert!(
        bridged.range_count() < tight.range_count() && bridged.bytes_read() > tight.bytes_read()
    );
    for read in bridged.reads() {
        assert!(read.byte_ranges().windows(2).all(|pair| pair[1].start - pair[0].end > 100));
    }

    // Each shard can have its own cost.
    let mut costs = [0; 14];
    let split = tight.reads().iter().find(|read| read.byte_ranges().len() > 1).unwrap();
    costs[split.shard()] = 20;
    let one = plan(PlanOptions::new().range_costs(&costs, stripe.shard_len));
    let changed = one.reads().iter().zip(tight.reads()).filter(|(new, old)| new != old);
    assert_eq!(Vec::from_iter(changed.map(|it| it.0.shard())), [split.shard()]);
}

#[test]
fn clay_decodes_when_two_losses_share_a_column() {
    let stripe = Stripe::new(code(Family::Clay, (10, 4, 12)), 1);
    let read = |lost: [usize; 2]| stripe.recover(&lost, &stripe.all_but(&lost)).bytes_read(243);
    assert_eq!([read([0, 1]), read([0, 3])], [Ok(10 * 243), Ok(12 * 135)]);
}
