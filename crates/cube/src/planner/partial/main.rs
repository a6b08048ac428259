//! Chooses the main schedules, which rebuild erased shards as if the others had no gaps.

use std::{cmp::Reverse, ops::Range};

use foldhash::HashMap;

use super::{
    bands::Band,
    effort::Effort,
    problem::{Problem, Solution, reads_of},
};
use crate::{
    compile::{Method, Positions, Task},
    error::Result,
    planner::{Costs, Price, Request},
    range_set::RangeSet,
    shards::{Shard, ShardMask},
    sort,
    stripe::{ShardSets, Window},
};

/// For more sub-chunks, the planes that a sparse solve could spare are soon needed anyway.
const SPARSE_SUB_CHUNKS: usize = 2;

/// The bands that lack the same shards, and want the same ones of those. One task serves them all.
struct Group {
    available: ShardMask,
    missing: ShardMask,
    parts: Vec<Part>,
}

/// Neighbouring bands of a group that want the same sub-chunks.
struct Part {
    columns: Range<usize>,
    positions: Positions,
}

/// Adds a main schedule for each band whose other shards determine a wanted one that is `erased`.
pub(super) fn add(
    problem: &Problem<'_>,
    bands: &[Band],
    erased: &[ShardMask],
    solution: &mut Solution,
    effort: &mut Effort,
) -> Result<()> {
    let mut groups = groups(problem, bands, erased, &solution.copied);
    effort.spend_on_tasks(groups.iter().map(Group::distinct_positions).sum())?;

    // The widest group chooses its shards first, and the others then get those more cheaply.
    sort::by_cached_key(&mut groups, |group| Reverse(group.width()));
    for group in &groups {
        let windows = Chooser { problem, group, reads: &solution.reads }.cheapest(&solution.copied);
        for (at, window) in windows.iter().enumerate() {
            if !windows[..at].iter().rev().any(|earlier| earlier.has_schedule_of(window)) {
                effort.keep_schedule(window.schedule())?;
            }
        }
        solution.add_reads(&reads_of(problem.code, &windows));
        solution.mains.extend(windows);
    }
    sort::by_key(&mut solution.mains, |window| window.columns().start);
    solution.mains.dedup_by(|next, last| last.absorb(next));
    Ok(())
}

fn groups(
    problem: &Problem<'_>,
    bands: &[Band],
    erased: &[ShardMask],
    copied: &ShardSets,
) -> Vec<Group> {
    let code = problem.code;
    let mut groups: Vec<Group> = Vec::new();
    let mut indices = HashMap::default();
    let mut determined = HashMap::default();
    for (band, &erased) in bands.iter().zip(erased) {
        let available = code.geometry().all_shards() - erased;
        let determined = *determined
            .entry(available)
            .or_insert_with(|| code.construction().determined(available));

        let mut missing = ShardMask::default();
        let mut positions = RangeSet::default();
        for shard in (band.wanted & erased & determined).iter() {
            let own = band.to_compute(problem, shard, &copied[shard]);
            if !own.is_empty() {
                missing |= ShardMask::of(shard);
                positions = positions.union(&own);
            }
        }
        if missing.is_empty() {
            continue;
        }
        let index = *indices.entry((available, missing)).or_insert_with(|| {
            groups.push(Group { available, missing, parts: Vec::new() });
            groups.len() - 1
        });
        groups[index].add(band.columns.clone(), Positions::from(&positions));
    }
    groups
}

impl Group {
    fn add(&mut self, columns: Range<usize>, positions: Positions) {
        match self.parts.last_mut() {
            Some(last) if last.columns.end == columns.start && last.positions == positions => {
                last.columns.end = columns.end;
            }
            _ => self.parts.push(Part { columns, positions }),
        }
    }

    fn width(&self) -> usize {
        self.parts.iter().map(|part| part.columns.len()).sum()
    }

    fn distinct_positions(&self) -> usize {
        self.parts.iter().map(|part| &part.positions).collect::<foldhash::HashSet<_>>().len()
    }
}

