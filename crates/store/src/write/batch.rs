//! The shard files that one run writes, up to their [commit](super::commit).

use std::{ffi::OsStr, io::ErrorKind, mem, path::Path};

use super::{
    folders::{Folders, Survey},
    staged::{Staged, sync_folders},
};
use crate::{
    error::{During, Error, Result},
    format::{BLOCK_LEN, CHECKSUM_LEN, HEADER_LEN, Seal, SetId, Stage, Stripe, hidden_prefix},
    resources::Workers,
    storage::{Location, Staging, WRITE_LEN, distinct},
};

/// A shard to write.
#[derive(Clone)]
pub(crate) struct Target {
    pub shard: usize,
    pub location: Location,
    /// Whether a file that is there may go.
    pub replaces: bool,
}

pub(super) struct Shard {
    pub index: usize,
    pub file: Staged,
}

/// Shards of one set on their way to their names.
pub(crate) struct Batch<'a> {
    /// Ascending.
    pub(super) shards: Vec<Shard>,
    /// If this is set, a shard that cannot be written is given up and noted here, unless it is the
    /// last. Otherwise it fails them all.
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

    /// Begins a file for each of `targets` whose folder has been entered, under a hidden name of
    /// this `stage`.
    pub fn begin(&mut self, targets: &[Target], stage: Stage, staging: &Staging<'_>) -> Result<()> {
        for Target { shard, location, replaces } in targets.iter().cloned() {
            if !self.folders.contains(&location.folder()) {
                continue;
            }
            // A bucket can only rename by copying, and its uploads appear whole or not at all. So
            // they need a hidden name only to stand beside an old set.
            let is_beside_old_set = stage == Stage::Pending && replaces;
            let is_hidden = is_beside_old_set || !location.is_in_bucket();
            let prefix = format!("{}{shard:02}", hidden_prefix(self.folders.stem));
            match Staged::begin(location, &prefix, is_hidden.then_some(stage), staging) {
                Ok(mut file) => {
                    file.replaces = replaces;
                    self.shards.push(Shard { index: shard, file });
                }
                Err(error) => self.tolerate(error)?,
            }
        }
        // The header is known only at the end.
        self.for_each(|shard| shard.append(&[0; HEADER_LEN]))
    }

    /// Each shard that has not been given up, with its target.
    pub fn targets(&self) -> impl Iterator<Item = (usize, &Location)> {
        self.shards.iter().map(|it| (it.index, &it.file.target))
    }

    /// Whether one of the shards is to get this name.
    pub(super) fn will_name(&self, location: &Location) -> bool {
        self.targets().any(|(_, it)| it.name() == location.name() && it.is_beside(location))
    }

    /// What others have in the same folders under the same name.
    pub fn survey(&self) -> Result<Survey> {
        self.folders.survey(&Vec::from_iter(self.shards.iter().map(|it| &it.file.place)))
    }

    /// Appends to each file its own of the `shards` of `stripe`, with checksums.
    pub fn write(&mut self, id: SetId, stripe: &Stripe, shards: &[&mut [u8]]) -> Result<()> {
        self.for_each(|it| it.write(id, stripe, shards[it.index]))
    }

    pub(super) fn for_each(
        &mut self,
        work: impl Fn(&mut Shard) -> Result<()> + Sync,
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

    /// Notes `error` among the failures, if they are collected and it concerns one place alone.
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

impl Shard {
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.sink().append(bytes).on("write", &self.file.target)
    }

    fn write(&mut self, id: SetId, stripe: &Stripe, shard: &[u8]) -> Result<()> {
        let seal = Seal::new(id, self.index);
        let mut buffer =
            Vec::with_capacity(WRITE_LEN.min(2 * shard.len()) + BLOCK_LEN + CHECKSUM_LEN);
        for block in stripe.blocks(0..shard.len()) {
            let payload = &shard[block.bytes.clone()];
            buffer.extend_from_slice(payload);
            buffer.extend_from_slice(&seal.checksum(&block, payload));
            if buffer.len() >= WRITE_LEN || block.bytes.end == shard.len() {
                self.append(&buffer)?;
                buffer.clear();
            }
        }
        Ok(())
    }
}

impl Location {
    /// Creates this folder and its parents, durably, if it can hold the shards called `stem`.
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

    /// Whether a new shard called `stem` could be written in its place, as far as a try shows.
    pub(crate) fn can_be_replaced(&self, stem: &OsStr) -> bool {
        if self.is_remote() {
            return self.folder().prepare_for(stem).is_ok();
        }
        let prefix = hidden_prefix(stem);
        Staged::begin(self.clone(), &prefix, Some(Stage::Temporary), &Staging::default()).is_ok()
    }
}
