//! Constructs every supported code: `cargo xtask codes`.
//!
//! The smaller ones also rebuild `r` random shards, and one, of a stripe that they have encoded.

use std::time::{Duration, Instant};

use rayon::prelude::*;
use smalld::{Code, Family, Params};

/// Larger codes take too long to compile thousands of.
const TRIED_SUB_CHUNKS: usize = 128;

fn main() {
    for family in [Family::SmallD, Family::Clay, Family::Folded] {
        let mut codes = Vec::new();
        for parity in 1..=Params::MAX_PARITY_SHARDS {
            for data in 1..=Params::MAX_SHARDS - parity {
                codes.extend(Params::supported(family, data, parity).unwrap());
            }
        }
        let times: Vec<_> =
            codes.into_par_iter().map(|params| (construct(params), params)).collect();
        println!("{family}: {} codes", times.len());
        let is_usual = |it: &Params| it.total_shards() <= 32 && it.parity_shards() <= 4;
        for (label, any) in [("of all", true), ("up to 28+4", false)] {
            let among = times.iter().filter(|(_, params)| any || is_usual(params));
            let (time, params) = among.max_by_key(|(time, _)| time).unwrap();
            println!("  slowest {label}: {params} in {time:.1?}");
        }
    }
}

fn construct(params: Params) -> Duration {
    let start = Instant::now();
    let code = Code::builder(params).build().unwrap();
    let time = start.elapsed();
    if params.sub_chunks() <= TRIED_SUB_CHUNKS {
        round_trip(&code);
    }
    time
}

fn round_trip(code: &Code) {
    let (params, mut rng) = (code.params(), fastrand::Rng::with_seed(1));
    let mut shards = vec![vec![0; 2 * code.sub_chunks()]; params.total_shards()];
    shards.iter_mut().for_each(|shard| rng.fill(shard));
    let (data, parity) = shards.split_at_mut(params.data_shards());
    code.encode(data, parity).unwrap();
    for count in [params.parity_shards(), 1] {
        let (lost, mut copy) = (rng.choose_multiple(0..shards.len(), count), shards.clone());
        lost.iter().for_each(|&shard| copy[shard].fill(0));
        code.reconstruct(&mut copy, &lost).unwrap();
        assert!(copy == shards, "{params} gets {lost:?} wrong");
    }
}
