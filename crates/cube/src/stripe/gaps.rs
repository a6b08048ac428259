//! The parts of a stripe that cannot be read.

use std::ops::Range;

use super::{ranges::check_range, shard_sets::ShardSets};
use crate::{Code, error::Result, shards::Shard};

/// The bytes of a stripe that cannot be read: bad sectors, failed checksums and whole shards.
///
/// They may be given in any order, and may overlap. [`Code::plan_around`](crate::Code::plan_around)
/// checks them.
#[derive(Clone, Debug)]
pub struct Gaps {
    shard_len: usize,
    list: Vec<(usize, Range<usize>)>,
}

impl Gaps {
    /// Starts an empty list, for shards of `shard_len` bytes.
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

    pub(crate) fn shard_len(&self) -> usize {
        self.shard_len
    }

    /// Checks and sorts them. Bytes past the end of a short shard are known to be zeros, and so are
    /// in no gap.
    pub(crate) fn checked(&self, code: &Code) -> Result<ShardSets> {
        let mut by_shard = vec![Vec::new(); code.params().total_shards()];
        for (shard, bytes) in &self.list {
            let shard = Shard::checked("unreadable", *shard, by_shard.len())?;
            check_range(bytes, self.shard_len)?;
            by_shard[shard.index()].push(code.lengths().clip(shard, bytes.clone()));
        }
        Ok(ShardSets::from_fn(code, |shard| by_shard[shard.index()].drain(..).collect()))
    }
}
