//! The state of one search, which its steps fill in.

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    ffi::OsStr,
    io,
    sync::Arc,
};

use super::{duplicates::SeenFiles, requests::Requests};
use crate::{
    error::{During, Error, Result},
    format::Description,
    set::{Outage, ShardFile, Skipped},
    storage::{Entry, Fault, Location, Stat},
};

#[derive(Default)]
pub(super) struct Search {
    pub requests: Requests,
    /// Each once, however it is spelt.
    pub folders: Vec<Folder>,
    /// The named folders that have no entry at all, like a mount point without its disk.
    pub empty_folders: Vec<Location>,
    /// As they were named, with those that do not exist.
    pub named_folders: Arc<[Location]>,
    /// The starts of the hidden names that were listed, each with the folders that have such.
    pub hidden: HashMap<Vec<u8>, BTreeSet<usize>>,
    /// The files that have been listed, and not yet looked at.
    pub candidates: Vec<Candidate>,
    pub groups: HashMap<Description, Group>,
    /// The files that are named like shards but describe nothing.
    pub blanks: Vec<(Candidate, Stat)>,
    /// The shards of later releases, each with its format version.
    pub newer: Vec<(Location, u16)>,
    pub skipped: Vec<Skipped>,
    pub outages: Vec<Outage>,
    /// The folders and files that could not be looked at, for any reason.
    pub failed: HashSet<Location>,
    /// For the first location that is absent or broken.
    pub failure: Option<Error>,
    pub seen_files: SeenFiles,
}

/// The files that have one description.
#[derive(Clone, Default)]
pub(super) struct Group {
    pub files: Vec<ShardFile>,
    /// Their places in [`Search::folders`].
    pub folders: BTreeSet<usize>,
}

impl Group {
    pub fn is_pending(&self) -> bool {
        self.files.iter().all(ShardFile::is_pending)
    }

    /// If shard 0 is not among the pending shards, it may have been published out of sight.
    pub fn may_be_decided(&self) -> bool {
        self.is_pending() && self.files.iter().all(|file| file.shard() > 0)
    }
}

/// A folder that was named, or that holds a file which was.
pub(super) struct Folder {
    pub location: Location,
    /// Whether it was named itself, and could be listed.
    pub is_searched: bool,
}

/// A file that may be looked at.
pub(super) struct Candidate {
    pub entry: Entry,
    /// Its place in [`Search::folders`].
    pub folder: usize,
    /// If so, or if it is named like a shard, it is not passed over in silence.
    pub is_named: bool,
}

impl Search {
    pub fn skip(&mut self, location: Location, reason: impl Into<String>) {
        self.skipped.push(Skipped { location, reason: reason.into() });
    }

    /// Notes that `location` cannot be read. If this machine is to blame, the search ends.
    pub fn fail(&mut self, location: Location, error: io::Error) -> Result<()> {
        self.failed.insert(location.clone());
        match Fault::of(&error) {
            Fault::Local => return Err(error).on("read", &location),
            Fault::Outage => self.outages.push(Outage::new(location, &error)),
            Fault::Damage => {
                self.skip(location.clone(), error.to_string());
                self.failure.get_or_insert(Error::io("read", &location, error));
            }
        }
        Ok(())
    }

    /// Whether every location could be read.
    pub fn sees_all(&self) -> bool {
        self.outages.is_empty() && self.failure.is_none()
    }

    /// Fails if a later release has written a shard called `name`, or any shard if there is no name.
    pub fn check_format(&self, name: Option<&OsStr>) -> Result<()> {
        match self.newer.iter().find(|(file, _)| name.is_none() || file.stem() == name).cloned() {
            Some((location, version)) => Err(Error::NewerFormat { location, version }),
            None => Ok(()),
        }
    }
}
