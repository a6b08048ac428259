//! Threads and tiles change no byte.

use rayon::{ThreadPoolBuilder, prelude::*};
use smalld::{Code, Family, Kernel, Params, Plan, RangePlan, UpdatePlan, Verdict, Warmth};

use crate::support::{DIRT, Stripe, code, subsets};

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
        for (threads, warmth) in [(1, Warmth::Cold), (2, Warmth::Cold), (7, Warmth::Warm)] {
            stripe.code = Code::builder(stripe.code.params()).warmth(warmth).build().unwrap();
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

/// Large cold stripes are streamed, and outputs that are used again pass through scratch. A test's
/// stripes are mostly warm, so the codes are told.
#[test]
fn streaming_changes_no_byte() {
    let codes = [
        Params::new(Family::SmallD, 10, 4, 13),
        Params::new(Family::SmallD, 4, 8, 7),
        Params::new(Family::Clay, 6, 3, 8),
        Params::folded(10, 4, 13, 4),
        Params::folded(6, 6, 8, 9),
    ];
    // Rows that are whole pages apart share cache sets, and are prefetched in another order.
    let multiples = |params| [(params, 64), (params, 4096)];
    for (params, multiple) in codes.map(Result::unwrap).into_iter().flat_map(multiples) {
        let with =
            |kernel, warmth| Code::builder(params).kernel(kernel).warmth(warmth).build().unwrap();
        let sub_chunk_len = (400_000 / params.sub_chunks()).next_multiple_of(multiple);
        let scalar = Kernel::available().next().unwrap();
        let Stripe { shards, shard_len, .. } =
            Stripe::new(with(scalar, Warmth::Warm), sub_chunk_len);
        let (data, parity) = (params.data_shards(), params.parity_shards());
        let mut rng = fastrand::Rng::with_seed(1);
        let cold = Kernel::available().skip(1).map(|kernel| with(kernel, Warmth::Cold));
        for code in cold.chain([with(Kernel::best(), Warmth::Warm)]) {
            // All shards start alike within a cache line, wherever that is.
            let mut bytes = [vec![DIRT; rng.usize(..64)], shards.concat()].concat();
            let start = bytes.len() % 64;
            let mut stripe: Vec<_> = bytes[start..].chunks_mut(shard_len).collect();
            let random = [1, 2, parity].map(|count| rng.choose_multiple(0..data + parity, count));
            for lost in random.into_iter().chain([Vec::from_iter(0..parity)]) {
                lost.iter().for_each(|&shard| stripe[shard].fill(DIRT));
                code.reconstruct(&mut stripe, &lost).unwrap();
                assert!(stripe == shards, "{code:?} loses {lost:?}");
            }
            let (inputs, outputs) = stripe.split_at_mut(data);
            let mut encoder = code.encoder(outputs).unwrap();
            (0..data).for_each(|shard| encoder.add(shard, inputs[shard]).unwrap());
            encoder.finish().unwrap();
            assert_eq!(code.verify(&stripe), Ok(Verdict::Consistent));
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
