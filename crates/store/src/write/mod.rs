//! Writes shard files so that a crash at any moment leaves the old set or the new one whole.
//!
//! Each file is [`staged`] under a hidden name in locked [`folders`]. A [`batch`] of such files
//! gets its final names through the [`commit`] protocol. The same protocol serves a [`new_set`], a
//! repair, and the [`leftovers`] of a killed run.

mod batch;
mod commit;
mod folders;
mod leftovers;
mod lock;
mod new_set;
mod output;
mod staged;

pub(crate) use batch::{Batch, Target};
pub(crate) use folders::{Folders, holds_other_set};
pub(crate) use leftovers::{Leftovers, finish_commit, remove_stale_shards};
pub(crate) use new_set::NewSet;
pub use output::OutputFile;
