//! A set of bytes for each shard.

use std::ops::{Index, IndexMut};

use super::ranges::ShardRanges;
use crate::{
    Code,
    range_set::{Offset, RangeSet},
    shards::{Shard, ShardMask},
};

/// The offsets are within one stripe (`usize`), or within whole shard files (`u64`).
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ShardSets<T = usize>(Vec<RangeSet<T>>);

impl<T: Offset> ShardSets<T> {
    pub fn empty(code: &Code) -> Self {
        Self(vec![RangeSet::default(); code.params().total_shards()])
    }

    pub fn from_fn(code: &Code, set_of: impl FnMut(Shard) -> RangeSet<T>) -> Self {
        Self(code.geometry().all_shards().iter().map(set_of).collect())
    }

    /// The sets that are not empty, by ascending shard.
    pub fn iter(&self) -> impl Iterator<Item = (Shard, &RangeSet<T>)> {
        let shards = ShardMask::range(0..self.0.len()).iter();
        shards.zip(&self.0).filter(|(_, set)| !set.is_empty())
    }

    /// The shards that have any bytes.
    pub fn shards(&self) -> ShardMask {
        self.iter().map(|(shard, _)| shard).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(RangeSet::is_empty)
    }
}

impl ShardSets {
    pub fn to_ranges(&self) -> Vec<ShardRanges> {
        self.iter().map(|(shard, set)| ShardRanges::new(shard, set.clone())).collect()
    }
}

impl<T> Index<Shard> for ShardSets<T> {
    type Output = RangeSet<T>;

    fn index(&self, shard: Shard) -> &RangeSet<T> {
        &self.0[shard.index()]
    }
}

impl<T> IndexMut<Shard> for ShardSets<T> {
    fn index_mut(&mut self, shard: Shard) -> &mut RangeSet<T> {
        &mut self.0[shard.index()]
    }
}
