//! Writes a new set: checks what it may replace, and takes it through the [commit](super::commit).

use std::{
    collections::BTreeSet,
    ffi::OsStr,
    io::{self, ErrorKind},
};

use super::{
    batch::{Batch, ShardWriter, Target},
    folders::{Listing, holds_other_set},
    leftovers::{Leftovers, finish_commit},
    lock::busy,
};
use crate::{
    error::{During, Error, Result},
    format::{Description, Stage},
    resources::{Budget, Options},
    set::ShardFile,
    storage::Location,
};

pub(crate) struct NewSet<'a> {
    pub batch: Batch<'a>,
    options: &'a Options,
    /// The files that were in the folders at the start.
    listing: Listing,
    leftovers: Leftovers,
}

impl<'a> NewSet<'a> {
    /// Creates a staged shard for each of `locations`.
    pub fn begin(
        locations: &[Location],
        stem: &'a OsStr,
        budget: &Budget,
        options: &'a Options,
    ) -> Result<Self> {
        let target = |(shard, location)| Target { shard, location, replaces: false };
        let mut targets: Vec<_> = locations.iter().cloned().enumerate().map(target).collect();
        let mut batch = Batch::new(stem, budget.workers());
        batch.enter(&targets)?;
        let mut listing = batch.list_existing()?;
        let leftovers = Leftovers::classify(&mut listing, &batch.folders, None)?;

        // Without `force`, an encode may replace only a set whose own encode was killed, and only
        // with the same content. `commit` checks the content.
        let may_replace = options.force || leftovers.account_for(&listing);
        let mut is_fresh = true;
        for old in listing.shards.iter().map(|it| &it.location).chain(&leftovers.undetermined) {
            if !old.is_remote() && old.is_folder() {
                return Err(ErrorKind::IsADirectory.into()).on("replace", old);
            } else if !may_replace {
                return Err(Error::Exists { location: old.clone() });
            }
            is_fresh = false;
        }
        for target in &mut targets {
            // A case-insensitive disk may hold the name in a spelling that the listing did not
            // match.
            target.replaces = !is_fresh || (options.force && !target.location.is_remote());
        }
        let staging = budget.staging(options.permissions_from.as_deref(), options);
        batch.begin(&targets, Stage::Pending, &staging)?;
        Ok(Self { batch, options, listing, leftovers })
    }

    pub fn replaces(&self) -> bool {
        !self.listing.shards.is_empty()
    }

    /// Writes the headers of `set` to the shards, and commits it.
    pub fn commit(mut self, set: Description) -> Result<()> {
        let mut unfinished = self.leftovers.unfinished.iter().flatten();
        if !self.options.force && unfinished.any(|file| file.header.set.digest != set.digest) {
            return Err(Error::Exists { location: self.listing.shards[0].location.clone() });
        }
        let completed = self.batch.complete(set);
        self.options.check_cancelled().and(completed)?;
        self.check_no_concurrent_writer()?;
        let superseded = self.settle_leftovers()?;

        if self.batch.shards.iter().all(ShardWriter::is_pending) {
            self.batch.commit()?;
            return self.batch.publish(set, &superseded).map_err(after_commit);
        }
        self.publish_or_roll_back(set)
    }

    /// Servers have no locks. So this lists them again, and fails if another run has changed
    /// anything.
    fn check_no_concurrent_writer(&self) -> Result<()> {
        let files = self.batch.shards.iter().map(|it| &it.file);
        let remote: Vec<_> = files.filter(|it| it.target.is_remote()).collect();
        let Some(first) = remote.first() else { return Ok(()) };
        let disturbed = || busy(&first.target.folder(), self.batch.folders.stem);
        if self.batch.list_existing()? != self.listing {
            return Err(disturbed());
        }
        self.batch.folders.workers.try_for_each(&remote, |file| {
            let is_gone = file.is_hidden() && !file.place.exists()?;
            if is_gone { Err(disturbed()) } else { Ok(()) }
        })
    }

    /// Finishes or removes what killed runs have left. Otherwise two sets could both have pending
    /// shards, and each would claim to replace the other. Returns the old files that must be
    /// removed because no new shard takes their names.
    fn settle_leftovers(&mut self) -> Result<Vec<Location>> {
        if !self.listing.pending.is_empty() {
            self.leftovers.clear(&self.batch.folders.entered)?;
        }
        // Finishing a commit removes the older set, which may be whole. So it is done only if the
        // newer set still has enough shards.
        if let [files] = &mut self.leftovers.unfinished[..]
            && has_enough_shards(files)
        {
            // A folder that cannot be listed has already ended the encode.
            let everything_is_readable = true;
            finish_commit(files, &self.listing, &self.batch.folders, everything_is_readable)?;
            self.listing = self.batch.list_existing()?;
        }
        let old = self.listing.shards.iter().chain(&self.listing.pending).map(|it| &it.location);
        Ok(old.filter(|it| !self.batch.will_publish_at(it)).cloned().collect())
    }

    /// Publishes a set that replaces nothing, and has shards that are open uploads to S3. No later
    /// run can finish an upload, so if one shard fails, all are rolled back.
    fn publish_or_roll_back(&mut self, set: Description) -> Result<()> {
        let batch = &mut self.batch;
        let has_pending = batch.shards.iter().any(ShardWriter::is_pending);
        let committed = if has_pending { batch.commit() } else { Ok(()) };
        let published = committed.and_then(|()| batch.publish(set, &[]));
        if published.is_err() {
            let look = |location: &Location| match holds_other_set(location, set) {
                // This server ignores Range, so no other run can have verified an upload there. The
                // file must be this run's.
                Err(Error::Io { error, .. }) if error.kind() == ErrorKind::NotSeekable => {
                    Some(false)
                }
                answer => answer.ok(),
            };
            let roll_back = |shard: &mut ShardWriter| shard.file.roll_back(look);
            batch.folders.workers.map(batch.shards.iter_mut().collect(), roll_back);
        }
        published
    }
}

fn has_enough_shards(files: &[ShardFile]) -> bool {
    let set = files[0].header.set;
    let whole = files.iter().filter(|file| file.stat.len >= set.file_len());
    BTreeSet::from_iter(whole.map(ShardFile::shard)).len() >= set.params().data_shards()
}

fn after_commit(error: Error) -> Error {
    let Error::Io { action, location, error } = error else { return error };
    let text = format!("{error}; the new set is whole and committed, and a repair will clean up");
    Error::Io { action, location, error: io::Error::new(error.kind(), text) }
}
