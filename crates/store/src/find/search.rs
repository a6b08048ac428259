//! The state of one search, which its steps fill in.

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    ffi::{OsStr, OsString},
    io,
    sync::Arc,
};

use super::{duplicates::SeenFiles, requests::RequestRunner};
use crate::{
    error::{During, Error, Result},
    format::Description,
    set::{Outage, ShardFile, Skipped},
    storage::{Entry, FailureKind, Location, Stat},
};

#[derive(Default)]
pub(super) struct Search {
    pub requests: RequestRunner,
    /// Each folder once, however its path is spelt.
    pub folders: Vec<Folder>,
    /// The named folders that have no entry at all, like a mount point without its disk.
    pub empty_folders: Vec<Location>,
    /// The folders in the order in which the user named them, including those that do not exist.
    pub named_folders: Arc<[Location]>,
    /// For each prefix of a hidden name that was listed, the folders that have such a file.
    pub hidden: HashMap<Vec<u8>, BTreeSet<usize>>,
    /// The files that have been listed, and not yet looked at.
    pub candidates: Vec<Candidate>,
    pub groups: HashMap<Description, Group>,
    /// The files that are named like shards, but have no valid header or trailer.
    pub headerless_files: Vec<(Candidate, Stat)>,
    /// The shards of later releases, each with its format version.
    pub newer: Vec<(Location, u16)>,
    pub skipped: Vec<Skipped>,
    pub outages: Vec<Outage>,
    /// The folders and files that could not be looked at, for any reason.
    pub failed: HashSet<Location>,
    /// The error for the first location that is absent or damaged.
    pub failure: Option<Error>,
    pub seen_files: SeenFiles,
}

/// The files that have one description.
#[derive(Clone, Default)]
pub(super) struct Group {
    pub files: Vec<ShardFile>,
    /// The folders of those files, as indices into [`Search::folders`].
    pub folders: BTreeSet<usize>,
}

/// A committed group, with the name that its set will have.
pub(super) struct NamedGroup {
    pub name: OsString,
    pub description: Description,
    pub group: Group,
}

impl Group {
    pub fn is_pending(&self) -> bool {
        self.files.iter().all(ShardFile::is_pending)
    }

    /// Whether the set may be committed although only pending shards were found. That is so if
    /// shard 0 is not among them, since it may be published in a folder that was not seen.
    pub fn may_be_committed(&self) -> bool {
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
    /// Its folder, as an index into [`Search::folders`].
    pub folder: usize,
    /// Whether the user named this very file. Such a file gets a warning if it is skipped, as does
    /// one that is named like a shard.
    pub is_named: bool,
}

impl Search {
    pub fn skip(&mut self, location: Location, reason: impl Into<String>) {
        self.skipped.push(Skipped { location, reason: reason.into() });
    }

    /// Records that `location` cannot be read. Returns the error if its cause is a shortage on this
    /// machine.
    pub fn fail(&mut self, location: Location, error: io::Error) -> Result<()> {
        self.failed.insert(location.clone());
        match FailureKind::of(&error) {
            FailureKind::Local => return Err(error).on("read", &location),
            FailureKind::Outage => self.outages.push(Outage::new(location, &error)),
            FailureKind::Damage => {
                self.skip(location.clone(), error.to_string());
                self.failure.get_or_insert(Error::io("read", &location, error));
            }
        }
        Ok(())
    }

    /// Whether every location could be read.
    pub fn everything_is_readable(&self) -> bool {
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
