//! A set as it was found: its [`members`], and the likely [`placement`] of the rest.

mod blocks;
mod file;
mod members;
mod notices;
mod placement;

pub(crate) use blocks::{ENDS_EARLY, Reading};
pub use file::{Flaw, ShardFile};
pub use members::ShardSet;
pub(crate) use members::Shortcut;
pub use notices::{Outage, Skipped};
