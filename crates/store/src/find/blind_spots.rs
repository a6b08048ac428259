//! What a search may have missed of a set, or of others with its name.

use std::{collections::HashMap, ffi::OsStr};

use super::search::Search;
use crate::{
    format::{Stage, hidden_prefix, prefix_of},
    set::ShardFile,
    storage::Location,
};

pub(super) struct BlindSpots<'a> {
    /// A named folder that could not be listed, or that is empty and so may be an unmounted disk.
    pub unseen_folder: Option<&'a Location>,
    /// The shard files that could not be read, by stem.
    failed_files: HashMap<&'a OsStr, Vec<&'a Location>>,
    /// By the start of its hidden name: a pending shard whose set may have been committed.
    undetermined: HashMap<&'a [u8], &'a Location>,
    /// Likewise, a pending shard that could not be read.
    failed_pending: HashMap<&'a [u8], &'a Location>,
}

impl<'a> BlindSpots<'a> {
    pub fn new(search: &'a Search) -> Self {
        let failed_folder = search.named_folders.iter().find(|it| search.failed.contains(it));
        // A WebDAV server's folder can be a mount point too, but a prefix in a bucket cannot.
        let mount_point = search.empty_folders.iter().find(|it| !it.is_in_bucket());
        let mut spots = Self {
            unseen_folder: failed_folder.or(mount_point),
            failed_files: HashMap::new(),
            undetermined: HashMap::new(),
            failed_pending: HashMap::new(),
        };
        for location in &search.failed {
            if let Some(stem) = location.stem() {
                spots.failed_files.entry(stem).or_default().push(location);
            } else if Stage::of(&location.path) == Some(Stage::Pending) {
                spots.failed_pending.extend(prefix_of(&location.path).zip(Some(location)));
            }
        }
        for group in search.groups.values().filter(|group| group.may_be_committed()) {
            let location = &group.files[0].location;
            spots.undetermined.extend(prefix_of(&location.path).zip(Some(location)));
        }
        spots
    }

    /// Whether a shard file of a set called `name` could not be read. Folders that hold one of the
    /// set's own `files` do not count, because a repair lists those again.
    pub fn has_failed_file(&self, name: &OsStr, files: &[ShardFile]) -> bool {
        let is_elsewhere =
            |it: &&Location| !files.iter().any(|own| own.location.is_in_same_folder(it));
        let mut failed_files = self.failed_files.get(name).into_iter().flatten();
        failed_files.any(is_elsewhere)
    }

    /// A pending shard called `name` whose set may have been committed by a file that could not be
    /// seen.
    pub fn possible_successor(&self, name: &OsStr) -> Option<&'a Location> {
        let prefix = hidden_prefix(name);
        let undetermined = self.undetermined.get(prefix.as_bytes());
        let pending = undetermined.or(self.failed_pending.get(prefix.as_bytes()))?;
        let may_hide_shard = self.unseen_folder.is_some() || self.failed_files.contains_key(name);
        may_hide_shard.then_some(*pending)
    }
}
