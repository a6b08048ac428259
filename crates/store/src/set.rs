//! The files of one encoding.

use std::{
    ffi::{OsStr, OsString},
    fmt,
    path::PathBuf,
};

use crate::{Description, ShardFile, printable};

/// The shard files of one encoding, as [`ShardSet::open`] found them.
#[derive(Clone, Debug)]
pub struct ShardSet {
    pub(crate) description: Description,
    pub(crate) name: OsString,
    /// By ascending shard.
    pub(crate) files: Vec<ShardFile>,
    /// The folders that were named, and those of the files.
    pub(crate) folders: Vec<PathBuf>,
    pub(crate) skipped: Vec<Skipped>,
}

/// A path that looks as if it should have been used, and was not.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Skipped {
    /// The path.
    pub path: PathBuf,
    /// Why not.
    pub reason: String,
}

impl fmt::Display for Skipped {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "skipped {}: {}", printable(&self.path), self.reason)
    }
}

impl ShardSet {
    /// What the shards say about the set.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The `NAME` of most of its `NAME.NN.smalld` files, or its id if none is called that.
    pub fn name(&self) -> &OsStr {
        &self.name
    }

    /// Its files by ascending shard. A shard may have several, or none.
    pub fn files(&self) -> &[ShardFile] {
        &self.files
    }

    /// The shards that have no file.
    pub fn missing(&self) -> Vec<usize> {
        let shards = 0..self.description.params().total_shards();
        shards.filter(|&shard| self.copies(shard).next().is_none()).collect()
    }

    /// What was passed over on the way to this set. Unrelated files in folders are not listed.
    pub fn skipped(&self) -> &[Skipped] {
        &self.skipped
    }

    /// The indices in `files` of those that hold `shard`.
    pub(crate) fn copies(&self, shard: usize) -> impl Iterator<Item = usize> {
        (0..self.files.len()).filter(move |&at| self.files[at].shard() == shard)
    }

    pub(crate) fn has_enough_shards(&self) -> bool {
        self.missing().len() <= self.description.params().parity_shards()
    }
}

impl fmt::Display for ShardSet {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (set, name) = (&self.description, printable(&self.name));
        let (params, bytes) = (set.params(), set.content_len());
        let (total, missing) = (params.total_shards(), self.missing().len());
        write!(
            formatter,
            "{:.12}  {name}  ({bytes} bytes, {params}, {} of {total} shards)",
            set.id(),
            total - missing
        )
    }
}
