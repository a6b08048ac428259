//! Which files a repair writes, and where.

use crate::{
    error::{Error, Result},
    read::Damage,
    resources::Options,
    set::{Flaw, ShardFile, ShardSet, Skipped},
    storage::Location,
    write::{Target, holds_other_set},
};

/// What a repair is to do.
#[derive(Default)]
pub(super) struct RepairPlan {
    /// The files to write, by ascending shard. A file behind a symbolic link is listed by the link.
    pub targets: Vec<Target>,
    /// The targets that replace a damaged file of this set.
    pub rewritten: Vec<Location>,
    /// The unpublished files of an interrupted run. They are removed once the targets replace them.
    pub superseded: Vec<Location>,
    /// The files that have to stay as they are, and why.
    pub skipped: Vec<Skipped>,
}

impl RepairPlan {
    fn rewrite(&mut self, file: &ShardFile) {
        if !self.rewritten.contains(&file.location) {
            let location = file.location.clone();
            self.rewritten.push(location.clone());
            self.targets.push(Target { shard: file.shard(), location, replaces: true });
        }
    }

    /// Whether the file that is at `location` now will be gone.
    pub fn removes(&self, location: &Location) -> bool {
        self.superseded.contains(location) || self.targets.iter().any(|it| it.location == *location)
    }

    /// Where the bytes of `target` go.
    pub fn place(&self, target: &Target) -> Location {
        let location = &target.location;
        if self.rewritten.contains(location) { location.resolved() } else { location.clone() }
    }
}

impl ShardSet {
    pub(super) fn plan_repair(&self, damage: &[Damage], options: &Options) -> Result<RepairPlan> {
        let is_chosen = |shard| options.shards.as_ref().is_none_or(|it| it.contains(&shard));
        let is_sound = |file: &ShardFile| {
            let is_whole = file.flaws.iter().all(|&flaw| flaw == Flaw::Unpublished);
            is_whole && damage.iter().all(|it| it.location != file.location)
        };
        let mut plan = RepairPlan::default();
        for file in self.files.iter().filter(|file| is_chosen(file.shard())) {
            if file.is_pending() && is_sound(file) && !self.everything_is_readable() {
                plan.skipped.push(self.kept_marker(file.location.clone()));
            } else if file.is_unpublished() {
                self.supersede(file, &mut plan, options)?;
            } else if !is_sound(file) {
                plan.rewrite(file);
            }
        }

        let mut new = match (&options.shards, &options.destination) {
            (None, _) => self.missing(),
            (Some(_), None) => self.absent(),
            (Some(_), Some(_)) => (0..self.description.params().total_shards()).collect(),
        };
        new.retain(|&shard| is_chosen(shard));
        if let Some(folder) = &options.destination {
            // A file in that very folder stays a target, and fails with the reason.
            let is_there = |location: &Location| location.folder().is_same_place(folder);
            for target in std::mem::take(&mut plan.targets) {
                if is_there(&target.location) || plan.place(&target).can_be_replaced(&self.name) {
                    plan.targets.push(target);
                } else {
                    new.push(target.shard);
                    plan.superseded.retain(|it| !it.is_in_same_folder(&target.location));
                    let reason = format!("it cannot be written, so its repair goes to {folder}");
                    plan.skipped.push(Skipped { location: target.location, reason });
                }
            }
            new.sort_unstable();
            new.dedup();
            for file in self.files.iter().filter(|it| is_there(&it.location)) {
                new.retain(|&shard| shard != file.shard());
            }
        }

        let mut placed: Vec<_> =
            self.files.iter().map(|it| (it.shard(), it.location.folder())).collect();
        for shard in new {
            let folder =
                options.destination.as_ref().unwrap_or_else(|| self.folder_for(shard, &placed));
            if options.destination.is_none() && !options.force {
                self.check_not_filling_a_mount_point(folder)?;
            }
            plan.targets.push(self.new_file(folder, shard, &plan, options)?);
            placed.push((shard, folder.clone()));
        }
        plan.targets.sort_by_key(|target| target.shard);
        Ok(plan)
    }

    /// An empty `folder` may be the mount point of a disk on which a newer set is committed. With a
    /// shard in it, later commands would take it for that disk, and a recode would then destroy the
    /// newer set.
    fn check_not_filling_a_mount_point(&self, folder: &Location) -> Result<()> {
        let Some(pending) = &self.possible_successor else { return Ok(()) };
        let mut files = self.locations().chain(&self.stale_files);
        if files.any(|file| file.folder().is_same_place(folder)) {
            return Ok(());
        }
        let problem = format!(
            "{folder} has none of the shards, and {pending} may belong to a newer set that was \
             committed on its disk; mount that disk, or force the repair if it is gone for good"
        );
        Err(Error::Unreachable { problem, outages: self.outages.clone() })
    }

    /// The notice for a commit marker that has to stay while part of the set cannot be read.
    pub(super) fn kept_marker(&self, location: Location) -> Skipped {
        let until = match &self.unseen_folder {
            Some(folder) => format!("{folder} can be read and is not empty; mount its disk first"),
            None => "all files of this name can be read".to_owned(),
        };
        let reason = format!(
            "it stays hidden, and records how far an interrupted encode got, until {until}; then \
             repair again, and leave out what is gone for good"
        );
        Skipped { location, reason }
    }

    /// Plans to replace an unpublished file. It is rebuilt and not just renamed: it may have rotted
    /// since it was written, and the file that it was to replace may hold the blocks that it has
    /// lost.
    fn supersede(&self, file: &ShardFile, plan: &mut RepairPlan, options: &Options) -> Result<()> {
        plan.superseded.push(file.location.clone());
        let shard = file.shard();
        let is_copy =
            |index: usize, it: &Location| index == shard && it.is_in_same_folder(&file.location);
        let mut published = self.files.iter().filter(|it| !it.is_unpublished());
        if let Some(copy) = published.find(|it| is_copy(it.shard(), &it.location)) {
            plan.rewrite(copy);
        } else if !plan.targets.iter().any(|it| is_copy(it.shard, &it.location)) {
            plan.targets.push(self.new_file(&file.location.folder(), shard, plan, options)?);
        }
        Ok(())
    }

    /// A target for `shard` in `folder`, under its usual name. If another shard needs that name, it
    /// gets the first free number past the set's last shard.
    fn new_file(
        &self,
        folder: &Location,
        shard: usize,
        plan: &RepairPlan,
        options: &Options,
    ) -> Result<Target> {
        let usual = folder.shard(&self.name, shard);
        let mut known = self.locations().chain(self.outages.iter().map(|it| &it.location));
        if !known.any(|it| it.is_same_place(&usual)) {
            let exists = usual.exists()?;
            if exists && !options.force {
                return Err(Error::Exists { location: usual });
            }
            // It is looked at anew, since a repair of another set may have put it there meanwhile.
            let is_stale = self.stale_files.iter().any(|it| it.is_same_place(&usual));
            if !exists || is_stale || !holds_other_set(&usual, self.description)? {
                return Ok(Target { shard, location: usual, replaces: exists });
            }
        }
        for number in self.description.params().total_shards()..100 {
            let spare = folder.shard(&self.name, number);
            if plan.targets.iter().all(|it| it.location != spare) && !spare.exists()? {
                return Ok(Target { shard, location: spare, replaces: false });
            }
        }
        Err(Error::argument(format!("{usual} holds another shard; rename it")))
    }
}
