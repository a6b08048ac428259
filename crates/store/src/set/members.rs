//! The files of one encoding.

use std::{
    ffi::{OsStr, OsString},
    fmt,
    sync::Weak,
};

use super::{
    file::ShardFile,
    notices::{Outage, Skipped},
};
use crate::{
    format::{Description, printable},
    storage::Location,
};

/// The shard files of one encoding, as [`ShardSet::open`] found them.
#[derive(Clone, Debug)]
pub struct ShardSet {
    pub(crate) description: Description,
    pub(crate) name: OsString,
    /// By ascending shard.
    pub(crate) files: Vec<ShardFile>,
    /// The folders that were named, in that order, whether or not they could be listed.
    pub(crate) named_folders: Vec<Location>,
    /// Those that could be, and the folders of the files.
    pub(crate) folders: Vec<Location>,
    pub(crate) skipped: Vec<Skipped>,
    pub(crate) outages: Vec<Outage>,
    /// Whether a repair need not list the folders again to clear hidden files. With a repair for each
    /// of many sets, that would take quadratic time.
    pub(crate) is_known_tidy: bool,
    /// The files of other sets of the same name that can be recovered.
    pub(crate) rivals: Vec<Location>,
    pub(crate) shortcut: Option<Shortcut>,
}

/// What a search that did not look at everything needs to be done again in full.
#[derive(Clone, Debug)]
pub(crate) struct Shortcut {
    pub locations: Vec<Location>,
    /// The requests that were not waited for. Each is gone once they have ended.
    pub stragglers: Vec<Weak<()>>,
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

    /// The shards that have no file, and are not just [unreachable](Self::unreachable).
    pub fn missing(&self) -> Vec<usize> {
        let unreachable = self.unreachable();
        self.absent().into_iter().filter(|shard| !unreachable.contains(shard)).collect()
    }

    /// What was passed over on the way to this set. Unrelated files in folders are not listed.
    pub fn skipped(&self) -> &[Skipped] {
        &self.skipped
    }

    /// What could not be reached in the search for this set.
    pub fn outages(&self) -> &[Outage] {
        &self.outages
    }

    /// The shards of which no file was found, for whatever reason.
    pub(crate) fn absent(&self) -> Vec<usize> {
        let shards = 0..self.description.params().total_shards();
        shards.filter(|&shard| self.copies(shard).next().is_none()).collect()
    }

    /// The indices in `files` of those that hold `shard`.
    pub(crate) fn copies(&self, shard: usize) -> impl Iterator<Item = usize> {
        (0..self.files.len()).filter(move |&at| self.files[at].shard() == shard)
    }

    /// Whether the search has left slow servers behind.
    pub(crate) fn has_stragglers(&self) -> bool {
        self.shortcut.as_ref().is_some_and(|it| !it.stragglers.is_empty())
    }

    /// Whether it has, and they have answered since.
    pub(crate) fn stragglers_are_in(&self) -> bool {
        let mut stragglers = self.shortcut.iter().flat_map(|it| &it.stragglers);
        self.has_stragglers() && stragglers.all(|it| it.strong_count() == 0)
    }

    /// The length of the longest file that holds `shard`.
    pub(crate) fn longest(&self, shard: usize) -> Option<u64> {
        self.copies(shard).map(|at| self.files[at].stat.len).max()
    }

    pub(crate) fn locations(&self) -> impl Iterator<Item = &Location> {
        self.files.iter().map(ShardFile::location)
    }

    pub(crate) fn has_enough_shards(&self) -> bool {
        self.absent().len() <= self.description.params().parity_shards()
    }
}

impl fmt::Display for ShardSet {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (set, name) = (&self.description, printable(&self.name));
        let (params, bytes) = (set.params(), set.content_len());
        let total = params.total_shards();
        write!(
            formatter,
            "{:.12}  {name}  ({bytes} bytes, {params}, {} of {total} shards)",
            set.id(),
            total - self.absent().len()
        )
    }
}
