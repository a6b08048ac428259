//! Changes to files and folders, with errors that say what was being done.

use std::{ffi::OsStr, io::ErrorKind};

use crate::{
    error::{During, Error, Result},
    format::{Stage, hidden_prefix, shard_name},
    storage::{DiskFile, Location, distinct},
};

impl Location {
    /// Whether anything has this name, even a link to nowhere.
    pub(crate) fn exists(&self) -> Result<bool> {
        if let Some(path) = self.as_path() {
            return Ok(path.symlink_metadata().is_ok());
        }
        match self.stat() {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
            other => other.map(|_| true).on("reach", self),
        }
    }

    pub(crate) fn remove(&self) -> Result<()> {
        match self.storage.remove(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            other => other.on("remove", self),
        }
    }

    /// Whether a new shard called `stem` could be written in its place, as far as a try shows.
    pub(crate) fn can_be_replaced(&self, stem: &OsStr) -> bool {
        match self.as_path() {
            Some(path) => {
                DiskFile::create(path, &hidden_prefix(stem), Stage::Temporary, None).is_ok()
            }
            None => self.folder().prepare_for(stem).is_ok(),
        }
    }

    /// Creates this folder, once it is clear that it can hold the shards called `stem`.
    pub(crate) fn prepare_for(&self, stem: &OsStr) -> Result<()> {
        let refuse = |error| Error::argument(format!("{self} cannot hold the shards: {error}"));
        self.storage.check_name(shard_name(stem, 0).as_ref()).map_err(refuse)?;
        self.storage.create_folder(&self.path, stem).on("write to", self)
    }
}

/// Makes the names of `files` durable.
pub(crate) fn sync_folders<'a>(files: impl IntoIterator<Item = &'a Location>) -> Result<()> {
    let folders = distinct(files.into_iter().map(Location::folder));
    folders.iter().try_for_each(|it| it.storage.sync_folder(&it.path).on("sync", it))
}
