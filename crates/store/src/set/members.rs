//! The files of one encoding.

use std::{
    ffi::{OsStr, OsString},
    fmt,
    sync::{Arc, Weak},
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
    pub(crate) named_folders: Arc<[Location]>,
    /// Those that may take its rebuilt shards, and the folders of its files.
    pub(crate) folders: Vec<Location>,
    pub(crate) skipped: Vec<Skipped>,
    pub(crate) outages: Vec<Outage>,
    /// A named folder that could not be listed, or that is empty and so may be an unmounted disk.
    pub(crate) unseen_folder: Option<Location>,
    /// A pending shard of a set that may have replaced this one, if the search could not tell.
    pub(crate) possible_successor: Option<Location>,
    /// Whether the files under its name could be read in the folders where it has none.
    pub(crate) sees_all_namesakes: bool,
    /// The folders that have hidden files under its name. A repair lists no others again, which with
    /// a repair for each of many sets would take quadratic time.
    pub(crate) untidy_folders: Vec<Location>,
    /// What is left of other sets of its name, where its missing shards belong. A forced repair
    /// replaces no other shard of another set.
    pub(crate) strays: Vec<Location>,
    pub(crate) shortcut: Option<Shortcut>,
}

/// What a search that has left files unseen needs to be done again in full.
#[derive(Clone, Debug)]
pub(crate) struct Shortcut {
    pub locations: Vec<Location>,
    /// Set if slow servers were left behind. It is gone once their requests have ended.
    pub stragglers: Option<Weak<()>>,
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
        shards
            .filter(|&shard| self.files.binary_search_by_key(&shard, ShardFile::shard).is_err())
            .collect()
    }

    /// Whether the search has left slow servers behind.
    pub(crate) fn has_stragglers(&self) -> bool {
        self.shortcut.as_ref().is_some_and(|it| it.stragglers.is_some())
    }

    pub(crate) fn locations(&self) -> impl Iterator<Item = &Location> {
        self.files.iter().map(ShardFile::location)
    }

    /// Whether its encode has put it in force, and not yet given all its shards their names.
    pub(crate) fn is_committing(&self) -> bool {
        self.files.iter().any(ShardFile::is_pending)
    }

    /// Whether nothing can be out of sight of a set that it has replaced.
    pub(crate) fn sees_all(&self) -> bool {
        self.unseen_folder.is_none() && self.sees_all_namesakes
    }

    /// Whether `file` has this set's name, with a number that none of its shards has.
    pub(crate) fn has_number_past_last_shard(&self, file: &Location) -> bool {
        let total = self.description.params().total_shards();
        file.shard_name().is_some_and(|(stem, number)| stem == self.name && number >= total)
    }

    pub(crate) fn has_enough_shards(&self) -> bool {
        self.absent().len() <= self.description.params().parity_shards()
    }
}

impl fmt::Display for ShardSet {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let set = &self.description;
        let total = set.params().total_shards();
        write!(
            formatter,
            "{:.12}  {}  ({} bytes, {}, {} of {total} shards)",
            set.id(),
            printable(&self.name),
            set.content_len(),
            set.params(),
            total - self.absent().len()
        )
    }
}
