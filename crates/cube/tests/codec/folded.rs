//! Folded codes: which exist, that they are MDS, and what their repairs read.

use fastrand::Rng;
use rayon::prelude::*;
use smalld::{Error, Family, Params, Plan, PlanOptions};

use crate::{
    reference::{self, Reference},
    support::{Stripe, folded, subsets},
};

/// At 10+4: α = 4 and 16 with 13 and with 11 helpers, and the nearest with 12, where α is a power
/// of 3.
const USUAL: [(usize, usize); 7] =
    [(13, 4), (13, 16), (12, 3), (12, 9), (12, 27), (11, 4), (11, 16)];

const WIDE_AND_TALL: [(usize, usize, usize, usize); 12] = [
    (17, 3, 19, 27),
    (28, 4, 31, 16),
    (56, 4, 59, 256),
    (83, 2, 84, 2),
    (73, 12, 74, 512),
    (10, 6, 15, 36),
    (10, 6, 12, 9),
    (8, 8, 15, 64),
    (8, 8, 9, 4),
    (9, 12, 16, 512),
    (2, 8, 4, 3),
    (1, 9, 2, 2),
];

fn twins(params: Params, shard: usize) -> Vec<usize> {
    let cells = reference::folded::cells(params);
    (0..cells.len()).filter(|&other| other != shard && cells[other] == cells[shard]).collect()
}

fn sub_chunks_read(stripe: &Stripe, plan: &Plan) -> usize {
    plan.bytes_read(stripe.code.sub_chunks()).unwrap()
}

/// Rebuilds `lost`, and checks that it is a repair exactly when there are enough checks for one.
fn check_repair(stripe: &Stripe, lost: usize, available: &[usize]) {
    let (params, plan) = (stripe.code.params(), stripe.recover(&[lost], available));
    let (height, twins) = (params.sub_chunks() / params.repair_sub_chunks(), twins(params, lost));
    let absent = params.total_shards() - 1 - available.len();
    let absent_twins = twins.iter().filter(|twin| !available.contains(twin)).count();
    let decode = params.data_shards() * params.sub_chunks();
    let expected = match absent + (height - 1) * absent_twins + height <= params.parity_shards() {
        true => (params.helpers() + (height - 1) * twins.len()) * params.repair_sub_chunks(),
        false => decode,
    };
    assert_eq!(sub_chunks_read(stripe, &plan), expected.min(decode), "{plan:?}");
}

#[test]
fn every_pattern_of_erasures_and_every_set_of_helpers() {
    for (helpers, sub_chunks) in USUAL {
        let stripe = Stripe::new(folded((10, 4, helpers, sub_chunks)), 3);
        let mut expected = stripe.shards.clone();
        Reference::new(stripe.code.params()).solve(&mut expected, &[10, 11, 12, 13]);
        assert!(stripe.shards == expected);
        for count in 1..=4 {
            subsets(&stripe.all_but(&[]), count).par_iter().for_each(|lost| {
                let available = stripe.all_but(lost);
                let plan = stripe.recover(lost, &available);
                assert!(sub_chunks_read(&stripe, &plan) <= 10 * sub_chunks);
                lost.iter().for_each(|&shard| check_repair(&stripe, shard, &available));

                let mut shards = stripe.shards.clone();
                lost.iter().for_each(|&shard| shards[shard].fill(0));
                stripe.code.reconstruct(&mut shards, lost).unwrap();
                assert!(shards == stripe.shards, "{lost:?}");
            });
        }
    }
}

#[test]
fn sampled_patterns_of_wide_and_tall_codes() {
    WIDE_AND_TALL.into_par_iter().for_each(|numbers| {
        let (stripe, mut rng) = (Stripe::new(folded(numbers), 2), Rng::with_seed(7));
        let mut shards = stripe.all_but(&[]);
        for sample in 0..24 {
            // Neighbours share cells and columns.
            match sample % 2 {
                0 => rng.shuffle(&mut shards),
                _ => {
                    shards.sort_unstable();
                    shards.rotate_left(rng.usize(..numbers.0));
                }
            }
            for count in [numbers.1, rng.usize(1..numbers.1)] {
                let (lost, available) = shards.split_at(count);
                stripe.recover(lost, available);
                check_repair(&stripe, lost[0], available);
            }
        }
    });
}

#[test]
fn the_mean_traffic_is_that_of_the_plans() {
    let usual = USUAL.map(|(helpers, sub_chunks)| (10, 4, helpers, sub_chunks));
    for numbers in usual.into_iter().chain([(17, 3, 19, 27), (2, 8, 4, 3), (6, 6, 10, 125)]) {
        let stripe = Stripe::new(folded(numbers), 1);
        let read =
            |lost| sub_chunks_read(&stripe, &stripe.recover(&[lost], &stripe.all_but(&[lost])));
        let (params, total) = (stripe.code.params(), stripe.shards.len());
        let mean = (0..total).map(read).sum::<usize>() as f64 / (total * numbers.3) as f64;
        assert!((mean - params.repair_traffic()).abs() < 1e-9, "{params}: {mean}");
    }
}

