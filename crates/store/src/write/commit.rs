//! The commit protocol, by which all shards get their final names. `docs/architecture.md` states
//! its invariant.
//!
//! A new set takes three steps: [`complete`](Batch::complete), [`commit`](Batch::commit) and
//! [`publish`](Batch::publish). A repair adds shards to a set that is already committed, so it
//! skips the second step. A run that finds a committed set with pending shards takes the last step
//! on behalf of the run that was killed.

use std::{ffi::OsStr, io, mem};

use super::{
    batch::{Batch, ShardWriter},
    folders::identify,
    staged::sync_folders,
};
use crate::{
    error::{Error, Result},
    format::{Description, Header, Stage, is_ready, ready_names},
    storage::Location,
};

impl Batch<'_> {
    /// Step 1: makes each file a whole, durable shard of `set`. Readers still ignore them.
    pub fn complete(&mut self, set: Description) -> Result<()> {
        // A pending shard 0 is the commit marker: it shows that its set was never committed, so a
        // later run may remove the other shards. The marker must therefore be durable before any of
        // them is whole.
        let has_marker = self.shards[0].is_commit_marker();
        if has_marker {
            self.shards[0].complete(set)?;
            sync_folders([&self.shards[0].file.target])?;
        }
        self.for_each(|shard| if shard.is_commit_marker() { Ok(()) } else { shard.complete(set) })
    }

    /// Step 2: commits a new set by publishing its shard 0. From then on, readers also use the
    /// set's pending shards.
    pub(super) fn commit(&mut self) -> Result<()> {
        // If shard 0 survives a power cut under its final name, the pending shards must survive
        // too.
        self.sync_folders()?;

        let first = &mut self.shards[0];
        let outcome =
            first.move_to_ready_name(self.folders.stem).and_then(|()| first.file.publish());
        // A rename that reports an error may still have happened, and a server may yet carry it
        // out. So the shards are kept, unless a disk shows that shard 0 is still pending.
        let place = &first.file.place;
        let is_uncommitted =
            outcome.is_err() && !place.is_remote() && place.exists().unwrap_or(false);
        if !is_uncommitted {
            self.shards.iter_mut().for_each(|shard| shard.file.keep());
        }
        outcome?;

        // Without this sync, a power cut could make shard 0 pending again while other shards are
        // published. That would mark a committed set as uncommitted.
        sync_folders([&self.shards[0].file.target])
    }

    /// Step 3: gives the shards of the committed `set` their final names, and removes the
    /// `superseded` files.
    pub fn publish(&mut self, set: Description, superseded: &[Location]) -> Result<()> {
        // One shard stays pending until the old set is gone. It tells readers which set is the
        // newer one.
        let last = self.shards.pop_if(|it| it.is_pending() && !superseded.is_empty());

        let stem = self.folders.stem;
        self.for_each(|shard| {
            // Readers already use a pending shard. They ignore a repair's temporary file, so that
            // must get a visible name before it replaces anything.
            if !shard.is_pending() {
                shard.move_to_ready_name(stem)?;
            }
            shard.file.publish()
        })?;
        self.sync_folders()?;
        if self.failures.as_ref().is_some_and(|failures| !failures.is_empty()) {
            return Ok(());
        }

        for location in superseded {
            // Two URLs may lead to one folder. A superseded name may then hold a new shard by now.
            let is_named = Stage::of(&location.path).is_none() && !is_ready(&location.path);
            if !(is_named && holds_set(location, set)?) {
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
    /// Removes the files that are neither kept nor published. The commit marker goes last, and
    /// stays if the removal of another shard is in doubt.
    fn drop(&mut self) {
        let mut others = mem::take(&mut self.shards);
        let mut marker = others.extract_if(.., |it| it.is_commit_marker()).next();

        // Removing an upload takes a request. These run in parallel, so that timeouts do not add
        // up.
        let places: Vec<_> = others.iter().map(|it| it.file.place.clone()).collect();
        let discarded = self.folders.workers.map(others, |mut it| it.file.discard());
        if let Some(marker) = &mut marker {
            let synced = sync_folders(&places);
            if synced.is_err() || discarded.iter().any(Result::is_err) {
                marker.file.keep();
            }
        }
    }
}

impl ShardWriter {
    pub fn is_pending(&self) -> bool {
        Stage::of(&self.file.place.path) == Some(Stage::Pending)
    }

    fn is_commit_marker(&self) -> bool {
        self.index == 0 && self.is_pending()
    }

    fn complete(&mut self, set: Description) -> Result<()> {
        let header = Header { set, shard: self.index }.to_bytes();
        self.append(&header)?;
        self.file.complete(&header)
    }

    /// A WebDAV rename deletes its target first, and may then fail. So a hidden shard that will
    /// replace a file on WebDAV first moves to an unused `.ready` name, where readers find it.
    fn move_to_ready_name(&mut self, stem: &OsStr) -> Result<()> {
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

pub(super) fn holds_set(location: &Location, set: Description) -> Result<bool> {
    Ok(identify(&location.clone().into())?.is_ok_and(|file| file.header.set == set))
}
