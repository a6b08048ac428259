//! Whether the failures of a search may hide a folder from a set.

use std::{collections::HashMap, ffi::OsStr};

use super::examine::Search;
use crate::{set::ShardFile, storage::Location};

pub(super) struct BlindSpots<'a> {
    pub has_failed_folder: bool,
    /// By stem.
    failed_files: HashMap<&'a OsStr, Vec<&'a Location>>,
}

impl<'a> BlindSpots<'a> {
    pub fn new(search: &'a Search) -> Self {
        let mut spots = Self { has_failed_folder: false, failed_files: HashMap::new() };
        for location in &search.failed {
            match location.stem() {
                Some(stem) => spots.failed_files.entry(stem).or_default().push(location),
                None => spots.has_failed_folder |= search.named_folders.contains(location),
            }
        }
        spots
    }

    /// For the set that has this `name` and these `files`. What is beside those does not count, since
    /// a repair looks into their folders again.
    pub fn has_failed_file(&self, name: &OsStr, files: &[ShardFile]) -> bool {
        let is_elsewhere = |it: &&Location| !files.iter().any(|own| own.location.is_beside(it));
        let mut failed_files = self.failed_files.get(name).into_iter().flatten();
        failed_files.any(is_elsewhere)
    }
}