/// Prices the tasks for one group, given the `reads` that other groups and the copies need.
struct Chooser<'a> {
    problem: &'a Problem<'a>,
    group: &'a Group,
    reads: &'a ShardSets,
}

impl Chooser<'_> {
    fn cheapest(&self, copied: &ShardSets) -> Vec<Window> {
        let Self { problem, group, .. } = *self;
        let Problem { code, costs, .. } = *problem;
        let by_count = |positions: &&Positions| positions.len();
        let positions = group.parts.iter().map(|part| &part.positions);
        let read_anyway = copied.shards() & group.available;
        let request = Request {
            code,
            costs,
            wanted: group.missing.iter().collect(),
            missing: group.missing,
            positions: positions.min_by_key(by_count).expect("a group has a part").clone(),
            ranked: costs.ranked(group.available, read_anyway),
            read_anyway,
        };
        if problem.is_in_memory && request.positions.len() == code.sub_chunks() {
            return self.windows(&request.least_arithmetic());
        }

        let all_rows = self.all_rows();
        let whole_price = |shard| self.extra_price(shard, &self.stored(shard, &all_rows));
        let tasks = self.tasks(&request, whole_price);
        let price = |task: &&Task| -> Price {
            if request.reads_whole_shards(task) {
                return task.known.iter().map(whole_price).sum();
            }
            let reads = reads_of(code, &self.windows(task));
            reads.iter().map(|(shard, bytes)| self.extra_price(shard, bytes)).sum()
        };
        let best = match &tasks[..] {
            [only] => only,
            _ => tasks.iter().min_by_key(price).expect("there is always a decode"),
        };
        self.windows(best)
    }

    /// The tasks under two rankings: by weight, and by what each shard would add to the price.
    fn tasks(&self, request: &Request<'_>, whole_price: impl Fn(Shard) -> Price) -> Vec<Task> {
        let mut tasks = Vec::new();
        let mut add = |task: Task| {
            if !tasks.contains(&task) {
                tasks.push(task);
            }
        };
        request.for_each_task(&mut add);
        let ranked = Costs::ranked_by_price(&request.ranked, whole_price);
        if ranked != request.ranked {
            Request { ranked, ..request.clone() }.for_each_task(&mut add);
        }
        tasks
    }

    fn windows(&self, task: &Task) -> Vec<Window> {
        let Problem { code, sub_chunk_len, .. } = *self.problem;
        // The code's cache may be too small to hold a schedule from one part to the next.
        let mut schedules = HashMap::default();
        let mut windows = Vec::new();
        for Part { columns, positions } in &self.group.parts {
            let method = match task.method {
                Method::Sparse if positions.len() > SPARSE_SUB_CHUNKS => Method::Decode,
                method => method,
            };
            let task = || Task { method, positions: positions.clone(), ..task.clone() };
            let compiled = schedules.entry(positions).or_insert_with(|| code.compiled(&task()));
            windows.push(Window::new(code, compiled.clone(), columns.clone(), sub_chunk_len));
        }
        windows
    }

    /// The group's columns in every sub-chunk.
    fn all_rows(&self) -> RangeSet<usize> {
        let len = self.problem.sub_chunk_len;
        let mut bytes = RangeSet::default();
        for start in (0..self.problem.code.sub_chunks()).map(|position| position * len) {
            for Part { columns, .. } in &self.group.parts {
                bytes.insert(start + columns.start..start + columns.end);
            }
        }
        bytes
    }

    fn stored(&self, shard: Shard, bytes: &RangeSet<usize>) -> RangeSet<usize> {
        bytes.intersection(&RangeSet::of(0..self.problem.stored_len(shard)))
    }

    /// What reading these `bytes` too would add to the price of `shard`.
    fn extra_price(&self, shard: Shard, bytes: &RangeSet<usize>) -> Price {
        let Some(hull) = bytes.hull() else { return Price::default() };
        let tariff = self.problem.tariff;
        let nearby = self.reads[shard].around(&hull);
        if nearby.is_empty() {
            return tariff.price(shard, bytes);
        }
        tariff.price(shard, &nearby.union(bytes)).over(tariff.price(shard, &nearby))
    }
}
