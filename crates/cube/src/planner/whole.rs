//! Takes the cheapest task for whole shards. With a warm cache and default costs, nothing is
//! allocated.

use std::{slice, sync::Arc};

use super::{
    costs::{Costs, Price},
    request::Request,
};
use crate::{
    Code, Read,
    code::Compiled,
    compile::{Positions, SymbolId, Task, compile_scattered},
    error::{Error, Result},
    range_set::RangeSet,
    schedule::SubChunks,
    shards::{Shard, ShardList, ShardMask},
};

/// A schedule, and what to fetch for it.
#[derive(Clone)]
pub(crate) struct Choice {
    pub compiled: Arc<Compiled>,
    /// The schedule's inputs, with any holes that are read through, and without any shard that
    /// stores none of them.
    pub reads: Arc<[Read]>,
}

pub(crate) fn cheapest(
    code: &Code,
    wanted: ShardList,
    available: ShardMask,
    costs: Costs<'_>,
) -> Result<Choice> {
    let available = available | code.lengths().empty();
    let missing = wanted.set() - available;
    let positions = Positions::from(0..longest_in_sub_chunks(code, &wanted));
    if let Some(shard) = (missing - code.construction().determined(available)).iter().next() {
        let compiled = solve_with_padding(code, &wanted, available);
        let compiled = compiled
            .ok_or_else(|| Error::unrecoverable(code.params(), shard.index(), available.len()))?;
        return Ok(with_reads(code, costs, compiled));
    }

    let read_anyway = wanted.set() & available;
    let ranked = costs.ranked(available, read_anyway);
    let request = Request { code, costs, wanted, missing, positions, ranked, read_anyway };
    let task = if costs.is_in_memory() { request.least_arithmetic() } else { best_task(request) };
    Ok(with_reads(code, costs, code.compiled(&task)))
}

fn best_task(request: Request<'_>) -> Task {
    let mut best = None::<(Price, Task)>;
    let mut consider = |task: Task| {
        let price = price(&request, &task);
        if best.as_ref().is_none_or(|(lowest, _)| price < *lowest) {
            best = Some((price, task));
        }
    };
    request.for_each_task(&mut consider);
    if request.costs.has_range_costs() {
        let ranked = Costs::ranked_by_price(&request.ranked, |shard| {
            let is_free = request.read_anyway.contains(shard);
            if is_free { Price::default() } else { whole_shard_price(&request, shard) }
        });
        if ranked != request.ranked {
            Request { ranked, ..request.clone() }.for_each_task(&mut consider);
        }
    }
    best.expect("there is always a decode").1
}

fn price(request: &Request<'_>, task: &Task) -> Price {
    let Request { code, costs, .. } = *request;
    if request.reads_whole_shards(task) {
        return task.known.iter().map(|shard| whole_shard_price(request, shard)).sum();
    }
    let choice = with_reads(code, costs, code.compiled(task));
    choice.reads.iter().map(|read| costs.of_runs(read.fetched.shard, &read.fetched.runs)).sum()
}

fn whole_shard_price(request: &Request<'_>, shard: Shard) -> Price {
    request.costs.of_runs(shard, slice::from_ref(&(0..request.code.sub_chunks())))
}

fn with_reads(code: &Code, costs: Costs<'_>, compiled: Arc<Compiled>) -> Choice {
    let lengths = code.lengths();
    let inputs = compiled.schedule.inputs();
    let bridges =
        |input: &SubChunks| input.runs.len() > 1 && costs.longest_run_hole(input.shard) > 0;
    if lengths.shard_len().is_none() && !inputs.iter().any(bridges) {
        return Choice { reads: compiled.reads.clone(), compiled };
    }
    let read = |&SubChunks { shard, ref runs }: &SubChunks| {
        let longest_hole = costs.longest_run_hole(shard);
        let runs =
            RangeSet::from_iter(runs.iter().cloned()).bridged(|hole| hole.len() <= longest_hole);
        let runs = runs.ranges().into();
        Read::new(lengths, SubChunks { shard, runs })
    };
    let reads = inputs.iter().map(read).filter(|read| read.range_count() > 0).collect();
    Choice { compiled, reads }
}

/// The sub-chunks that `shard` has any byte of.
fn stored_sub_chunks(code: &Code, shard: Shard) -> usize {
    match (code.lengths().stored(shard), code.lengths().shard_len()) {
        (Some(len), Some(shard_len)) if len < shard_len => {
            len.div_ceil(shard_len / code.sub_chunks())
        }
        _ => code.sub_chunks(),
    }
}

/// At least 1, since a schedule has an output for every wanted shard, empty or not.
fn longest_in_sub_chunks(code: &Code, shards: &[Shard]) -> usize {
    shards.iter().map(|&shard| stored_sub_chunks(code, shard)).max().unwrap_or(0).max(1)
}

/// A schedule for when too few shards are available. It can still exist if some lost shards are
/// short, since their last sub-chunks are then known to be zeros.
fn solve_with_padding(
    code: &Code,
    wanted: &[Shard],
    available: ShardMask,
) -> Option<Arc<Compiled>> {
    let geometry = code.geometry();
    let stored = |shard| (0..stored_sub_chunks(code, shard)).map(move |at| (shard, at));
    let symbol = |(shard, at)| SymbolId::new(geometry, shard, at);
    let lost = geometry.all_shards() - available;
    if lost.iter().all(|shard| stored_sub_chunks(code, shard) == code.sub_chunks()) {
        return None;
    }
    let unknown: Vec<_> = lost.iter().flat_map(stored).map(symbol).collect();
    let at_least_one = |&shard: &Shard| [(shard, 0)].into_iter().chain(stored(shard).skip(1));
    let wanted: Vec<_> = wanted.iter().flat_map(at_least_one).map(symbol).collect();
    let search = compile_scattered(code.construction(), &unknown, &wanted);
    search.unsolved.is_empty().then(|| Arc::new(code.with_reads(search.schedule)))
}
