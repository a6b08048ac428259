//! A caller's own parity matrix, which need not be MDS.

use fastrand::Rng;
use smalld::{Code, Error, Finding, Gaps, PlanOptions};

use crate::{
    reference::Reference,
    support::{DIRT, Stripe, subsets},
};

/// Two local parities and a global one.
const LOCAL: [[u8; 4]; 3] = [[1, 1, 0, 0], [0, 0, 1, 1], [1, 2, 4, 8]];

fn stripe(rows: &[impl AsRef<[u8]>]) -> Stripe {
    Stripe::new(Code::with_matrix(rows).unwrap().build().unwrap(), 40)
}

/// Entries from 0 to 3 make many sets of shards dependent.
fn poor_matrix(rng: &mut Rng) -> Vec<Vec<u8>> {
    let (data, parity) = (rng.usize(1..=4), rng.usize(1..=4));
    loop {
        let rows: Vec<Vec<u8>> =
            (0..parity).map(|_| (0..data).map(|_| rng.u8(0..4)).collect()).collect();
        if Code::with_matrix(&rows).is_ok() {
            return rows;
        }
    }
}

#[test]
fn a_shard_is_recovered_exactly_when_the_survivors_determine_it() {
    let mut rng = Rng::with_seed(1);
    let options = PlanOptions::new();
    for _ in 0..25 {
        let rows = poor_matrix(&mut rng);
        let (stripe, reference) = (stripe(&rows), Reference::with_matrix(&rows));
        let all = stripe.all_but(&[]);
        let mut expected = stripe.shards.clone();
        reference.solve(&mut expected, &all[rows[0].len()..]);
        assert_eq!(stripe.shards, expected);

        for lost in (1..all.len()).flat_map(|size| subsets(&all, size)) {
            let (open, available) = (reference.undetermined(&lost), stripe.all_but(&lost));
            for &shard in &lost {
                if open.contains(&shard) {
                    let refusal = stripe.code.plan(&[shard], &available).unwrap_err();
                    assert!(matches!(
                        refusal,
                        Error::Undetermined { .. } | Error::TooFewShards { .. }
                    ));
                } else {
                    stripe.recover(&[shard], &available);
                    let plan = stripe.code.plan_range(shard, 3..9, 40, &available, &options);
                    stripe.check_range(&plan.unwrap(), shard, 3..9, &available);
                }
            }

            let mut gaps = Gaps::new(40);
            let mut buffers = stripe.shards.clone();
            for &shard in &lost {
                let gap = if rng.bool() { 0..40 } else { 0..7 };
                buffers[shard][gap.clone()].fill(DIRT);
                gaps.add(shard, gap);
            }
            let plan = stripe.code.plan_around(&lost, 0..7, &gaps, &options).unwrap();
            plan.run(&mut buffers).unwrap();
            assert_eq!(Vec::from_iter(plan.lost().iter().map(|it| it.shard())), open);
            for shard in lost.into_iter().filter(|shard| !open.contains(shard)) {
                assert_eq!(buffers[shard][..7], stripe.shards[shard][..7]);
            }
        }
    }
}

#[test]
fn the_planner_passes_over_survivors_that_add_nothing_or_cost_much() {
    let stripe = stripe(&LOCAL);
    let read = |available: &[usize], options: PlanOptions| {
        let plan = stripe.code.plan_with(&[0], available, &options).unwrap();
        stripe.check(&plan, &[0], available);
        Vec::from_iter(plan.reads().iter().map(|read| read.shard()))
    };
    assert_eq!(read(&[1, 2, 3, 5, 6], PlanOptions::new()), [1, 2, 3, 6]);
    assert_eq!(read(&[1, 4], PlanOptions::new()), [1, 4]);
    let far_away = PlanOptions::new().weights(&[1, 9, 1, 1, 1, 1, 1]);
    assert_eq!(read(&[1, 2, 3, 4, 5, 6], far_away), [2, 3, 4, 6]);
}

#[test]
fn a_data_shard_may_leave_some_parity_alone() {
    let Stripe { code, shards, .. } = stripe(&LOCAL);
    let mut parity = [[DIRT; 40]; 3];
    let mut encoder = code.encoder(&mut parity).unwrap();
    (0..4).for_each(|shard| encoder.add(shard, &shards[shard]).unwrap());
    encoder.finish().unwrap();
    assert_eq!(parity.concat(), shards[4..].concat());

    let update = code.plan_update(2, 0..8, 40).unwrap();
    assert_eq!(Vec::from_iter(update.writes().iter().map(|it| it.shard())), [5, 6]);
}

#[test]
fn a_check_claims_no_more_than_the_matrix_shows() {
    let Stripe { code, mut shards, .. } = stripe(&LOCAL);
    let check = |shards: &[Vec<u8>], some: &[usize]| {
        code.check(some.iter().map(|&shard| (shard, &shards[shard]))).unwrap()
    };
    assert_eq!(check(&shards, &[0, 1, 4]), Finding::Consistent);
    assert_eq!(check(&shards, &[0, 1, 2, 3, 4]), Finding::CannotTell);
    let from_its_group = code.rebuild_checked([(1, &shards[1]), (4, &shards[4])], &[0]);
    assert_eq!(from_its_group, Ok((vec![shards[0].clone()], Finding::CannotTell)));
    shards[1][5] ^= 1;
    assert_eq!(check(&shards, &[0, 1, 2, 3, 4, 5, 6]), Finding::Wrong(vec![1]));
    // Two spare shards, but only the local parity involves shard 1, and it suspects three.
    assert_eq!(check(&shards, &[0, 1, 2, 3, 4, 5]), Finding::Inconsistent);
}

#[test]
fn matrices_that_make_no_code_are_refused() {
    let refusal = |rows: &[&[u8]]| Code::with_matrix(rows).unwrap_err().to_string();
    assert!(refusal(&[]).contains("at least 1 parity"));
    assert!(refusal(&[&[1; 256]]).contains("at most 256"));
    assert!(refusal(&[&[1, 2], &[3]]).contains("entry 1 of the matrix rows has 1 bytes"));
    assert!(refusal(&[&[1, 2], &[0, 0]]).contains("row 1 is all zeros"));
    assert!(refusal(&[&[1, 0], &[2, 0]]).contains("column 1 is all zeros"));

    let params = stripe(&LOCAL).code.params();
    assert_eq!(params.to_string(), "custom 4+3");
    assert!(matches!(Code::builder(params).build(), Err(Error::Matrix { .. })));
}
