//! A set as it was found: its [`members`], and the likely [`placement`] of the rest.

mod file;
mod members;
mod notices;
mod placement;

pub(crate) use file::read_verified;
pub use file::{Flaw, ShardFile};
pub use members::ShardSet;
pub use notices::{Outage, Skipped};
