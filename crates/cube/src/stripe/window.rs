//! Work on part of a shard.
//!
//! Byte columns are independent codewords. A byte range covers the same sub-chunks in each of at
//! most three *windows* of columns, so it takes at most three schedules.

use std::{cmp::Reverse, ops::Range, sync::Arc};

use super::{
    ranges::{Joined, ShardRanges, check_range},
    shard_sets::ShardSets,
};
use crate::{
    Code,
    code::Compiled,
    compile::Task,
    error::Result,
    execute::{Binding, Placement, Settings, Space},
    range_set::RangeSet,
    schedule::{Schedule, SubChunks},
    shards::Shard,
    sort,
};

/// A schedule for some byte columns.
#[derive(Clone, Debug)]
pub(crate) struct Window {
    compiled: Arc<Compiled>,
    columns: Range<usize>,
    sub_chunk_len: usize,
    /// Whether a buffer may end before its rows do.
    is_padded: bool,
}

/// A run of sub-chunks, and the bytes of its shard from there to the next run.
struct Cut<'a> {
    shard: Shard,
    run: Range<usize>,
    bytes: &'a mut [u8],
}

impl Window {
    /// The windows of `range`. `task` gives the task for the sub-chunks that one of them covers.
    pub fn split(
        code: &Code,
        range: &Range<usize>,
        shard_len: usize,
        task: impl Fn(Range<usize>) -> Task,
    ) -> Result<Vec<Self>> {
        let len = code.lengths().sub_chunk_len(shard_len)?;
        check_range(range, shard_len)?;
        let window = |columns: Range<usize>| {
            let positions = positions(range, columns.start, len);
            (!positions.is_empty())
                .then(|| Self::new(code, code.compiled(&task(positions)), columns, len))
        };
        Ok(columns_between([range.start, range.end], len).filter_map(window).collect())
    }

    pub fn new(
        code: &Code,
        compiled: Arc<Compiled>,
        columns: Range<usize>,
        sub_chunk_len: usize,
    ) -> Self {
        Self { compiled, columns, sub_chunk_len, is_padded: code.lengths().has_short() }
    }

    /// The one of `windows`, whose columns ascend, that has this `column`.
    pub fn at(windows: &[Self], column: usize) -> Option<&Self> {
        let candidate = windows.get(windows.partition_point(|window| window.columns.end <= column));
        candidate.filter(|window| window.columns.start <= column)
    }

    /// The same schedule for a stripe whose sub-chunks have only `width` bytes, all of them stored.
    pub fn on_packed_rows(&self, width: usize) -> Self {
        let compiled = self.compiled.clone();
        Self { compiled, columns: 0..width, sub_chunk_len: width, is_padded: false }
    }

    pub fn columns(&self) -> Range<usize> {
        self.columns.clone()
    }

    pub fn has_schedule_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.compiled, &other.compiled)
    }

    /// Takes over the columns of `next`, if they follow its own and have the same schedule.
    pub fn absorb(&mut self, next: &Self) -> bool {
        let continues = self.columns.end == next.columns.start && self.has_schedule_of(next);
        if continues {
            self.columns.end = next.columns.end;
        }
        continues
    }

    pub fn reads(&self, shard: Shard, position: usize) -> bool {
        let input = self.schedule().inputs().iter().find(|input| input.shard == shard);
        let run =
            input.and_then(|it| it.runs.get(it.runs.partition_point(|run| run.end <= position)));
        run.is_some_and(|run| run.contains(&position))
    }

    /// The sub-chunks of `shard` that it writes, if it writes any.
    pub fn output(&self, shard: Shard) -> Option<&SubChunks> {
        self.schedule().outputs().iter().find(|output| output.shard == shard)
    }

    /// Runs on whole `shards`, any of which may be both read and written.
    pub fn run_in_place(&self, shards: &mut [&mut [u8]], settings: Settings) {
        let schedule = self.schedule();
        let mut cuts = self.cut(shards).into_iter();
        let read_runs = schedule.inputs().iter().map(|input| input.runs.len()).sum();
        let rows = |cut: &Cut<'_>| [Placement { offset: self.columns.start, count: cut.run.len() }];

        let mut binding = self.binding();
        for cut in cuts.by_ref().take(read_runs) {
            let rows = rows(&cut);
            binding.read(cut.bytes, rows);
        }
        for cut in cuts {
            let rows = rows(&cut);
            binding.write(Space::Bytes(cut.bytes), rows);
        }
        binding.run(schedule, settings);
    }

    /// Cuts each run of the schedule, in its order, out of its shard.
    fn cut<'a>(&self, shards: &'a mut [&mut [u8]]) -> Vec<Cut<'a>> {
        let schedule = self.schedule();
        let mut cuts = Vec::new();
        for SubChunks { shard, runs } in schedule.inputs().iter().chain(schedule.outputs()) {
            cuts.extend(runs.iter().map(|run| Cut {
                shard: *shard,
                run: run.clone(),
                bytes: &mut [],
            }));
        }

        let mut last_first: Vec<_> = cuts.iter_mut().collect();
        sort::by_key(&mut last_first, |cut| Reverse(cut.run.start));
        let mut uncut: Vec<&mut [u8]> = shards.iter_mut().map(|shard| &mut **shard).collect();
        for cut in last_first {
            let rest = &mut uncut[cut.shard.index()];
            let start = rest.len().min(cut.run.start * self.sub_chunk_len);
            cut.bytes = rest.split_off_mut(start..).expect("the start is within the rest");
        }
        cuts
    }

    pub fn schedule(&self) -> &Schedule {
        &self.compiled.schedule
    }

    /// The bytes of each row.
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn binding<'a>(&self) -> Binding<'a> {
        Binding::new(self.columns.len(), self.sub_chunk_len, self.is_padded)
    }

    /// Where this window's part of `sub_chunks` lies in a buffer that holds `ranges`, joined.
    pub fn place(
        &self,
        sub_chunks: &SubChunks,
        ranges: &[Range<usize>],
    ) -> impl Iterator<Item = Placement> {
        let mut joined = Joined::new(ranges);
        let positions = sub_chunks.runs.iter().cloned().flatten();
        let starts = positions.map(|position| position * self.sub_chunk_len + self.columns.start);
        starts.map(move |start| Placement { offset: joined.offset(start), count: 1 })
    }

    /// This window's part of `sub_chunks`, as ascending bytes of their shard.
    pub fn bytes_of(&self, sub_chunks: &SubChunks) -> impl Iterator<Item = Range<usize>> {
        let len = self.sub_chunk_len;
        let rows_touch = self.width() == len;
        sub_chunks.runs.iter().flat_map(move |run| {
            let rows_per_piece = if rows_touch { run.len() } else { 1 };
            run.clone().step_by(rows_per_piece).map(move |first| {
                let last = first + rows_per_piece - 1;
                first * len + self.columns.start..last * len + self.columns.end
            })
        })
    }
}

