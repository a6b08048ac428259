//! The folders in which one run writes, and what other runs have, or have left, in them.

use std::{ffi::OsStr, io::ErrorKind};

use super::lock::{Lock, is_abandoned};
use crate::{
    error::{During, Error, Result},
    format::{Description, HeaderError, Stage, hidden_prefix, prefix_of},
    resources::Workers,
    set::ShardFile,
    storage::{Entry, Fault, Location},
};

/// Folders for the output called `stem`. Those on disk are locked.
pub(crate) struct Folders<'a> {
    pub(super) stem: &'a OsStr,
    pub(super) workers: Workers,
    pub(super) entered: Vec<Location>,
    locks: Vec<Lock>,
}

/// The files of others that bear on the output.
#[derive(Default, PartialEq)]
pub(crate) struct Survey {
    /// Those that are named like its shards.
    pub shards: Vec<Entry>,
    /// The pending shards of killed runs, which only the caller can judge.
    pub pending: Vec<Entry>,
}

impl<'a> Folders<'a> {
    pub fn new(stem: &'a OsStr, workers: Workers) -> Self {
        Self { stem, workers, entered: Vec::new(), locks: Vec::new() }
    }

    /// For a run that only clears up. It can still look into a folder that it cannot write to.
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
        // Folders that have only now been made may turn out to be one.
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

    /// Whether a lock shows that a killed run has been in one.
    pub fn have_stale_locks(&self) -> bool {
        self.locks.iter().any(|lock| lock.was_stale)
    }

    /// What they hold beside the caller's `own` files. It also clears them of the temporary files of
    /// killed runs, and fails if a run is at work.
    pub fn survey(&self, own: &[&Location]) -> Result<Survey> {
        let prefix = hidden_prefix(self.stem);
        let locks = self.locks.iter().map(|lock| &lock.location);
        let own: Vec<_> = locks.chain(own.iter().copied()).map(Location::name).collect();
        let list = |folder: &Location| folder.list().on("list", folder);

        let mut survey = Survey::default();
        for listing in self.workers.map(self.entered.iter().collect(), list) {
            for entry in listing? {
                let file = &entry.location;
                let has_prefix = prefix_of(&file.path) == Some(prefix.as_bytes());
                if file.stem() == Some(self.stem) {
                    survey.shards.push(entry);
                } else if has_prefix
                    && !own.contains(&file.name())
                    && is_abandoned(file, self.stem)?
                {
                    match Stage::of(&file.path) {
                        Some(Stage::Pending) => survey.pending.push(entry),
                        _ => file.remove()?,
                    }
                }
            }
        }
        Ok(survey)
    }
}

/// Whether `location` holds a shard, and not one of `set`.
pub(crate) fn is_anothers(location: &Location, set: Description) -> Result<bool> {
    Ok(match identify(&location.clone().into())? {
        Ok(file) => file.header.set != set,
        Err(error) => error != HeaderError::Absent,
    })
}

/// The shard that `entry` holds, or why it is none. Fails if there is no telling.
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
    // A file that its disk cannot read must not stand in the way of a new one. But a hidden one is not
    // called blank, which would get it removed.
    let is_bad_disk = !location.is_remote() && Fault::of(&error) != Fault::Local;
    match Stage::of(&location.path) {
        _ if error.kind() == ErrorKind::NotFound => Ok(Err(HeaderError::Absent)),
        None if is_bad_disk => Ok(Err(HeaderError::Absent)),
        Some(_) if is_bad_disk => Ok(Err(HeaderError::Refused(error.to_string()))),
        _ => Err(error).on("read", location),
    }
}
