//! Compile time and memory at the largest codes: `cargo bench -p smalld-benches --bench limits`.
//!
//! The work depends on how the losses fall into columns, so each code is tried with as many
//! columns as possible holding 1, 2, 3 or more of them, and with random patterns.

use std::time::{Duration, Instant};

use smalld::{Code, Family, Params, Read};

fn main() {
    println!("{:28}{:>8}{:>10}{:>10}{:>10}", "code", "α", "patterns", "worst ms", "peak MiB");
    let largest = [
        Params::new(Family::SmallD, 16, 12, 17),
        Params::new(Family::SmallD, 12, 12, 14),
        Params::new(Family::SmallD, 16, 12, 19),
        Params::new(Family::Clay, 16, 12, 19),
        Params::new(Family::Clay, 32, 12, 42),
        Params::new(Family::SmallD, 15, 13, 16),
        Params::new(Family::Clay, 7, 13, 16),
        Params::new(Family::Clay, 10, 20, 29),
        Params::new(Family::Clay, 14, 14, 17),
        Params::new(Family::Clay, 30, 14, 40),
        Params::new(Family::Clay, 32, 16, 47),
        Params::new(Family::SmallD, 42, 43, 42),
        Params::folded(73, 12, 74, 16_384),
        Params::folded(44, 12, 47, 16_384),
        Params::folded(18, 12, 25, 4096),
    ];
    for params in largest.map(Result::unwrap) {
        let code = Code::builder(params).cache_bytes(0).build().unwrap();
        let (patterns, mut slowest, mut peak) = (patterns(&code), Duration::ZERO, 0);
        for lost in &patterns {
            let available: Vec<_> =
                (0..params.total_shards()).filter(|shard| !lost.contains(shard)).collect();
            for wanted in [lost, &lost[..lost.len() / 2]] {
                let start = Instant::now();
                let heap =
                    allocation_counter::measure(|| drop(code.plan(wanted, &available).unwrap()));
                (slowest, peak) = (slowest.max(start.elapsed()), peak.max(heap.bytes_max));
            }
        }
        println!(
            "{params:28}{:8}{:10}{:10}{:10}",
            params.sub_chunks(),
            patterns.len(),
            slowest.as_millis(),
            peak >> 20
        );
    }
}

fn patterns(code: &Code) -> Vec<Vec<usize>> {
    let (params, columns) = (code.params(), columns(code));
    let (total, parity) = (params.total_shards(), params.parity_shards());
    let mut patterns = Vec::new();
    for per_column in 1..=columns[0].len() {
        let lost: Vec<_> = columns
            .iter()
            .flat_map(|it| it.iter().take(per_column))
            .copied()
            .take(parity)
            .collect();
        patterns.push(lost);
    }
    // Few enough losses to be repaired together.
    patterns.push(columns.concat()[..total - params.helpers()].to_vec());
    let mut rng = fastrand::Rng::with_seed(1);
    patterns.extend((0..5).map(|_| rng.choose_multiple(0..total, parity)));
    patterns
}

/// Shards are in one column if their repairs read no sub-chunk in common. Twins of a folded code
/// are put in another.
fn columns(code: &Code) -> Vec<Vec<usize>> {
    let shards = 0..code.params().total_shards();
    let planes = |lost: usize| -> Vec<usize> {
        let plan = code
            .plan(&[lost], &shards.clone().filter(|&it| it != lost).collect::<Vec<_>>())
            .unwrap();
        let positions =
            |read: &Read| read.byte_ranges(code.sub_chunks()).unwrap().flatten().collect();
        plan.reads().iter().map(positions).min_by_key(Vec::len).unwrap()
    };
    let planes: Vec<_> = shards.clone().map(planes).collect();
    let mut columns: Vec<Vec<usize>> = Vec::new();
    for shard in shards {
        let is_apart =
            |other: usize| planes[shard].iter().all(|it| planes[other].binary_search(it).is_err());
        match columns.iter_mut().find(|column| is_apart(column[0])) {
            Some(column) => column.push(shard),
            None => columns.push(vec![shard]),
        }
    }
    columns
}
