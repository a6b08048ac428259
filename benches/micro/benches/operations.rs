//! The calls that have no counterpart in other codecs, on one thread and one stripe:
//! `cargo bench -p smalld-benches --bench operations`.
//!
//! `cargo xtask compare` times encode, decode and repair.

use std::time::Duration;

use criterion::{Criterion, Throughput};
use smalld::{Code, Family, Params, PlanOptions};

const SUB_CHUNK: usize = 4096;

fn main() {
    let criterion = Criterion::default().warm_up_time(Duration::from_millis(500));
    let mut criterion = criterion.measurement_time(Duration::from_secs(2)).configure_from_args();
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().unwrap();
    for (family, helpers) in
        [(Family::SmallD, 10), (Family::SmallD, 11), (Family::SmallD, 13), (Family::Clay, 13)]
    {
        let params = Params::new(family, 10, 4, helpers).unwrap();
        let code = Code::builder(params).build().unwrap();
        let mut shards = random_rows(14, 256 * SUB_CHUNK);
        code.reconstruct(&mut shards, &[10, 11, 12, 13]).unwrap();
        whole_shards(&mut criterion, &code, &mut shards);
        parts_of_shards(&mut criterion, &code, &shards);
        planning(&mut criterion, params);
    }
    criterion.final_summary();
}

fn random_rows(count: usize, len: usize) -> Vec<Vec<u8>> {
    let mut rows = vec![vec![0; len]; count];
    rows.iter_mut().for_each(|row| fastrand::fill(row));
    rows
}

fn whole_shards(criterion: &mut Criterion, code: &Code, shards: &mut [Vec<u8>]) {
    let (len, all) = (shards[0].len(), (0..14).collect::<Vec<_>>());
    let mut outputs = random_rows(4, len);
    let mut group = criterion.benchmark_group(code.params().to_string());
    group.throughput(Throughput::Bytes(10 * len as u64));
    group.bench_function("encode shard by shard", |it| {
        it.iter(|| {
            let mut encoder = code.encoder(&mut outputs).unwrap();
            (0..10).for_each(|shard| encoder.add(shard, &shards[shard]).unwrap());
            encoder.finish().unwrap();
        });
    });
    group.bench_function("verify", |it| it.iter(|| code.verify(shards).unwrap()));
    group.bench_function("reconstruct 2 in memory", |it| {
        it.iter(|| code.reconstruct(shards, &[0, 1]).unwrap())
    });
    let plan = code.plan(&all[..2], &all[2..]).unwrap();
    let inputs: Vec<_> = plan.reads().iter().map(|read| &shards[read.shard()]).collect();
    group.bench_function("rebuild 2 from all survivors", |it| {
        it.iter(|| plan.run_on_shards(&inputs, &mut outputs[..2]).unwrap())
    });
}

/// Each includes planning, from a warm cache.
fn parts_of_shards(criterion: &mut Criterion, code: &Code, shards: &[Vec<u8>]) {
    let (len, range, others) = (shards[0].len(), 300_000..304_096, (1..14).collect::<Vec<_>>());
    let mut group = criterion.benchmark_group(code.params().to_string());

    let plan = || code.plan_range(0, range.clone(), len, &others, &PlanOptions::new()).unwrap();
    let inputs: Vec<_> =
        plan().reads().iter().map(|read| &shards[read.shard()][..read.bytes()]).collect();
    group.bench_function("read 4 KiB", |it| {
        it.iter(|| plan().run(&inputs, &mut [0; 4096]).unwrap())
    });

    let plan = || code.plan_update(0, range.clone(), len).unwrap();
    let mut deltas: Vec<_> = plan().writes().iter().map(|write| vec![0; write.bytes()]).collect();
    let (old, new) = (&shards[0][range.clone()], &shards[1][range.clone()]);
    group.bench_function("update 4 KiB", |it| {
        it.iter(|| plan().run(old, new, &mut deltas).unwrap())
    });
}

fn planning(criterion: &mut Criterion, params: Params) {
    let all: Vec<_> = (0..14).collect();
    let mut group = criterion.benchmark_group(params.to_string());
    for (state, cache_bytes) in [("cold", 0), ("cached", 1 << 20)] {
        let code = Code::builder(params).cache_bytes(cache_bytes).build().unwrap();
        for (name, lost) in [("repair", 1), ("decode", 4)] {
            let plan = || code.plan(&all[..lost], &all[lost..]).unwrap();
            group.bench_function(format!("plan {state} {name}"), |it| it.iter(plan));
        }
    }
}
