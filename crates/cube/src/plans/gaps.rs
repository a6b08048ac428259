//! The parts of a stripe that cannot be read.

use std::ops::Range;

use super::bytes::{check_range, merge};
use crate::{
    Params,
    error::Result,
    shards::{Shard, ShardMask},
};

/// The bytes of a stripe that cannot be read: bad sectors, failed checksums and whole shards.
///
/// They may be given in any order, and may overlap. [`Code::plan_around`](crate::Code::plan_around)
/// checks them.
#[derive(Clone, Debug)]
pub struct Gaps {
    pub(super) shard_len: usize,
    list: Vec<(usize, Range<usize>)>,
}

impl Gaps {
    /// None yet, in shards of `shard_len` bytes.
    pub fn new(shard_len: usize) -> Self {
        Self { shard_len, list: Vec::new() }
    }

    /// Adds some `bytes` of `shard`.
    pub fn add(&mut self, shard: usize, bytes: Range<usize>) -> &mut Self {
        self.list.push((shard, bytes));
        self
    }

    /// Adds all of `shard`.
    pub fn add_shard(&mut self, shard: usize) -> &mut Self {
        self.add(shard, 0..self.shard_len)
    }
}

/// Gaps that have been checked and sorted.
#[derive(Clone)]
pub(super) struct GapMap {
    pub shard_len: usize,
    pub sub_chunk_len: usize,
    /// By shard: ascending ranges that do not touch.
    by_shard: Vec<Vec<Range<usize>>>,
}

impl GapMap {
    pub fn new(params: Params, gaps: &Gaps) -> Result<Self> {
        let (shard_len, mut by_shard) = (gaps.shard_len, vec![Vec::new(); params.total_shards()]);
        for (shard, bytes) in &gaps.list {
            let shard = Shard::checked("unreadable", *shard, params.total_shards())?;
            check_range(bytes, shard_len)?;
            by_shard[shard.index()].extend((!bytes.is_empty()).then(|| bytes.clone()));
        }
        let by_shard = by_shard.into_iter().map(|ranges| merge(ranges, 0)).collect();
        Ok(Self { shard_len, sub_chunk_len: params.sub_chunk_len(shard_len)?, by_shard })
    }

    pub fn bytes(&self, shard: Shard) -> usize {
        self.by_shard[shard.index()].iter().map(Range::len).sum()
    }

    /// The shards that have something to read.
    pub fn available(&self) -> ShardMask {
        let shards = ShardMask::range(0..self.by_shard.len()).iter();
        shards.filter(|&shard| self.bytes(shard) < self.shard_len).collect()
    }

    pub fn give_up(&mut self, shard: Shard) {
        self.by_shard[shard.index()] = std::iter::once(0..self.shard_len).collect();
    }

    /// The bytes at which a gap starts or ends.
    pub fn edges(&self) -> impl Iterator<Item = usize> {
        self.by_shard.iter().flatten().flat_map(|gap| [gap.start, gap.end])
    }

    /// The sub-chunks of `shard` that have a gap in byte `column`.
    pub fn positions(&self, shard: Shard, column: usize) -> impl Iterator<Item = usize> {
        let (gaps, len, mut position) = (&self.by_shard[shard.index()], self.sub_chunk_len, 0);
        std::iter::from_fn(move || {
            loop {
                let byte = position * len + column;
                let gap = gaps.get(gaps.partition_point(|gap| gap.end <= byte))?;
                if gap.start <= byte {
                    position += 1;
                    return Some(position - 1);
                }
                position = (gap.start - column).div_ceil(len);
            }
        })
    }

    /// What is left of `bytes` of `shard` without its gaps.
    pub fn readable(
        &self,
        shard: Shard,
        bytes: Range<usize>,
    ) -> impl Iterator<Item = Range<usize>> {
        let gaps = &self.by_shard[shard.index()];
        let gaps = &gaps[gaps.partition_point(|gap| gap.end <= bytes.start)..];
        let gaps = &gaps[..gaps.partition_point(|gap| gap.start < bytes.end)];
        let starts = [bytes.start].into_iter().chain(gaps.iter().map(|gap| gap.end));
        let ends = gaps.iter().map(|gap| gap.start).chain([bytes.end]);
        starts.zip(ends).map(|(start, end)| start..end).filter(|it| !it.is_empty())
    }
}