/// Cuts the byte columns of sub-chunks of `len` bytes wherever one of `bytes` of a shard falls.
pub(crate) fn columns_between(
    bytes: impl IntoIterator<Item = usize>,
    len: usize,
) -> impl Iterator<Item = Range<usize>> {
    let edges = bytes.into_iter().filter_map(|byte| byte.checked_rem(len));
    let mut edges: Vec<_> = edges.chain([0, len]).collect();
    sort::ascending(&mut edges);
    edges.dedup();
    (1..edges.len()).map(move |at| edges[at - 1]..edges[at])
}

/// The sub-chunks of `len` bytes whose byte `column` is in `range`.
pub(crate) fn positions(range: &Range<usize>, column: usize, len: usize) -> Range<usize> {
    let first_from = |byte: usize| byte.saturating_sub(column).div_ceil(len);
    first_from(range.start)..first_from(range.end)
}

/// The stored bytes that `windows` touch on one `side`: their inputs, or their outputs.
pub(crate) fn touched(
    code: &Code,
    windows: &[Window],
    side: fn(&Schedule) -> &[SubChunks],
) -> ShardSets {
    let mut pieces = vec![Vec::new(); code.params().total_shards()];
    for window in windows {
        for sub_chunks @ SubChunks { shard, .. } in side(window.schedule()) {
            let stored =
                window.bytes_of(sub_chunks).map(|bytes| code.lengths().clip(*shard, bytes));
            pieces[shard.index()].extend(stored);
        }
    }
    ShardSets::from_fn(code, |shard| pieces[shard.index()].drain(..).collect())
}

/// Panics unless `windows` write every byte of a buffer that holds the `output` ranges, joined.
///
/// C and Python hand over buffers that are not initialised, and read them after the run. So each
/// schedule must write all of its rows, and the rows must cover the buffer without a hole.
pub(crate) fn assert_every_byte_is_written(windows: &[Window], output: &ShardRanges) {
    let mut rows = Vec::new();
    for window in windows {
        assert!(!window.schedule().needs_old_outputs(), "a row of an output is unwritten");
        let Some(written) = window.output(output.shard) else { continue };
        let placements = window.place(written, output.byte_ranges());
        rows.extend(placements.map(|row| row.offset..row.offset + window.width()));
    }
    let whole = RangeSet::of(0..output.bytes());
    assert!(RangeSet::from_iter(rows) == whole, "a byte of an output is unwritten");
}

pub(crate) fn multiplications(windows: &[Window]) -> u64 {
    let each = |it: &Window| {
        (it.columns.len() as u64).saturating_mul(it.schedule().multiplications() as u64)
    };
    windows.iter().map(each).fold(0, u64::saturating_add)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compile::Goal;

    #[test]
    #[should_panic(expected = "a byte of an output is unwritten")]
    fn windows_that_would_leave_a_hole_in_an_output_are_caught() {
        let code = Code::new(4, 2, 5).unwrap();
        let task = |positions| Task::encode(code.geometry(), Goal::Delta(Shard(0), positions));
        let mut windows = Window::split(&code, &(3..25), 80, task).unwrap();
        let outputs = touched(&code, &windows, Schedule::outputs).to_ranges();
        windows.remove(1);
        assert_every_byte_is_written(&windows, &outputs[0]);
    }
}
