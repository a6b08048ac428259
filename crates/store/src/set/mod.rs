//! A set as a search has found it: its [`members`], and the likely [`placement`] of its other
//! shards.

mod blocks;
mod file;
mod members;
mod notices;
mod placement;

pub(crate) use blocks::{ENDS_EARLY, ReadReport};
pub use file::{Flaw, ShardFile};
pub(crate) use members::PartialSearch;
pub use members::ShardSet;
pub use notices::{Outage, Skipped};
