//! What a caller and a recovery tell each other.

use std::ops::Range;

use crate::PlanOptions;

/// How much memory a [`Recovery`](crate::Recovery) may use, and what reads cost.
#[derive(Clone, Debug)]
pub struct RecoveryOptions {
    pub(super) memory: usize,
    pub(super) costs: PlanOptions,
}

impl Default for RecoveryOptions {
    fn default() -> Self {
        Self { memory: 64 << 20, costs: PlanOptions::default() }
    }
}

impl RecoveryOptions {
    /// The budget for one batch, in bytes: its replies, its pieces and its records. The default is
    /// 64 MiB. [`Recovery`](crate::Recovery#memory) says what comes on top.
    #[must_use]
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }

    /// The weights, preferences and range costs to plan with. The shard length that comes with a
    /// range cost is not used, since the layout has the real one.
    #[must_use]
    pub fn costs(self, costs: PlanOptions) -> Self {
        Self { costs, ..self }
    }
}

/// What to fetch from one shard's file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// The shard's index.
    pub shard: usize,
    /// Ranges of the file, in order. Each is whole blocks with their prefixes and suffixes.
    pub ranges: Vec<Range<u64>>,
}

impl Request {
    /// The length of the ranges together.
    pub fn reply_len(&self) -> u64 {
        self.ranges.iter().map(|range| range.end - range.start).sum()
    }
}

/// Wanted bytes of one shard, without the file's header, prefixes and suffixes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Piece {
    /// The shard's index.
    pub shard: usize,
    /// Where the bytes start in the shard.
    pub offset: u64,
    /// The bytes.
    pub bytes: Vec<u8>,
}
