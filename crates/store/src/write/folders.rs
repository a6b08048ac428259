//! The folders in which one run writes, and the files that other runs have left in them.

use std::{ffi::OsStr, io::ErrorKind};

use super::lock::{Lock, is_abandoned};
use crate::{
    error::{During, Error, Result},
    format::{Description, HeaderError, Stage, hidden_prefix, prefix_of},
    resources::Workers,
    set::ShardFile,
    storage::{Entry, FailureKind, Location},
};

/// Folders for the output called `stem`. Those on disk are locked.
pub(crate) struct Folders<'a> {
    pub(super) stem: &'a OsStr,
    pub(super) workers: Workers,
    pub(super) entered: Vec<Location>,
    locks: Vec<Lock>,
}

/// The files of other runs that have the same set name as the output.
#[derive(Default, PartialEq)]
pub(crate) struct Listing {
    /// The files that are named like the output's shards.
    pub shards: Vec<Entry>,
    /// The pending shards of killed runs. The caller decides what becomes of them.
    pub pending: Vec<Entry>,
}

impl<'a> Folders<'a> {
    pub fn new(stem: &'a OsStr, workers: Workers) -> Self {
        Self { stem, workers, entered: Vec::new(), locks: Vec::new() }
    }

    /// Opens `folders` for a run that only cleans up. A folder that cannot be locked is still
    /// listed.
    pub fn visit(folders: &[Location], stem: &'a OsStr, workers: Workers) -> Result<Self> {
        let mut visited = Self::new(stem, workers);
        for folder in folders {
            match visited.enter(folder) {
                Err(Error::Io { .. }) => visited.entered.push(folder.clone()),
                other => other?,
            }
        }
        Ok(visited)
    }

    pub(super) fn enter(&mut self, folder: &Location) -> Result<()> {
        // Two paths that did not exist before may turn out to be the same folder.
        if self.contains(folder) {
            return Ok(());
        }
        if !folder.is_remote() {
            self.locks.push(Lock::take(folder, self.stem)?);
        }
        self.entered.push(folder.clone());
        Ok(())
    }

    pub(super) fn contains(&self, folder: &Location) -> bool {
        self.entered.iter().any(|it| it.is_same_place(folder))
    }

    /// Whether a killed run has left its lock file in one of the folders.
    pub fn have_stale_locks(&self) -> bool {
        self.locks.iter().any(|lock| lock.was_stale)
    }

    /// Lists the folders, leaving out the caller's `own` files. It also removes the temporary files
    /// of killed runs, and fails if another run is still writing.
    pub fn list_existing(&self, own: &[&Location]) -> Result<Listing> {
        let prefix = hidden_prefix(self.stem);
        let locks = self.locks.iter().map(|lock| &lock.location);
        let own: Vec<_> = locks.chain(own.iter().copied()).map(Location::name).collect();
        let list = |folder: &Location| folder.list().on("list", folder);

        let mut listing = Listing::default();
        for entries in self.workers.map(self.entered.iter().collect(), list) {
            for entry in entries? {
                let file = &entry.location;
                let has_prefix = prefix_of(&file.path) == Some(prefix.as_bytes());
                if file.stem() == Some(self.stem) {
                    listing.shards.push(entry);
                } else if has_prefix
                    && !own.contains(&file.name())
                    && is_abandoned(file, self.stem)?
                {
                    match Stage::of(&file.path) {
                        Some(Stage::Pending) => listing.pending.push(entry),
                        _ => file.remove()?,
                    }
                }
            }
        }
        Ok(listing)
    }
}

/// Whether `location` holds a shard of another set than `set`.
pub(crate) fn holds_other_set(location: &Location, set: Description) -> Result<bool> {
    Ok(match identify(&location.clone().into())? {
        Ok(file) => file.header.set != set,
        Err(error) => error != HeaderError::Absent,
    })
}

/// The shard that `entry` holds, or why it is no shard. Fails if an I/O error leaves that open.
pub(super) fn identify(entry: &Entry) -> Result<std::result::Result<ShardFile, HeaderError>> {
    let location = &entry.location;
    let read = || match entry.stat()? {
        Some(stat) => ShardFile::identify(location, stat),
        None => Ok(Err(HeaderError::Absent)),
    };
    let error = match read() {
        Err(error) => error,
        Ok(found) => return Ok(found),
    };
    // An unreadable file on disk counts as headerless, so that a new shard can replace it. An
    // unreadable hidden file must not count as headerless, because it would then be removed.
    let is_bad_disk = !location.is_remote() && FailureKind::of(&error) != FailureKind::Local;
    match Stage::of(&location.path) {
        _ if error.kind() == ErrorKind::NotFound => Ok(Err(HeaderError::Absent)),
        None if is_bad_disk => Ok(Err(HeaderError::Absent)),
        Some(_) if is_bad_disk => Ok(Err(HeaderError::Refused(error.to_string()))),
        _ => Err(error).on("read", location),
    }
}
