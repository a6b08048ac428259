//! Rebuilds missing shard files and mends damaged ones.

mod targets;

use std::time::Duration;

use self::targets::Work;
use crate::{
    error::{Error, Result},
    format::Stage,
    read::{Job, Losses, Reader, Traffic},
    resources::{Budget, Options, stragglers::GRACE},
    set::{ShardSet, Skipped},
    storage::{Location, distinct},
    write::{Batch, Folders, Leftovers, Target, finish_commit, remove_stale_shards},
};

/// What [`ShardSet::repair`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Repaired {
    /// The files written, each with its shard.
    pub written: Vec<(usize, Location)>,
    /// What was read, and the trouble that was met and is still there.
    pub traffic: Traffic,
    /// The set as it was last searched for, which may be later than it was opened.
    pub found: ShardSet,
}

impl ShardSet {
    /// Rebuilds the [missing](Self::missing) shards and the files with [flaws](crate::ShardFile::flaws),
    /// reading as little as it can. With [`Options::scrub`] it checks everything first and mends
    /// that too. What is only out of reach is never replaced.
    ///
    /// The new files equal the originals byte for byte. If part of one is lost, none is written. If
    /// one cannot be written, the others still are, and the error is [`Error::Partial`].
    pub fn repair(self, options: &Options) -> Result<Repaired> {
        let set = self.wait_for_stragglers(options)?.unwrap_or(self);
        let mut repaired = set.repair_as_found(options)?;
        // A server that was only late may lack a shard too.
        if options.shards.is_none()
            && let Some(set) = repaired.found.with_stragglers(Some(Duration::ZERO))?
        {
            let mut shards = repaired.found.unreachable();
            shards.retain(|shard| set.missing().contains(shard));
            let late = set.repair_as_found(&Options { shards: Some(shards), ..options.clone() })?;
            repaired.written.extend(late.written);
            repaired.traffic.bytes += late.traffic.bytes;
            repaired.traffic.ranges += late.traffic.ranges;
            repaired.found = late.found;
        }
        Ok(repaired)
    }

    /// Waits for the slow servers that the search has left behind if they are needed to tell what to
    /// rebuild. If they would only save traffic, they get a moment more.
    fn wait_for_stragglers(&self, options: &Options) -> Result<Option<Self>> {
        let missing = self.missing();
        let knows_its_work = match (&options.shards, &options.destination) {
            (None, _) => !missing.is_empty(),
            (Some(shards), None) => shards.iter().all(|shard| missing.contains(shard)),
            (Some(_), Some(folder)) => {
                let mut silent = self.outages.iter().map(|it| &it.location);
                silent.all(|it| it != folder && it.folder() != *folder)
            }
        };
        if options.scrub || !self.untidy_folders.is_empty() || !knows_its_work {
            return self.with_stragglers(None);
        }
        let params = self.description.params();
        let lacks_helpers = params.total_shards() - self.absent().len() < params.helpers();
        if lacks_helpers { self.with_stragglers(Some(GRACE)) } else { Ok(None) }
    }

    fn repair_as_found(mut self, options: &Options) -> Result<Repaired> {
        let all: Vec<_> = (0..self.description.params().total_shards()).collect();
        let mut reader = Reader::new(&self, options)?;
        reader.check_lengths(0..self.description.stripes(), &all)?;

        let scrub = |reader: &Reader<'_>| match reader.scrub(Losses::Fail)?.digest_matches {
            Some(true) => Ok(()),
            _ => Err(Error::Digest),
        };
        // Finishing a commit removes the old set, which is worth keeping if this one has rotted.
        if options.scrub && self.is_committing() {
            scrub(&reader)?;
        }
        let mut written = Vec::new();
        if !self.untidy_folders.is_empty() {
            // The reader knows the files by the names that they have now.
            drop(reader);
            written = self.clear_up(options)?;
            reader = Reader::new(&self, options)?;
        }
        if options.scrub {
            scrub(&reader)?;
        }

