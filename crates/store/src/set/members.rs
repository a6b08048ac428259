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
    /// The placement targets for its rebuilt shards, and the folders of its files.
    pub(crate) folders: Vec<Location>,
    pub(crate) skipped: Vec<Skipped>,
    pub(crate) outages: Vec<Outage>,
    /// A named folder that could not be listed, or that is empty and so may be an unmounted disk.
    pub(crate) unseen_folder: Option<Location>,
    /// A pending shard of a set that may have replaced this one, if the search could not tell.
    pub(crate) possible_successor: Option<Location>,
    /// Whether all files with its name could be read, in the folders where it has no shard.
    pub(crate) same_name_files_are_readable: bool,
    /// The folders that have hidden files for its name. A repair lists only these again. Listing
    /// all folders for each of many sets would take quadratic time.
    pub(crate) folders_with_leftovers: Vec<Location>,
    /// The remains of older sets of the same name. These are the only shards of another set that a
    /// forced repair replaces.
    pub(crate) stale_files: Vec<Location>,
    pub(crate) partial_search: Option<PartialSearch>,
}

/// A search that has left files unexamined, with what it takes to repeat it in full.
#[derive(Clone, Debug)]
pub(crate) struct PartialSearch {
    pub locations: Vec<Location>,
    /// `Some` if the search did not wait for slow servers. It dangles once their requests have
    /// ended.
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

    /// Whether the search stopped waiting for some slow servers.
    pub(crate) fn has_stragglers(&self) -> bool {
        self.partial_search.as_ref().is_some_and(|it| it.stragglers.is_some())
    }

    pub(crate) fn locations(&self) -> impl Iterator<Item = &Location> {
        self.files.iter().map(ShardFile::location)
    }

    /// Whether its encode has committed it, but has not yet published all its shards.
    pub(crate) fn has_unfinished_commit(&self) -> bool {
        self.files.iter().any(ShardFile::is_pending)
    }

    /// Whether every place could be read that may hold shards of a set that this one has replaced.
    pub(crate) fn everything_is_readable(&self) -> bool {
        self.unseen_folder.is_none() && self.same_name_files_are_readable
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
