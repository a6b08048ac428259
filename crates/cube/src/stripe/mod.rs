//! Where the bytes of one stripe lie: in its shards, in the caller's buffers, and in the rows of a
//! schedule.

mod gaps;
mod in_memory;
mod ranges;
mod shard_sets;
pub(crate) mod slices;
pub(crate) mod window;

pub use self::{gaps::Gaps, ranges::ShardRanges};
pub(crate) use self::{
    in_memory::{Stripe, gather},
    ranges::{Joined, check_range, in_whole_shard},
    shard_sets::ShardSets,
    window::Window,
};
