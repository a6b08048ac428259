//! Byte ranges of shards.

use std::ops::Range;

use crate::{
    error::{Error, Result},
    execute::Placement,
    range_set::RangeSet,
    schedule::SubChunks,
    shards::Shard,
};

/// Byte ranges of one shard.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ShardRanges {
    pub(crate) shard: Shard,
    ranges: RangeSet<usize>,
}

impl ShardRanges {
    pub(crate) fn new(shard: Shard, ranges: RangeSet<usize>) -> Self {
        Self { shard, ranges }
    }

    /// The shard's index.
    pub fn shard(&self) -> usize {
        self.shard.index()
    }

    /// Ascending, with adjacent ranges merged.
    pub fn byte_ranges(&self) -> &[Range<usize>] {
        self.ranges.ranges()
    }

    /// The length of the ranges when joined.
    pub fn bytes(&self) -> usize {
        self.ranges.len()
    }
}

pub(crate) fn check_range(range: &Range<usize>, shard_len: usize) -> Result<()> {
    match range.start <= range.end && range.end <= shard_len {
        true => Ok(()),
        false => Err(Error::Range { range: range.clone(), shard_len }),
    }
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

    /// Where the shard offset `point` lies in the joined ranges.
    ///
    /// Points must ascend from call to call, and lie within the ranges or past them all. A point lies
    /// past them where a short shard has ended, and such points keep their distance from each other.
    pub fn offset(&mut self, point: usize) -> usize {
        while let [range, later @ ..] = self.ranges {
            if point < range.end {
                return self.passed + point - range.start;
            }
            self.passed += range.len();
            self.ranges = later;
        }
        self.passed + point
    }
}

/// Where `sub_chunks` of `len` bytes lie in their whole shard.
pub(crate) fn in_whole_shard(
    sub_chunks: &SubChunks,
    len: usize,
) -> impl Iterator<Item = Placement> {
    sub_chunks.runs.iter().map(move |run| Placement { offset: run.start * len, count: run.len() })
}
