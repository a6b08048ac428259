//! What an operation read, and the damage and outages that it met.

use std::ops::Range;

use crate::{set::Outage, storage::Location};

/// What an operation read, and what it found wrong on the way.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Traffic {
    /// The bytes of blocks read, with their checksums.
    pub bytes: u64,
    /// The contiguous ranges that they came in. A server may send many for one request.
    pub ranges: u64,
    /// The files in which blocks were found bad, by ascending shard.
    pub damage: Vec<Damage>,
    /// The files that stopped answering or lagged far behind, by ascending shard. Those that never
    /// answered are among [`ShardSet::outages`](crate::ShardSet::outages).
    pub outages: Vec<Outage>,
}

/// Bad blocks in one file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Damage {
    /// The file's shard.
    pub shard: usize,
    /// The file.
    pub location: Location,
    /// The stripes affected, ascending.
    pub stripes: Vec<Range<u64>>,
    /// What was wrong with the first.
    pub cause: String,
}
