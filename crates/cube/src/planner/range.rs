//! Chooses the cheapest way to get a byte range.

use std::ops::Range;

use super::request::Request;
use crate::{
    compile::{Method, Task},
    error::Result,
    layout::{ShardRanges, Window, window},
    schedule::Schedule,
};

/// For more, the planes that a sparse solve could spare are soon needed anyway.
const FEW_SUB_CHUNKS: usize = 2;

/// A short range tries leaving out each choice of so many of the dearest shards.
const DEAREST: usize = 4;

/// Some windows, and what to fetch for them.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    pub windows: Vec<Window>,
    pub reads: Vec<ShardRanges>,
}

/// For `range` of the wanted shards.
pub(crate) fn cheapest(
    request: &Request<'_>,
    range: &Range<usize>,
    shard_len: usize,
) -> Result<Choice> {
    let is_short = range.len() / FEW_SUB_CHUNKS <= shard_len / request.code.sub_chunks();
    let tasks = request.for_ranges(if is_short { DEAREST } else { 1 });
    let choices = tasks.iter().map(|task| choice(request, task, range, shard_len));
    let choices = choices.collect::<Result<Vec<_>>>()?;
    let best = choices.into_iter().min_by_key(|choice| request.costs.of_reads(&choice.reads));
    Ok(best.expect("there is always a decode"))
}

fn choice(
    request: &Request<'_>,
    task: &Task,
    range: &Range<usize>,
    shard_len: usize,
) -> Result<Choice> {
    let Request { code, costs, .. } = request;
    let part = |positions: Range<usize>| {
        let method = match task.method {
            Method::Sparse if positions.len() > FEW_SUB_CHUNKS => Method::Decode,
            method => method,
        };
        Task { method, positions, ..task.clone() }
    };
    let windows = Window::split(code, range, shard_len, part)?;
    let touched = window::touched(&windows, Schedule::inputs, code.lengths());
    let reads = touched.merged(|shard| costs.longest_gap(shard));
    Ok(Choice { windows, reads })
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::{
        Code, PlanOptions,
        planner::Costs,
        shards::{Shard, ShardMask},
    };

    /// Some tasks are the cheapest only at odd costs, so a test of plans would hardly meet them.
    #[test]
    fn every_task_is_right_and_not_only_the_cheapest() {
        let names =
            ["4+3 d=5", "4+4 d=5", "clay 3+4 d=4", "folded 4+5 d=5 α=8", "folded 6+4 d=7 α=4"];
        let mut rng = Rng::with_seed(1);
        let mut chained_repairs = 0;
        for name in names {
            let code = Code::builder(name.parse().unwrap()).build().unwrap();
            let total = code.params().total_shards();
            let mut payload = vec![0; 3 * code.sub_chunks() * code.params().data_shards()];
            rng.fill(&mut payload);
            let shards = code.encode_payload(&payload).unwrap();
            let len = shards[0].len();

            for _ in 0..40 {
                let mut order: Vec<_> = (0..total as u8).map(Shard).collect();
                rng.shuffle(&mut order);
                let (lost, available) =
                    order.split_at(rng.usize(1..=code.params().parity_shards()));
                let wanted = &lost[..rng.usize(1..=lost.len())];
                let start = rng.usize(..len);
                let range = start..len.min(start + rng.usize(1..=9));

                let options = PlanOptions::new();
                let costs = Costs::new(&options, code.lengths()).unwrap();
                let available: ShardMask = available.iter().copied().collect();
                let list = wanted.iter().copied().collect();
                let request = Request::new(&code, list, available, costs).unwrap();
                for task in request.for_ranges(1) {
                    chained_repairs +=
                        usize::from(task.method == Method::Repair && wanted.len() > 1);
                    let rebuilt =
                        run(&code, &choice(&request, &task, &range, len).unwrap(), &shards);
                    for shard in wanted.iter().map(|shard| shard.index()) {
                        let is_right =
                            rebuilt[shard][range.clone()] == shards[shard][range.clone()];
                        assert!(is_right, "{name}: bytes {range:?} of shard {shard} by {task:?}");
                    }
                }
            }
        }
        assert!(chained_repairs >= 20, "only {chained_repairs} tasks repair several shards");
    }

    /// The buffers after a run that was given only the reads of `choice`.
    fn run(code: &Code, choice: &Choice, shards: &[Vec<u8>]) -> Vec<Vec<u8>> {
        let mut buffers = vec![vec![0xa5; shards[0].len()]; shards.len()];
        for read in &choice.reads {
            for bytes in read.byte_ranges().iter().cloned() {
                buffers[read.shard()][bytes.clone()].copy_from_slice(&shards[read.shard()][bytes]);
            }
        }
        let mut slices: Vec<_> = buffers.iter_mut().map(Vec::as_mut_slice).collect();
        for window in &choice.windows {
            window.run_in_place(&mut slices, code.settings());
        }
        buffers
    }
}
