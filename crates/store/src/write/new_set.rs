//! A new set: what it may replace, and its way through the [commit](super::commit).

use std::{
    collections::BTreeSet,
    ffi::OsStr,
    io::{self, ErrorKind},
};

use super::{
    batch::{Batch, Shard, Target},
    folders::{Survey, is_anothers},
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
    /// What was there at the start.
    survey: Survey,
    left: Leftovers,
}

impl<'a> NewSet<'a> {
    /// Begins a shard at each of `locations`.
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
        let mut survey = batch.survey()?;
        let left = Leftovers::judge(&mut survey, &batch.folders, None)?;

        // Without `force`, the only set that may go is one whose encode was killed, and then only
        // for the same content, which `commit` checks.
        let may_replace = options.force || left.account_for(&survey);
        let mut is_fresh = true;
        for old in survey.shards.iter().map(|it| &it.location).chain(&left.unjudged) {
            if !old.is_remote() && old.is_folder() {
                return Err(ErrorKind::IsADirectory.into()).on("replace", old);
            } else if !may_replace {
                return Err(Error::Exists { location: old.clone() });
            }
            is_fresh = false;
        }
        for target in &mut targets {
            // A disk that ignores case may have the name in a spelling that the survey passed over.
            target.replaces = !is_fresh || (options.force && !target.location.is_remote());
        }
        let staging = budget.staging(options.permissions_from.as_deref(), options);
        batch.begin(&targets, Stage::Pending, &staging)?;
        Ok(Self { batch, options, survey, left })
    }

    pub fn replaces(&self) -> bool {
        !self.survey.shards.is_empty()
    }

    /// Makes the shards those of `set`, and puts that in force.
    pub fn commit(mut self, set: Description) -> Result<()> {
        let mut unfinished = self.left.unfinished.iter().flatten();
        if !self.options.force && unfinished.any(|file| file.header.set.digest != set.digest) {
            return Err(Error::Exists { location: self.survey.shards[0].location.clone() });
        }
        let completed = self.batch.complete(set);
        self.options.go_on().and(completed)?;
        self.check_undisturbed()?;
        let superseded = self.settle_leftovers()?;

        if self.batch.shards.iter().all(Shard::is_pending) {
            self.batch.decide()?;
            return self.batch.publish(set, &superseded).map_err(after_decision);
        }
        self.publish_or_retract(set)
    }

    /// Servers have no locks, so there it looks whether another run has been at work since the start.
    fn check_undisturbed(&self) -> Result<()> {
        let files = self.batch.shards.iter().map(|it| &it.file);
        let remote: Vec<_> = files.filter(|it| it.target.is_remote()).collect();
        let Some(first) = remote.first() else { return Ok(()) };
        let disturbed = || busy(&first.target.folder(), self.batch.folders.stem);
        if self.batch.survey()? != self.survey {
            return Err(disturbed());
        }
        self.batch.folders.workers.try_for_each(&remote, |file| {
            let is_gone = file.is_hidden() && !file.place.exists()?;
            if is_gone { Err(disturbed()) } else { Ok(()) }
        })
    }

    /// Finishes what killed runs have begun, or else two sets could each claim to replace the other.
    /// Returns the files that are to go, other than by losing their names to new shards.
    fn settle_leftovers(&mut self) -> Result<Vec<Location>> {
        if !self.survey.pending.is_empty() {
            self.left.clear(&self.batch.folders.entered)?;
        }
        // A set that has since lost too many shards must not displace one that may be whole.
        if let [files] = &mut self.left.unfinished[..]
            && has_enough_shards(files)
        {
            // A folder that cannot be listed has already ended the encode.
            let sees_all = true;
            finish_commit(files, &self.survey, &self.batch.folders, sees_all)?;
            self.survey = self.batch.survey()?;
        }
        let old = self.survey.shards.iter().chain(&self.survey.pending).map(|it| &it.location);
        Ok(old.filter(|it| !self.batch.will_name(it)).cloned().collect())
    }

    /// For a set that replaces nothing, some of whose shards are open uploads. These cannot be left
    /// to a later run, so if one fails, the others are taken back.
    fn publish_or_retract(&mut self, set: Description) -> Result<()> {
        let batch = &mut self.batch;
        let has_pending = batch.shards.iter().any(Shard::is_pending);
        let decided = if has_pending { batch.decide() } else { Ok(()) };
        let published = decided.and_then(|()| batch.publish(set, &[]));
        if published.is_err() {
            let look = |location: &Location| match is_anothers(location, set) {
                // Where Range is ignored, no other run can have read its shard back either.
                Err(Error::Io { error, .. }) if error.kind() == ErrorKind::NotSeekable => {
                    Some(false)
                }
                answer => answer.ok(),
            };
            let retract = |shard: &mut Shard| shard.file.retract(look);
            batch.folders.workers.map(batch.shards.iter_mut().collect(), retract);
        }
        published
    }
}

fn has_enough_shards(files: &[ShardFile]) -> bool {
    let set = files[0].header.set;
    let whole = files.iter().filter(|file| file.stat.len >= set.file_len());
    BTreeSet::from_iter(whole.map(ShardFile::shard)).len() >= set.params().data_shards()
}

fn after_decision(error: Error) -> Error {
    let Error::Io { action, location, error } = error else { return error };
    let text = format!("{error}; the new set is whole and in force, and a repair will tidy it up");
    Error::Io { action, location, error: io::Error::new(error.kind(), text) }
}
