//! What the compiler is asked for.

use std::ops::Range;

use super::positions::Positions;
use crate::{
    construction::Geometry,
    shards::{Shard, ShardList, ShardMask},
};

/// A problem for the compiler, and the key under which its schedule is cached.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Task {
    pub wanted: ShardList,
    /// The wanted sub-chunks of each wanted shard.
    pub positions: Positions,
    /// The shards that may be read. If it holds more than the method needs, fewer checks are used.
    pub known: ShardMask,
    pub method: Method,
    pub goal: Goal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Method {
    /// Solve all planes for all unknown shards. Needs `k` known shards.
    Decode,
    /// Solve each wanted shard from its repair planes. Needs at least `d` known shards.
    Repair,
    /// Solve as few planes as will do, which pays for a few wanted symbols. Needs `k` known shards,
    /// none of them wanted.
    Sparse,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Goal {
    /// Write the wanted symbols.
    Write,
    /// Compare the wanted symbols with those that the caller holds.
    Compare,
    /// Add what this shard contributes to the wanted symbols.
    Add(Shard),
    /// Write how the wanted symbols change when these sub-chunks of this shard do. Their old bytes
    /// are read as that shard's, their new bytes as the first parity shard's.
    Delta(Shard, Range<usize>),
}

impl Task {
    /// All parity from all data.
    pub fn encode(geometry: &Geometry, goal: Goal) -> Self {
        let known = geometry.data_shards();
        Self::decode(geometry, geometry.all_shards() - known, known, goal)
    }

    pub fn decode(geometry: &Geometry, wanted: ShardMask, known: ShardMask, goal: Goal) -> Self {
        let wanted = wanted.iter().collect();
        let positions = Positions::from(0..geometry.plane_count());
        Self { wanted, positions, known, method: Method::Decode, goal }
    }
}
