//! New [`shards`] and other [`output`], written out of sight and given their names by a [`commit`].

mod commit;
pub(crate) mod leftovers;
mod lock;
mod output;
mod places;
mod shards;
mod survey;

pub(crate) use commit::Batch;
pub use output::OutputFile;
pub(crate) use places::sync_folders;
pub(crate) use shards::{ShardWriter, Writers};
