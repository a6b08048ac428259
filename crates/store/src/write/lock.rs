//! Keeps two runs from writing one set into one folder on disk, without listing that folder.

use std::{
    ffi::OsStr,
    fs::{self, File, TryLockError},
    io::ErrorKind,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use crate::{
    error::{During, Error, Result},
    format::{Stage, hidden_prefix},
};

/// A temporary file of a fixed name, which is locked until it is dropped.
pub(super) struct Lock {
    path: PathBuf,
    _file: File,
    /// Whether a killed run has left it, and so perhaps more.
    pub was_stale: bool,
}

impl Lock {
    pub fn name(stem: &OsStr) -> PathBuf {
        format!(".{}lock{}", hidden_prefix(stem), Stage::Temporary.suffix()).into()
    }

    pub fn take(folder: &Path, stem: &OsStr) -> Result<Self> {
        let path = folder.join(Self::name(stem));
        let busy = || Error::Busy { location: folder.join(stem).into() };
        // NFS locks only what is open for writing, but another user's file may not be.
        let open = || File::options().write(true).open(&path).or_else(|_| File::open(&path));
        let (opened, was_stale) = match File::create_new(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => (open(), true),
            other => (other, false),
        };
        let file = match opened {
            Err(error) if was_stale && error.kind() == ErrorKind::NotFound => return Err(busy()),
            other => other.on("write to", &folder.into())?,
        };
        // Where locks are unsupported, runs are not kept apart.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(busy());
        }
        // Its last holder may have removed it just before letting go.
        match (file.metadata(), fs::metadata(&path)) {
            (Ok(held), Ok(named)) if held.ino() == named.ino() => {
                Ok(Self { path, _file: file, was_stale })
            }
            _ => Err(busy()),
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // If this fails, the next run takes it over.
        let _ = fs::remove_file(&self.path);
    }
}
