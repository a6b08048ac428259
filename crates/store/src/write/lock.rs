//! Keeps two runs from writing one set into one folder on disk, without listing that folder.
//!
//! A lock lasts as long as its process, and so tells the files of a running writer from the
//! leftovers of a killed one. Servers have no such locks.

use std::{ffi::OsStr, io::ErrorKind};

use crate::{
    error::{During, Error, Result},
    format::{Stage, hidden_prefix},
    storage::{Location, Source},
};

/// A temporary file of a fixed name, which is locked until it is dropped.
pub(super) struct Lock {
    pub location: Location,
    /// `None` if the file system has no locks. Concurrent runs are then not detected.
    _file: Option<Box<dyn Source>>,
    /// Whether a killed run has left this lock file, and so perhaps other leftover files.
    pub was_stale: bool,
}

impl Lock {
    /// Locks the set name `stem` in `folder`, which must be on disk.
    pub fn take(folder: &Location, stem: &OsStr) -> Result<Self> {
        let name = format!(".{}lock{}", hidden_prefix(stem), Stage::Temporary.suffix());
        let location = folder.at(folder.path.join(name));
        let was_stale = location.exists()?;
        let file = match location.storage.lock(&location.path, false) {
            Ok(file) => Some(file),
            Err(error) => match error.kind() {
                ErrorKind::Unsupported => None,
                ErrorKind::WouldBlock => return Err(busy(folder, stem)),
                ErrorKind::NotFound if was_stale => return Err(busy(folder, stem)),
                _ => return Err(error).on("write to", folder),
            },
        };
        Ok(Self { location, _file: file, was_stale })
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // If the removal fails, the next run takes the lock file over.
        let _ = self.location.remove();
    }
}

/// Whether the process that wrote the hidden `file` has ended. On a server that is assumed. Fails
/// if the process is known to be running.
pub(super) fn is_abandoned(file: &Location, stem: &OsStr) -> Result<bool> {
    if file.is_remote() {
        return Ok(true);
    }
    let locked = match file.stat() {
        Ok(None) => return Ok(false),
        regular => regular.and_then(|_| file.storage.lock(&file.path, true)),
    };
    let Err(error) = locked else { return Ok(true) };
    match error.kind() {
        ErrorKind::WouldBlock => Err(busy(&file.folder(), stem)),
        ErrorKind::NotFound | ErrorKind::PermissionDenied | ErrorKind::Unsupported => Ok(false),
        _ => Err(error).on("read", file),
    }
}

pub(super) fn busy(folder: &Location, stem: &OsStr) -> Error {
    Error::Busy { location: folder.at(folder.path.join(stem)) }
}
