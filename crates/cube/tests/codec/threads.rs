//! Threads and tiles change no byte.

use rayon::{ThreadPoolBuilder, prelude::*};
use smalld::{Code, Family, Params, Plan, RangePlan, UpdatePlan, Verdict};

use crate::support::{Stripe, code, subsets};

const _: () = {
    const fn shareable<T: Send + Sync + Clone>() {}
    shareable::<(Code, Plan, RangePlan, UpdatePlan)>();
};

/// Short rows are shared by class and long ones by column. Lengths that are odd and that
/// are aligned take different paths to memory.
#[test]
fn every_pool_size_gives_the_same_bytes() {
    let pool = |threads| ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let cases = [
        ((20, 4, 23), 239),
        ((16, 8, 17), 121),
        ((10, 4, 12), 8192),
        ((10, 4, 11), 17_001),
        ((10, 4, 10), 2_700_001),
    ];
    for (numbers, sub_chunk_len) in cases {
        let mut stripe =
            pool(1).install(|| Stripe::new(code(Family::SmallD, numbers), sub_chunk_len));
        for threads in [1, 2, 7] {
            pool(threads).install(|| {
                assert!(Stripe::new(stripe.code.clone(), sub_chunk_len).shards == stripe.shards);
                for lost in [&[0][..], &[0, 5], &[0, 1, 2, 3]] {
                    stripe.recover(lost, &stripe.all_but(lost));
                    stripe.recover(&lost[..1], &stripe.all_but(lost));
                }
                *stripe.shards[6].last_mut().unwrap() ^= 1;
                assert_eq!(stripe.code.verify(&stripe.shards), Ok(Verdict::WrongShard(6)));
                *stripe.shards[6].last_mut().unwrap() ^= 1;
            });
        }
    }
}

#[test]
fn one_code_from_many_threads_and_from_inside_a_pool() {
    // The cache is small enough to evict all the time, and the runs large enough to be shared.
    let params = Params::new(Family::SmallD, 6, 3, 7).unwrap();
    let stripe = Stripe::new(Code::builder(params).cache_bytes(40_000).build().unwrap(), 60_001);
    let patterns = subsets(&stripe.all_but(&[]), 3);
    let recover = |lost: &Vec<usize>| drop(stripe.recover(lost, &stripe.all_but(lost)));
    std::thread::scope(|scope| {
        for chunk in patterns.chunks(12) {
            scope.spawn(|| chunk.iter().for_each(recover));
        }
        let pool = ThreadPoolBuilder::new().num_threads(4).build().unwrap();
        pool.install(|| patterns.par_iter().for_each(recover));
    });
    assert!((1..=40_000).contains(&stripe.code.cached_bytes()));
}