#[test]
fn twins_that_are_lost_together_are_repaired_together() {
    // Shards 0 and 1 share a cell, which takes all four checks.
    let stripe = Stripe::new(folded((10, 4, 11, 16)), 5);
    let plan = stripe.recover(&[0, 1], &stripe.all_but(&[0, 1]));
    assert_eq!(sub_chunks_read(&stripe, &plan), 12 * 8);
}

#[test]
fn a_dear_twin_is_replaced_by_other_helpers() {
    let stripe = Stripe::new(folded((10, 4, 11, 16)), 5);
    let available = stripe.all_but(&[0]);
    let read = |options| {
        let plan = stripe.code.plan_with(&[0], &available, &options).unwrap();
        stripe.check(&plan, &[0], &available);
        plan.reads().iter().map(|read| read.shard()).collect::<Vec<_>>()
    };
    let mut weights = [1; 14];
    weights[1] = 2;
    assert_eq!(read(PlanOptions::new().weights(&weights)), stripe.all_but(&[0, 1]));
    let twin_last = PlanOptions::new().prefer(&stripe.all_but(&[1]));
    assert_eq!(read(twin_last), stripe.all_but(&[0, 12, 13]));
}

#[test]
fn the_limits_leave_13_818_codes() {
    let sizes = (1..=12).flat_map(|parity| (1..=85 - parity).map(move |data| (data, parity)));
    let codes = sizes.flat_map(|(data, parity)| Params::supported(Family::Folded, data, parity));
    let again = |it: &Params| {
        Params::folded(it.data_shards(), it.parity_shards(), it.helpers(), it.sub_chunks())
    };
    assert_eq!(codes.flatten().filter(|it| again(it) == Ok(*it)).count(), 13_818);
}

#[test]
fn a_bound_on_sub_chunks_gives_the_least_traffic() {
    let choose = |data, parity, helpers, bound| {
        let params = Params::folded_within(data, parity, helpers, bound).unwrap();
        format!("{params}: {:.2}", params.repair_traffic())
    };
    assert_eq!(choose(10, 4, None, 4), "folded 10+4 d=13 α=4: 4.64");
    assert_eq!(choose(10, 4, None, 63), "folded 10+4 d=13 α=16: 3.89");
    assert_eq!(choose(10, 4, None, usize::MAX), "folded 10+4 d=13 α=256: 3.25");
    assert_eq!(choose(10, 4, Some(12), 16), "folded 10+4 d=12 α=9: 4.95");
    assert_eq!(choose(17, 3, None, 32), "folded 17+3 d=19 α=27: 7.20");
    assert_eq!(choose(28, 4, None, 16), "folded 28+4 d=31 α=16: 10.00");
}

#[test]
fn other_codes_are_refused_with_the_nearest() {
    const MAX: usize = usize::MAX;
    let cases = [
        (Params::folded(10, 4, 13, 20), "power of 4 up to 256, not 20", "d=13 α=16, "),
        (Params::folded(10, 4, 13, 1024), "up to 256", "10+4 d=13 α=256"),
        (Params::folded(10, 4, 13, 0), "not 0", "d=13 α=4"),
        (Params::folded(10, 4, 12, 16), "power of 3", "d=12 α=9, folded 10+4 d=13 α=16"),
        (Params::folded(10, 4, 10, 16), "11 to 13 helpers, not 10", "d=11 α=16"),
        (Params::folded(10, 12, 18, 81), "11 to 17 helpers", "d=17"),
        (Params::folded(28, 4, 31, 4), "4992 sets", "28+4 d=31 α=16"),
        (Params::folded(60, 4, 63, 256), "256 coefficients", "60+4 d=62"),
        (Params::folded(10, 1, 10, 4), "2 to 12 parity", "10+2 d=11 α=4"),
        (Params::folded(MAX, MAX, MAX, MAX), "at most 85", "73+12 d=74 α=16384"),
        (Params::folded_within(10, 4, None, 1), "more sub-chunks than 1", "d=11 α=2"),
        (Params::folded_within(73, 12, None, 16), "limit is", "α=512"),
        (Params::with_most_helpers(Family::Folded, 5, 1), "2 to 12 parity", "5+2"),
        (Params::new(Family::Folded, 10, 4, 13), "sub-chunks must be given", "d=13 α=4"),
    ];
    for (result, cause, code) in cases {
        let error = result.unwrap_err();
        let message = error.to_string();
        assert!(matches!(error, Error::Folded { .. }));
        assert!(message.contains(cause) && message.contains(code), "{message}");
    }
}

#[test]
fn the_reference_has_the_known_cells_and_locators() {
    let vectors: Vec<serde_json::Value> =
        serde_json::from_str(include_str!("../folded_vectors.json")).unwrap();
    for vector in vectors {
        let [data, parity, helpers, sub_chunks] = ["data", "parity", "helpers", "sub_chunks"]
            .map(|name| vector[name].as_u64().unwrap() as usize);
        let params = Params::folded(data, parity, helpers, sub_chunks).unwrap();
        let hex = |bytes: &Vec<u8>| bytes.iter().map(|it| format!("{it:02x}")).collect::<String>();
        let locators: Vec<_> = reference::folded::locators(params).iter().map(hex).collect();
        assert_eq!(vector["locators"], serde_json::json!(locators));
        assert_eq!(vector["cells"], serde_json::json!(reference::folded::cells(params)));
    }
}
