//! The one way in which shards get their names. `docs/architecture.md` states its invariant.
//!
//! A new set takes all three steps: [`complete`](Batch::complete), [`decide`](Batch::decide) and
//! [`publish`](Batch::publish). A repair adds to a set that is in force, and so has nothing to decide.
//! Whoever finds a decided set with pending shards takes the last step for the run that was killed.

use std::{ffi::OsStr, io, mem};

use super::{
    batch::{Batch, Shard},
    folders::identify,
    staged::sync_folders,
};
use crate::{
    error::{Error, Result},
    format::{Description, Header, Stage, is_ready, ready_names},
    storage::Location,
};

impl Batch<'_> {
    /// Step 1: makes each file a whole, durable shard of `set`. No reader counts them yet.
    pub fn complete(&mut self, set: Description) -> Result<()> {
        // A pending shard 0 proves that its set was never decided, which lets a later run clear the
        // others away. So none of them may be whole before it is.
        let has_proof = self.shards[0].is_proof();
        if has_proof {
            self.shards[0].complete(set)?;
            sync_folders([&self.shards[0].file.target])?;
        }
        self.for_each(|shard| if shard.is_proof() { Ok(()) } else { shard.complete(set) })
    }

    /// Step 2: puts a new set in force by publishing its shard 0. Readers then count its pending
    /// shards too.
    pub(super) fn decide(&mut self) -> Result<()> {
        // The pending shards must survive whatever shard 0 survives.
        self.sync_folders()?;

        let first = &mut self.shards[0];
        let outcome = first.secure(self.folders.stem).and_then(|()| first.file.publish());
        // A call that fails may have been carried out, and on a server it may be yet.
        let place = &first.file.place;
        let is_undecided =
            outcome.is_err() && !place.is_remote() && place.exists().unwrap_or(false);
        if !is_undecided {
            self.shards.iter_mut().for_each(|shard| shard.file.keep());
        }
        outcome?;

        // Else a power cut could bring back a pending shard 0, a false proof, beside published ones.
        sync_folders([&self.shards[0].file.target])
    }

    /// Step 3: gives the shards of `set`, which is in force, their names, and removes the files that
    /// they have `superseded`.
    pub fn publish(&mut self, set: Description, superseded: &[Location]) -> Result<()> {
        // While any of an old set is left, a pending shard must say which set is the new one.
        let last = self.shards.pop_if(|it| it.is_pending() && !superseded.is_empty());

        let stem = self.folders.stem;
        self.for_each(|shard| {
            // A pending shard counts already, and any other only once it has a name.
            if !shard.is_pending() {
                shard.secure(stem)?;
            }
            shard.file.publish()
        })?;
        self.sync_folders()?;
        if self.failures.as_ref().is_some_and(|failures| !failures.is_empty()) {
            return Ok(());
        }

        for location in superseded {
            // Two URLs may lead to one folder, and then an old name may have passed to a new shard.
            let is_named = Stage::of(&location.path).is_none() && !is_ready(&location.path);
            if !(is_named && holds(location, set)?) {
                location.remove()?;
            }
        }
        sync_folders(superseded)?;

        if let Some(mut last) = last {
            last.file.publish()?;
            sync_folders([&last.file.target])?;
            self.shards.push(last);
        }
        Ok(())
    }
}

impl Drop for Batch<'_> {
    /// Takes back the files that are neither kept nor published.
    fn drop(&mut self) {
        let mut others = mem::take(&mut self.shards);
        let mut proof = others.extract_if(.., |it| it.is_proof()).next();

        // Undoing an upload takes a request, and servers that hang should not be waited for in turn.
        let places: Vec<_> = others.iter().map(|it| it.file.place.clone()).collect();
        let discarded = self.folders.workers.map(others, |mut it| it.file.discard());
        if let Some(proof) = &mut proof {
            let synced = sync_folders(&places);
            if synced.is_err() || discarded.iter().any(Result::is_err) {
                proof.file.keep();
            }
        }
    }
}

impl Shard {
    pub fn is_pending(&self) -> bool {
        Stage::of(&self.file.place.path) == Some(Stage::Pending)
    }

    fn is_proof(&self) -> bool {
        self.index == 0 && self.is_pending()
    }

    fn complete(&mut self, set: Description) -> Result<()> {
        let header = Header { set, shard: self.index }.to_bytes();
        self.append(&header)?;
        self.file.complete(&header)
    }

    /// WebDAV deletes the target of a rename first, and may then fail. So a hidden shard that would
    /// replace a file there first takes a free name under which readers count it.
    fn secure(&mut self, stem: &OsStr) -> Result<()> {
        let file = &mut self.file;
        let is_hidden = Stage::of(&file.place.path).is_some();
        let is_on_webdav = file.target.is_remote() && !file.target.is_in_bucket();
        if is_hidden && file.replaces && is_on_webdav {
            file.rename(free_ready_name(&file.target.folder(), stem, self.index)?, false)?;
        }
        Ok(())
    }
}

pub(super) fn free_ready_name(folder: &Location, stem: &OsStr, shard: usize) -> Result<Location> {
    for name in ready_names(stem, shard) {
        let location = folder.at(folder.path.join(name));
        if !location.exists()? {
            return Ok(location);
        }
    }
    let error = io::Error::other("ten earlier copies of it are still waiting to be renamed");
    Err(Error::io("create", &folder.shard(stem, shard), error))
}

pub(super) fn holds(location: &Location, set: Description) -> Result<bool> {
    Ok(identify(&location.clone().into())?.is_ok_and(|file| file.header.set == set))
}
