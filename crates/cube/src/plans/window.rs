//! Work on part of a shard.
//!
//! Byte columns are independent codewords. A byte range covers the same sub-chunks in each of at
//! most three *windows* of columns, so it takes at most three schedules.

use std::{collections::BTreeMap, ops::Range, sync::Arc};

use crate::{
    Code,
    code::Compiled,
    compile::Task,
    error::{Error, Result},
    execute::{Buffers, Placement},
    schedule::{Schedule, SubChunks},
    shards::Shard,
};

/// Byte ranges of one shard.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ShardRanges {
    pub(crate) shard: Shard,
    ranges: Vec<Range<usize>>,
}

impl ShardRanges {
    /// The shard's index.
    pub fn shard(&self) -> usize {
        self.shard.index()
    }

    /// Ascending, with adjacent ranges merged.
    pub fn byte_ranges(&self) -> &[Range<usize>] {
        &self.ranges
    }

    /// The length of the ranges when joined.
    pub fn bytes(&self) -> usize {
        self.ranges.iter().map(Range::len).sum()
    }
}

/// A schedule for some byte columns.
#[derive(Clone, Debug)]
pub(crate) struct Window {
    compiled: Arc<Compiled>,
    columns: Range<usize>,
    sub_chunk_len: usize,
}

impl Window {
    /// The windows of `range`. `task` gives the task for the sub-chunks that one of them covers.
    pub fn split(
        code: &Code,
        range: &Range<usize>,
        shard_len: usize,
        task: impl Fn(Range<usize>) -> Task,
    ) -> Result<Vec<Self>> {
        let len = code.params().sub_chunk_len(shard_len)?;
        if range.start > range.end || range.end > shard_len {
            return Err(Error::Range { range: range.clone(), shard_len });
        }
        if range.is_empty() {
            return Ok(Vec::new());
        }
        let mut edges = [0, range.start % len, range.end % len, len];
        edges.sort_unstable();
        let window = |edges: &[usize]| {
            let columns = edges[0]..edges[1];
            let first_from = |byte: usize| byte.saturating_sub(columns.start).div_ceil(len);
            let positions = first_from(range.start)..first_from(range.end);
            (!columns.is_empty() && !positions.is_empty()).then(|| Self {
                compiled: code.compiled(&task(positions)),
                columns,
                sub_chunk_len: len,
            })
        };
        Ok(edges.windows(2).filter_map(window).collect())
    }

    pub fn schedule(&self) -> &Schedule {
        &self.compiled.schedule
    }

    pub fn buffers<'a>(&self) -> Buffers<'a> {
        Buffers::new(self.columns.len(), self.sub_chunk_len)
    }

    /// Where this window's part of `sub_chunks` lies in a buffer that holds `ranges`, joined.
    pub fn place(
        &self,
        sub_chunks: &SubChunks,
        ranges: &[Range<usize>],
    ) -> impl Iterator<Item = Placement> {
        let mut joined = Joined::new(ranges);
        self.pieces(sub_chunks)
            .map(move |piece| Placement { offset: joined.offset(piece.start), count: 1 })
    }

    fn pieces(&self, sub_chunks: &SubChunks) -> impl Iterator<Item = Range<usize>> {
        let starts = sub_chunks.runs.iter().cloned().flatten().map(|at| at * self.sub_chunk_len);
        starts.map(|start| start + self.columns.start..start + self.columns.end)
    }
}

/// The bytes that `windows` touch on one `side`, by ascending shard, with gaps up to `gap` closed.
pub(crate) fn byte_ranges(
    windows: &[Window],
    side: fn(&Schedule) -> &[SubChunks],
    gap: usize,
) -> Vec<ShardRanges> {
    let mut by_shard = BTreeMap::<Shard, Vec<Range<usize>>>::new();
    for window in windows {
        for sub_chunks in side(window.schedule()) {
            by_shard.entry(sub_chunks.shard).or_default().extend(window.pieces(sub_chunks));
        }
    }
    let merged = |(shard, mut pieces): (Shard, Vec<Range<usize>>)| {
        pieces.sort_by_key(|piece| piece.start);
        ShardRanges { shard, ranges: merge(pieces, gap) }
    };
    by_shard.into_iter().map(merged).collect()
}

pub(crate) fn multiplications(windows: &[Window]) -> u64 {
    let each = |it: &Window| {
        (it.columns.len() as u64).saturating_mul(it.schedule().multiplications() as u64)
    };
    windows.iter().map(each).fold(0, u64::saturating_add)
}

/// Joins ascending, disjoint ranges that are at most `gap` apart.
pub(crate) fn merge(
    ranges: impl IntoIterator<Item = Range<usize>>,
    gap: usize,
) -> Vec<Range<usize>> {
    let mut merged: Vec<Range<usize>> = Vec::new();
    for range in ranges {
        match merged.last_mut() {
            Some(last) if range.start - last.end <= gap => last.end = range.end,
            _ => merged.push(range),
        }
    }
    merged
}

/// Finds where points of some ranges land when the ranges are joined.
pub(crate) struct Joined<'a> {
    ranges: &'a [Range<usize>],
    passed: usize,
}

impl<'a> Joined<'a> {
    pub fn new(ranges: &'a [Range<usize>]) -> Self {
        Self { ranges, passed: 0 }
    }

    /// Points must ascend from call to call and lie within the ranges.
    pub fn offset(&mut self, point: usize) -> usize {
        while self.ranges[0].end <= point {
            self.passed += self.ranges[0].len();
            self.ranges = &self.ranges[1..];
        }
        self.passed + point - self.ranges[0].start
    }
}