        let work = self.work(&reader.traffic().damage, options)?;
        if !work.targets.is_empty() {
            let mut failures = self.rebuild(&work, &mut reader, &mut written)?;
            if !failures.is_empty() && written.is_empty() {
                return Err(failures.remove(0));
            } else if !failures.is_empty() {
                return Err(Error::Partial { written, failures });
            }
        }
        let mut traffic = reader.traffic();
        traffic.damage.retain(|damage| !work.does_away_with(&damage.location));
        drop(reader);
        self.skipped.extend(work.left);
        if options.force && options.shards.is_none() {
            self.remove_surplus_strays(options)?;
        }
        Ok(Repaired { written, traffic, found: self })
    }

    /// Deals with the hidden files of killed runs: it finishes this set's commit, and removes what
    /// is worthless. Returns the files that it has renamed.
    fn clear_up(&mut self, options: &Options) -> Result<Vec<(usize, Location)>> {
        let workers = Budget::new(options, self.locations().chain(&self.untidy_folders)).workers();
        let mut renamed = Vec::new();
        if self.is_committing() {
            let homes = distinct(self.locations().map(Location::folder));
            let folders = Folders::visit(&homes, &self.name, workers)?;
            let survey = folders.survey(&[])?;
            let sees_all = self.sees_all();
            renamed = finish_commit(&mut self.files, &survey, &folders, sees_all)?;
        }
        // Litter does a set no harm, so it is no failure if some cannot be cleared.
        let all_folders =
            self.unseen_folder.is_none().then(|| self.named_folders.iter().chain(&self.folders));
        let tidied = Folders::visit(&self.untidy_folders, &self.name, workers)
            .and_then(|folders| Leftovers::tidy(&folders, self.description, all_folders));
        match tidied {
            Ok(markers) => {
                let kept: Vec<_> = markers.into_iter().map(|it| self.kept_marker(it)).collect();
                self.skipped.extend(kept);
            }
            Err(error) => {
                let reason = format!("hidden files are left: {error}");
                self.skipped.push(Skipped { location: self.untidy_folders[0].clone(), reason });
            }
        }
        Ok(renamed)
    }

    /// Removes the stale files that no rebuilt shard replaces, because the old set was wider.
    fn remove_surplus_strays(&mut self, options: &Options) -> Result<()> {
        let mut surplus = self.strays.clone();
        surplus.retain(|file| self.has_number_past_last_shard(file));
        // While the commit is unfinished, the old set may still be whole.
        if surplus.is_empty() || self.is_committing() {
            return Ok(());
        }
        let workers = Budget::new(options, &surplus).workers();
        let folders = distinct(surplus.iter().map(Location::folder));
        let _locks = Folders::visit(&folders, &self.name, workers)?;
        // An encode that has run since the search may have given these names to new shards.
        // The repair itself has just removed the unpublished files.
        let mut published = self.files.iter().filter(|file| !file.is_unpublished());
        if let Some(file) = published.find(|file| file.has_left_set()) {
            return Err(Error::Busy { location: file.location.clone() });
        }
        remove_stale_shards(&surplus, self.description)?;
        self.skipped.retain(|it| !surplus.contains(&it.location));
        Ok(())
    }

    /// Adds the files that it writes to `written`, and returns why it has not written the others.
    fn rebuild(
        &self,
        work: &Work,
        reader: &mut Reader<'_>,
        written: &mut Vec<(usize, Location)>,
    ) -> Result<Vec<Error>> {
        let set = self.description;
        let options = reader.options;
        let at_place = |it: &Target| Target { location: work.place(it), ..*it };
        let targets: Vec<_> = work.targets.iter().map(at_place).collect();
        let places: Vec<_> = targets.iter().map(|it| it.location.clone()).collect();
        reader.budget = Budget::new(options, self.locations().chain(&places))
            .writing(&places, Some(set.file_len()))?;
        let mut buffers = reader.budget.fetch_buffers(&set.layout)?;

        let mut batch = Batch::new(&self.name, reader.budget.workers());
        batch.failures = Some(Vec::new());
        batch.enter(&targets)?;
        if batch.folders.have_stale_locks() || !self.untidy_folders.is_empty() {
            batch.survey()?;
        }
        let model = self.locations().find_map(Location::as_path);
        batch.begin(&targets, Stage::Temporary, &reader.budget.staging(model, options))?;

        let mut wanted: Vec<_> = batch.targets().map(|(shard, _)| shard).collect();
        wanted.dedup();
        let job = |index| Job::whole(set.layout.stripe(index), wanted.clone());
        let store = |buffer: &mut [u8], Job { stripe, .. }: &Job, _| {
            batch.write(set.id, stripe, &stripe.shards(buffer))?;
            options.advance(stripe.content_len() as u64)
        };
        reader.recover_each((0..set.stripes()).map(job), Losses::Fail, &mut buffers, store)?;

        let completed = batch.complete(set);
        options.go_on().and(completed)?;
        reader.check_not_replaced()?;
        batch.publish(set, &work.superseded)?;

        for (target, place) in work.targets.iter().zip(&places) {
            if batch.targets().any(|(_, it)| it == place) {
                written.push((target.shard, target.location.clone()));
            }
        }
        Ok(batch.failures.take().unwrap_or_default())
    }
}
