//! Files are [`staged`] out of sight in locked [`folders`]. A [`batch`] of shards then gets its names
//! by one [`commit`], be it a [`new_set`], a repair, or the [`leftovers`] of a killed run.

mod batch;
mod commit;
mod folders;
mod leftovers;
mod lock;
mod new_set;
mod output;
mod staged;

pub(crate) use batch::{Batch, Target};
pub(crate) use folders::{Folders, is_anothers};
pub(crate) use leftovers::{Leftovers, finish_commit, remove_stale_shards};
pub(crate) use new_set::NewSet;
pub use output::OutputFile;
