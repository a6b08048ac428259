//! The MDS and optimal-access properties: exhaustively for the paper's codes, sampled for others.

use fastrand::Rng;
use rayon::prelude::*;
use smalld::{Family, Params, Verdict};

use crate::support::{PAPER_CODES, Stripe, code, subsets};

/// Repairs `lost` from exactly `helpers`, and checks that each gives 1/s of its shard.
fn check_repair(stripe: &Stripe, lost: usize, helpers: &[usize]) {
    let plan = stripe.recover(&[lost], helpers);
    let params = stripe.code.params();
    assert_eq!(plan.reads().len(), params.helpers(), "{plan:?}");
    for read in plan.reads() {
        let sub_chunks = read.byte_ranges(params.sub_chunks()).unwrap().flatten().count();
        assert_eq!(sub_chunks, params.repair_sub_chunks(), "{plan:?}");
    }
}

#[test]
fn every_pattern_of_up_to_r_erasures() {
    for (family, numbers) in
        [Family::SmallD, Family::Clay].into_iter().flat_map(|f| PAPER_CODES.map(|n| (f, n)))
    {
        let stripe = Stripe::new(code(family, numbers), 3);
        for count in 1..=numbers.1 {
            subsets(&stripe.all_but(&[]), count).par_iter().for_each(|lost| {
                let plan = stripe.recover(lost, &stripe.all_but(lost));
                assert!(plan.bytes_read(stripe.shard_len).unwrap() <= numbers.0 * stripe.shard_len);
            });
        }
    }
}

#[test]
fn every_lost_shard_with_every_set_of_helpers() {
    for numbers in PAPER_CODES {
        let stripe = Stripe::new(code(Family::SmallD, numbers), 3);
        for lost in stripe.all_but(&[]) {
            for helpers in subsets(&stripe.all_but(&[lost]), numbers.2) {
                check_repair(&stripe, lost, &helpers);
            }
        }
    }
}

#[test]
fn both_non_helpers_in_one_column() {
    // Shards 2 and 3 make up column 5.
    let stripe = Stripe::new(code(Family::SmallD, (10, 4, 11)), 67);
    for lost in stripe.all_but(&[2, 3]) {
        check_repair(&stripe, lost, &stripe.all_but(&[lost, 2, 3]));
    }
}

fn check_samples(stripe: &Stripe, samples: usize) {
    let (params, mut rng) = (stripe.code.params(), Rng::with_seed(7));
    let mut shards = stripe.all_but(&[]);
    for _ in 0..samples {
        rng.shuffle(&mut shards);
        let (lost, available) = shards.split_at(params.parity_shards());
        stripe.recover(lost, available);
        match params.family() {
            Family::SmallD => check_repair(stripe, shards[0], &shards[1..=params.helpers()]),
            _ => check_repair(stripe, shards[0], &shards[1..]),
        }
    }
}

#[test]
fn sampled_patterns_of_wider_codes() {
    for numbers in [(10, 6, 13), (16, 4, 19), (8, 8, 11), (73, 12, 73), (1, 1, 1)] {
        check_samples(&Stripe::new(code(Family::SmallD, numbers), 2), 40);
    }
    for numbers in [(10, 6, 15), (8, 8, 12), (12, 12, 23)] {
        check_samples(&Stripe::new(code(Family::Clay, numbers), 2), 20);
    }
}

#[test]
fn one_data_shard() {
    for parity in [1, 2, 3, 4, 7, 12] {
        for params in Params::supported(Family::SmallD, 1, parity).unwrap() {
            check_samples(&Stripe::new(code(Family::SmallD, (1, parity, params.helpers())), 2), 8);
        }
    }
}

#[test]
fn the_largest_codes_with_whole_columns_lost() {
    for numbers in [(16, 12, 19), (16, 12, 17), (12, 12, 14)] {
        let stripe = Stripe::new(code(Family::SmallD, numbers), 1);
        assert_eq!(stripe.code.verify(&stripe.shards), Ok(Verdict::Consistent));
        check_samples(&stripe, 1);
        // Column 5 of the first code holds shards 3, 4, 5 and 21; columns 6 and 4 are like it.
        let lost = [0, 1, 2, 3, 4, 5, 6, 7, 20, 21, 22, 23];
        stripe.recover(&lost, &stripe.all_but(&lost));
    }
}
