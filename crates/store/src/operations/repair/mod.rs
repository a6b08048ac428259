//! Rebuilds missing shard and damaged shard files.

mod targets;

use std::time::Duration;

use self::targets::RepairPlan;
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
    /// Rebuilds the [missing](Self::missing) shards and the files with
    /// [flaws](crate::ShardFile::flaws), reading as little as it can. With [`Options::scrub`] it checks
    /// everything first, and also repairs damaged blocks. An unreachable shard is never replaced.
    ///
    /// The new files equal the originals byte for byte. If part of one is lost, none is written. If
    /// one cannot be written, the others still are, and the error is [`Error::Partial`].
    pub fn repair(self, options: &Options) -> Result<Repaired> {
        let set = self.wait_for_stragglers(options)?.unwrap_or(self);
        let mut repaired = set.repair_as_found(options)?;
        // A slow server that has responded by now may also lack a shard.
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

    /// Waits for the slow servers that the search did not wait for, if the repair needs them to
    /// know what to rebuild. If they would only save traffic, it waits just a short grace period.
    fn wait_for_stragglers(&self, options: &Options) -> Result<Option<Self>> {
        let missing = self.missing();
        let knows_its_work = match (&options.shards, &options.destination) {
            (None, _) => !missing.is_empty(),
            (Some(shards), None) => shards.iter().all(|shard| missing.contains(shard)),
            (Some(_), Some(folder)) => {
                let mut unreachable = self.outages.iter().map(|it| &it.location);
                unreachable.all(|it| it != folder && it.folder() != *folder)
            }
        };
        if options.scrub || !self.folders_with_leftovers.is_empty() || !knows_its_work {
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
        if options.scrub && self.has_unfinished_commit() {
            scrub(&reader)?;
        }
        let mut written = Vec::new();
        if !self.folders_with_leftovers.is_empty() {
            // The reader knows the files by the names that they have now.
            drop(reader);
            written = self.clean_up(options)?;
            reader = Reader::new(&self, options)?;
        }
        if options.scrub {
            scrub(&reader)?;
        }

        let plan = self.plan_repair(&reader.traffic().damage, options)?;
        if !plan.targets.is_empty() {
            let mut failures = self.rebuild(&plan, &mut reader, &mut written)?;
            if !failures.is_empty() && written.is_empty() {
                return Err(failures.remove(0));
            } else if !failures.is_empty() {
                return Err(Error::Partial { written, failures });
            }
        }
        let mut traffic = reader.traffic();
        traffic.damage.retain(|damage| !plan.removes(&damage.location));
        drop(reader);
        self.skipped.extend(plan.skipped);
        if options.force && options.shards.is_none() {
            self.remove_surplus_stale_files(options)?;
        }
        Ok(Repaired { written, traffic, found: self })
    }

    /// Handles the hidden files of killed runs: finishes this set's commit, and removes orphaned
    /// files. Returns the shards that it has renamed.
    fn clean_up(&mut self, options: &Options) -> Result<Vec<(usize, Location)>> {
        let workers =
            Budget::new(options, self.locations().chain(&self.folders_with_leftovers)).workers();
        let mut renamed = Vec::new();
        if self.has_unfinished_commit() {
            let own_folders = distinct(self.locations().map(Location::folder));
            let folders = Folders::visit(&own_folders, &self.name, workers)?;
            let listing = folders.list_existing(&[])?;
            let everything_is_readable = self.everything_is_readable();
            renamed = finish_commit(&mut self.files, &listing, &folders, everything_is_readable)?;
        }
        // Leftover files do the set no harm, so failing to remove them is only a warning.
        let all_folders =
            self.unseen_folder.is_none().then(|| self.named_folders.iter().chain(&self.folders));
        let cleaned = Folders::visit(&self.folders_with_leftovers, &self.name, workers)
            .and_then(|folders| Leftovers::clean_up(&folders, self.description, all_folders));
        match cleaned {
            Ok(markers) => {
                let kept: Vec<_> = markers.into_iter().map(|it| self.kept_marker(it)).collect();
                self.skipped.extend(kept);
            }
            Err(error) => {
                let reason = format!("hidden files are left: {error}");
                self.skipped
                    .push(Skipped { location: self.folders_with_leftovers[0].clone(), reason });
            }
        }
        Ok(renamed)
    }

    /// Removes the stale files that no rebuilt shard replaces, because the old set was wider.
    fn remove_surplus_stale_files(&mut self, options: &Options) -> Result<()> {
        let mut surplus = self.stale_files.clone();
        surplus.retain(|file| self.has_number_past_last_shard(file));
        // While the commit is unfinished, the old set may still be whole.
        if surplus.is_empty() || self.has_unfinished_commit() {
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
        plan: &RepairPlan,
        reader: &mut Reader<'_>,
        written: &mut Vec<(usize, Location)>,
    ) -> Result<Vec<Error>> {
        let set = self.description;
        let options = reader.options;
        let at_place = |it: &Target| Target { location: plan.place(it), ..*it };
        let targets: Vec<_> = plan.targets.iter().map(at_place).collect();
        let places: Vec<_> = targets.iter().map(|it| it.location.clone()).collect();
        reader.budget = Budget::new(options, self.locations().chain(&places))
            .writing(&places, Some(set.file_len()))?;
        let mut buffers = reader.budget.fetch_buffers(&set.layout)?;

        let mut batch = Batch::new(&self.name, reader.budget.workers());
        batch.failures = Some(Vec::new());
        batch.enter(&targets)?;
        if batch.folders.have_stale_locks() || !self.folders_with_leftovers.is_empty() {
            batch.list_existing()?;
        }
        let model = self.locations().find_map(Location::as_path);
        batch.begin(&targets, Stage::Temporary, &reader.budget.staging(model, options))?;

        let mut wanted: Vec<_> = batch.targets().map(|(shard, _)| shard).collect();
        wanted.dedup();
        let job = |index| Job::whole(set.layout.stripe(index), wanted.clone());
        let store = |buffer: &mut [u8], Job { stripe, .. }: &Job, _| {
            batch.write(set.id, stripe, &stripe.shards(buffer))?;
            options.report_progress(stripe.content_len() as u64)
        };
        reader.recover_each((0..set.stripes()).map(job), Losses::Fail, &mut buffers, store)?;

        let completed = batch.complete(set);
        options.check_cancelled().and(completed)?;
        reader.check_not_replaced()?;
        batch.publish(set, &plan.superseded)?;

        for (target, place) in plan.targets.iter().zip(&places) {
            if batch.targets().any(|(_, it)| it == place) {
                written.push((target.shard, target.location.clone()));
            }
        }
        Ok(batch.failures.take().unwrap_or_default())
    }
}
