//! Which files a repair writes, and where.

use crate::{
    error::{Error, Result},
    read::Damage,
    resources::Options,
    set::{Flaw, ShardFile, ShardSet, Skipped},
    storage::Location,
    write::{Target, is_anothers},
};

/// What a repair is to do.
#[derive(Default)]
pub(super) struct Work {
    /// By ascending shard. A file behind a link is still known by the link.
    pub targets: Vec<Target>,
    /// Those of them where a damaged shard is now.
    pub mended: Vec<Location>,
    /// The files that an interrupted run has left without their names, whose shards are among the
    /// targets.
    pub superseded: Vec<Location>,
    /// The files that have to stay as they are, and why.
    pub left: Vec<Skipped>,
}

impl Work {
    fn mend(&mut self, file: &ShardFile) {
        if !self.mended.contains(&file.location) {
            let location = file.location.clone();
            self.mended.push(location.clone());
            self.targets.push(Target { shard: file.shard(), location, replaces: true });
        }
    }

    /// Whether the file that is at `location` now will be gone.
    pub fn does_away_with(&self, location: &Location) -> bool {
        self.superseded.contains(location) || self.targets.iter().any(|it| it.location == *location)
    }

    /// Where the bytes of `target` go.
    pub fn place(&self, target: &Target) -> Location {
        let location = &target.location;
        if self.mended.contains(location) { location.resolved() } else { location.clone() }
    }
}

impl ShardSet {
    pub(super) fn work(&self, damage: &[Damage], options: &Options) -> Result<Work> {
        let is_chosen = |shard| options.shards.as_ref().is_none_or(|it| it.contains(&shard));
        let is_sound = |file: &ShardFile| {
            let is_whole = file.flaws.iter().all(|&flaw| flaw == Flaw::Unpublished);
            is_whole && damage.iter().all(|it| it.location != file.location)
        };
        let mut work = Work::default();
        for file in self.files.iter().filter(|file| is_chosen(file.shard())) {
            if file.is_pending() && is_sound(file) && !self.sees_all() {
                work.left.push(self.kept_marker(file.location.clone()));
            } else if file.is_unpublished() {
                self.supersede(file, &mut work, options)?;
            } else if !is_sound(file) {
                work.mend(file);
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
            for target in std::mem::take(&mut work.targets) {
                if is_there(&target.location) || work.place(&target).can_be_replaced(&self.name) {
                    work.targets.push(target);
                } else {
                    new.push(target.shard);
                    work.superseded.retain(|it| !it.is_beside(&target.location));
                    let reason = format!("it cannot be written, so its repair goes to {folder}");
                    work.left.push(Skipped { location: target.location, reason });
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
                options.destination.as_ref().unwrap_or_else(|| self.home_for(shard, &placed));
            work.targets.push(self.new_file(folder, shard, &work, options)?);
            placed.push((shard, folder.clone()));
        }
        work.targets.sort_by_key(|target| target.shard);
        Ok(work)
    }

    /// The notice for a commit marker that has to stay while part of the set is out of sight.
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

    /// An unpublished file is copied and not renamed: it may have rotted since it was written, and
    /// the file that it was to replace may have what it has lost.
    fn supersede(&self, file: &ShardFile, work: &mut Work, options: &Options) -> Result<()> {
        work.superseded.push(file.location.clone());
        let shard = file.shard();
        let is_twin = |index: usize, it: &Location| index == shard && it.is_beside(&file.location);
        let mut published = self.files.iter().filter(|it| !it.is_unpublished());
        if let Some(twin) = published.find(|it| is_twin(it.shard(), &it.location)) {
            work.mend(twin);
        } else if !work.targets.iter().any(|it| is_twin(it.shard, &it.location)) {
            work.targets.push(self.new_file(&file.location.folder(), shard, work, options)?);
        }
        Ok(())
    }

    /// A file for `shard` in `folder`, under its usual name. If that is needed for something else,
    /// it gets the first number past the set's that no file has or is about to have.
    fn new_file(
        &self,
        folder: &Location,
        shard: usize,
        work: &Work,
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
            let is_stray = self.strays.iter().any(|it| it.is_same_place(&usual));
            if !exists || is_stray || !is_anothers(&usual, self.description)? {
                return Ok(Target { shard, location: usual, replaces: exists });
            }
        }
        for number in self.description.params().total_shards()..100 {
            let spare = folder.shard(&self.name, number);
            if work.targets.iter().all(|it| it.location != spare) && !spare.exists()? {
                return Ok(Target { shard, location: spare, replaces: false });
            }
        }
        Err(Error::argument(format!("{usual} holds another shard; rename it")))
    }
}
