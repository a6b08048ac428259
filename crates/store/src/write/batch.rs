//! The shard files that one run writes, up to their [commit](super::commit).

use std::{ffi::OsStr, io::ErrorKind, mem, path::Path};

use super::{
    folders::{Folders, Listing},
    staged::{Staged, sync_folders},
};
use crate::{
    error::{During, Error, Result},
    format::{
        BLOCK_LEN, BlockChecksum, CHECKSUM_LEN, HEADER_LEN, SetId, Stage, Stripe, hidden_prefix,
    },
    resources::Workers,
    storage::{Location, Staging, WRITE_LEN, distinct},
};

/// A shard to write.
#[derive(Clone)]
pub(crate) struct Target {
    pub shard: usize,
    pub location: Location,
    /// Whether an existing file at that location may be replaced.
    pub replaces: bool,
}

pub(super) struct ShardWriter {
    pub index: usize,
    pub file: Staged,
}

/// The staged shard files of one set.
pub(crate) struct Batch<'a> {
    /// By ascending index.
    pub(super) shards: Vec<ShardWriter>,
    /// If this is `Some`, a shard that cannot be written is dropped from the batch and its error is
    /// recorded here, as long as another shard remains. If it is `None`, one failure fails the
    /// whole batch.
    pub failures: Option<Vec<Error>>,
    pub folders: Folders<'a>,
}

impl<'a> Batch<'a> {
    /// For a set called `stem`.
    pub fn new(stem: &'a OsStr, workers: Workers) -> Self {
        Self { shards: Vec::new(), failures: None, folders: Folders::new(stem, workers) }
    }

    /// Creates and locks the folders of `targets`.
    pub fn enter(&mut self, targets: &[Target]) -> Result<()> {
        let folders = distinct(targets.iter().map(|it| it.location.folder()));
        let prepare = |folder: &Location| folder.prepare_for(self.folders.stem);
        let results = self.folders.workers.map(folders.iter().collect(), prepare);
        for (folder, prepared) in folders.iter().zip(results) {
            if let Err(error) = prepared.and_then(|()| self.folders.enter(folder)) {
                self.tolerate(error)?;
            }
        }
        Ok(())
    }

    /// Creates a staged file for each of `targets` whose folder has been entered. Its hidden name
    /// has the suffix of `stage`.
    pub fn begin(&mut self, targets: &[Target], stage: Stage, staging: &Staging<'_>) -> Result<()> {
        for Target { shard, location, replaces } in targets.iter().cloned() {
            if !self.folders.contains(&location.folder()) {
                continue;
            }
            // S3 can rename only by copying, and an upload appears whole or not at all. So an
            // upload needs a hidden name only while an old set still uses the final one.
            let must_keep_old_shard = stage == Stage::Pending && replaces;
            let is_hidden = must_keep_old_shard || !location.is_in_bucket();
            let prefix = format!("{}{shard:02}", hidden_prefix(self.folders.stem));
            match Staged::begin(location, &prefix, is_hidden.then_some(stage), staging) {
                Ok(mut file) => {
                    file.replaces = replaces;
                    self.shards.push(ShardWriter { index: shard, file });
                }
                Err(error) => self.tolerate(error)?,
            }
        }
        // The header is known only at the end.
        self.for_each(|shard| shard.append(&[0; HEADER_LEN]))
    }

    /// The index and the final location of each shard that is still in the batch.
    pub fn targets(&self) -> impl Iterator<Item = (usize, &Location)> {
        self.shards.iter().map(|it| (it.index, &it.file.target))
    }

    /// Whether one of the shards will be published at `location`.
    pub(super) fn will_publish_at(&self, location: &Location) -> bool {
        self.targets().any(|(_, it)| it.name() == location.name() && it.is_in_same_folder(location))
    }

    /// Lists the files that other runs have left in these folders under the same set name.
    pub fn list_existing(&self) -> Result<Listing> {
        self.folders.list_existing(&Vec::from_iter(self.shards.iter().map(|it| &it.file.place)))
    }

    /// Appends one stripe to the files, with block checksums. `shards` is indexed by shard.
    pub fn write(&mut self, id: SetId, stripe: &Stripe, shards: &[&mut [u8]]) -> Result<()> {
        self.for_each(|it| it.write(id, stripe, shards[it.index]))
    }

    pub(super) fn for_each(
        &mut self,
        work: impl Fn(&mut ShardWriter) -> Result<()> + Sync,
    ) -> Result<()> {
        let workers = self.folders.workers;
        if self.failures.is_none() {
            return workers.try_for_each(&mut self.shards, work);
        }
        for result in workers.map(mem::take(&mut self.shards), |mut it| work(&mut it).map(|()| it))
        {
            match result {
                Ok(shard) => self.shards.push(shard),
                Err(error) => self.tolerate(error)?,
            }
        }
        match &mut self.failures {
            Some(failures) if self.shards.is_empty() => Err(failures.remove(0)),
            _ => Ok(()),
        }
    }

    /// Records `error` and goes on, if failures are collected and it affects only one location.
    fn tolerate(&mut self, error: Error) -> Result<()> {
        match (&mut self.failures, &error) {
            (Some(failures), Error::Io { .. } | Error::Exists { .. }) => failures.push(error),
            _ => return Err(error),
        }
        Ok(())
    }

    pub(super) fn sync_folders(&self) -> Result<()> {
        sync_folders(self.shards.iter().map(|it| &it.file.target))
    }
}

impl ShardWriter {
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.sink().append(bytes).on("write", &self.file.target)
    }

    fn write(&mut self, id: SetId, stripe: &Stripe, shard: &[u8]) -> Result<()> {
        let block_checksum = BlockChecksum::new(id, self.index);
        let mut buffer =
            Vec::with_capacity(WRITE_LEN.min(2 * shard.len()) + BLOCK_LEN + CHECKSUM_LEN);
        for block in stripe.blocks(0..shard.len()) {
            let payload = &shard[block.bytes.clone()];
            buffer.extend_from_slice(payload);
            buffer.extend_from_slice(&block_checksum.compute(&block, payload));
            if buffer.len() >= WRITE_LEN || block.bytes.end == shard.len() {
                self.append(&buffer)?;
                buffer.clear();
            }
        }
        Ok(())
    }
}

impl Location {
    /// Durably creates this folder and its parents. Fails if a server cannot hold shards called
    /// `stem`.
    fn prepare_for(&self, stem: &OsStr) -> Result<()> {
        let mut new_folders = Vec::new();
        for path in self.as_path().into_iter().flat_map(Path::ancestors) {
            if path.as_os_str().is_empty() || self.at(path).exists()? {
                break;
            }
            new_folders.push(self.at(path));
        }
        match self.storage.create_folder(&self.path, stem) {
            Ok(()) => sync_folders(&new_folders),
            Err(error) if self.is_remote() && error.kind() == ErrorKind::InvalidInput => {
                Err(Error::argument(format!("{self} cannot hold the shards: {error}")))
            }
            Err(error) => Err(error).on("write to", self),
        }
    }

    /// Tests whether a new shard called `stem` can be written in this file's folder.
    pub(crate) fn can_be_replaced(&self, stem: &OsStr) -> bool {
        if self.is_remote() {
            return self.folder().prepare_for(stem).is_ok();
        }
        let prefix = hidden_prefix(stem);
        Staged::begin(self.clone(), &prefix, Some(Stage::Temporary), &Staging::default()).is_ok()
    }
}
