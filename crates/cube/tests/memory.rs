//! What the codec allocates, counted by a global allocator.

use allocation_counter::measure;
use smalld::{Code, Family, Params, Verdict, Warmth};

fn on_one_thread(test: impl FnOnce() + Send) {
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(test);
}

#[test]
fn a_warm_run_on_one_thread_does_not_allocate() {
    on_one_thread(|| {
        let code = Code::new(10, 4, 11).unwrap();
        let mut shards = vec![vec![1; 1 << 20]; 14];
        let mut output = [vec![0; 1 << 20]];
        let available: Vec<_> = (3..14).collect();
        let mut everything = || {
            let (data, parity) = shards.split_at_mut(10);
            code.encode(data, parity).unwrap();
            let halves: [_; 11] = std::array::from_fn(|helper| &shards[3 + helper][..1 << 19]);
            code.plan(&[0], &available).unwrap().run(&halves, &mut output).unwrap();
            code.reconstruct(&mut shards, &[0, 1, 2, 3]).unwrap();
            assert_eq!(code.verify(&shards), Ok(Verdict::Consistent));
        };
        assert!(measure(&mut everything).count_total > 0);
        assert_eq!(measure(&mut everything).count_total, 0);
        assert!(output[0] == shards[0]);
    });
}

#[test]
fn scratch_does_not_grow_with_the_shard_length() {
    on_one_thread(|| {
        let code = Code::new(6, 3, 7).unwrap();
        let plan = code.plan(&[0], &[3, 4, 5, 6, 7, 8]).unwrap();
        let allocated = |len: usize| {
            let (inputs, mut output) = (vec![vec![1; len]; 6], [vec![0; len]]);
            measure(|| plan.run(&inputs, &mut output).unwrap()).bytes_total
        };
        assert!(allocated(1 << 20) > 0);
        assert_eq!(allocated(16 << 20), 0);
    });
}

/// The timed probe may find the buffers cached in one call, and in memory in the next.
#[test]
fn a_change_of_warmth_does_not_allocate() {
    for name in ["6+3 d=7", "10+4 d=13", "folded 10+4 d=13 α=16", "10+4 d=10"] {
        for order in [[Warmth::Warm, Warmth::Cold], [Warmth::Cold, Warmth::Warm]] {
            let params: Params = name.parse().unwrap();
            let (data_shards, len) = (params.data_shards(), 512 << 10);
            let len = len / params.sub_chunks() / 64 * 64 * params.sub_chunks();
            // In one allocation all outputs align alike, as non-temporal stores need.
            let mut stripe = vec![1; params.total_shards() * len];
            let mut shards: Vec<_> = stripe.chunks_mut(len).collect();
            let (data, parity) = shards.split_at_mut(data_shards);
            let [first, second] = order.map(|warmth| {
                let code = Code::builder(params).warmth(warmth).threads(1).build().unwrap();
                // This compiles the schedule, and leaves the scratch memory on another thread.
                on_one_thread(|| code.encode(data, parity).unwrap());
                code
            });
            on_one_thread(|| {
                first.encode(data, parity).unwrap();
                let allocations = measure(|| second.encode(data, parity).unwrap()).count_total;
                assert_eq!(allocations, 0, "{name}, {order:?}");
            });
        }
    }
}

#[test]
fn memory_stays_flat_over_100_000_different_patterns() {
    const BOUND: usize = 1 << 20;
    let params = Params::new(Family::SmallD, 5, 5, 6).unwrap();
    let code = Code::builder(params).cache_bytes(BOUND).build().unwrap();
    let members =
        |mask: u32| (0..10).filter(|shard| mask >> shard & 1 == 1).collect::<Vec<usize>>();
    // With exactly k available, no two of these requests can share a schedule.
    let survivors = (0..1024u32).filter(|mask| mask.count_ones() == 5);
    let requests = survivors.flat_map(|mask| {
        (1..1024).filter(move |wanted| wanted & !mask != 0).map(move |wanted| (wanted, mask))
    });
    let mut count = 0;
    let heap = measure(|| {
        for (wanted, available) in requests.take(100_000) {
            code.plan(&members(wanted), &members(available)).unwrap();
            count += 1;
        }
    });
    assert_eq!(count, 100_000);
    assert!((BOUND / 2..=BOUND).contains(&code.cached_bytes()));
    assert!(heap.bytes_max < BOUND as u64 * 5 / 4, "{heap:?}");
}

/// A recovery holds its budget, 2 MiB of staging, and its plans.
#[test]
fn a_recovery_stays_within_its_budget() {
    const BUDGET: usize = 4 << 20;
    const SHARD_LEN: u64 = 16 << 20;
    let code = Code::builder("folded 12+4 d=15 alpha=4".parse().unwrap()).build().unwrap();
    let others: Vec<_> = (1..16).collect();
    let options = smalld::RecoveryOptions::default().memory(BUDGET);
    for sub_chunk_len in [4096, 4 << 20] {
        let layout = smalld::Layout::new(&code, SHARD_LEN, sub_chunk_len).unwrap();
        let layout = layout.with_blocks(4096, 32, 0).unwrap();
        let used = measure(|| {
            let mut recovery = layout.recover([(0, 0..SHARD_LEN)], &others, &options).unwrap();
            while !recovery.is_done() {
                for request in recovery.requests().unwrap() {
                    let reply = vec![0; request.reply_len() as usize];
                    recovery.supply(request.shard, reply, &[]).unwrap();
                }
                recovery.take().unwrap();
            }
        });
        assert!(used.bytes_max as usize <= BUDGET + (5 << 19), "{layout}: {}", used.bytes_max);
    }
}

#[test]
fn planning_around_bad_sectors_takes_bounded_memory() {
    const SECTOR: usize = 4096;
    const SHARD_LEN: usize = 64 << 20;
    for (name, sectors) in
        [("small-d 24+4 d=27", 1), ("small-d 24+4 d=27", 3), ("cauchy 128+128", 5)]
    {
        let code = Code::builder(name.parse().unwrap()).build().unwrap();
        let rng = &mut fastrand::Rng::with_seed(sectors);
        let mut gaps = smalld::Gaps::new(SHARD_LEN);
        gaps.add_shard(0);
        for shard in 1..code.params().total_shards() {
            for _ in 0..sectors {
                let start = SECTOR * rng.usize(..SHARD_LEN / SECTOR);
                gaps.add(shard, start..start + SECTOR);
            }
        }
        let used = measure(|| {
            code.plan_around(&[0], 0..SHARD_LEN, &gaps, &Default::default()).unwrap();
        });
        assert!(used.bytes_max < 300 << 20, "{name}, {sectors}: {}", used.bytes_max);
    }
}
