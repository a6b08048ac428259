//! Which files a repair writes, and where.

use crate::{
    error::{Error, Result},
    read::Damage,
    resources::Options,
    set::{ShardFile, ShardSet},
    storage::Location,
};

/// A file to write.
pub(super) struct Target {
    pub shard: usize,
    pub location: Location,
    /// Whether a damaged shard is there now, which may be behind a link.
    pub is_mending: bool,
}

impl Target {
    /// Where the bytes go.
    pub fn place(&self) -> Location {
        if self.is_mending { self.location.resolved() } else { self.location.clone() }
    }
}

impl ShardSet {
    /// By ascending shard.
    pub(super) fn targets(&self, damage: &[Damage], options: &Options) -> Result<Vec<Target>> {
        let is_chosen = |shard| options.shards.as_ref().is_none_or(|it| it.contains(&shard));
        let needs_mending = |file: &&ShardFile| {
            !file.flaws.is_empty() || damage.iter().any(|it| it.location == file.location)
        };
        let mend = |file: &ShardFile| Target {
            shard: file.shard(),
            location: file.location.clone(),
            is_mending: true,
        };
        let chosen = self.files.iter().filter(|file| is_chosen(file.shard()));
        let mut targets: Vec<_> = chosen.filter(needs_mending).map(mend).collect();

        let mut new = match (&options.shards, &options.destination) {
            (None, _) => self.missing(),
            (Some(_), None) => self.absent(),
            (Some(_), Some(_)) => (0..self.description.params().total_shards()).collect(),
        };
        new.retain(|&shard| is_chosen(shard));
        if let Some(folder) = &options.destination {
            let is_read_only = |it: &mut Target| !it.place().can_be_replaced(&self.name);
            new.extend(targets.extract_if(.., is_read_only).map(|target| target.shard));
            new.sort_unstable();
            new.dedup();
            let there = self.files.iter().filter(|it| it.location.folder().is_same_place(folder));
            // One that is there and cannot be mended stays, and fails with the reason.
            let will_do = |file: &&ShardFile| {
                !needs_mending(file) || targets.iter().any(|it| it.location == file.location)
            };
            there.filter(will_do).for_each(|file| new.retain(|&shard| shard != file.shard()));
        }

        let mut placed: Vec<_> =
            self.files.iter().map(|it| (it.shard(), it.location.folder())).collect();
        for shard in new {
            let folder =
                options.destination.as_ref().unwrap_or_else(|| self.home_for(shard, &placed));
            let location = self.free_name(folder, shard, &targets)?;
            if location.exists()? && !options.force {
                return Err(Error::Exists { location });
            }
            placed.push((shard, folder.clone()));
            targets.push(Target { shard, location, is_mending: false });
        }
        targets.sort_by_key(|target| target.shard);
        Ok(targets)
    }

    /// The shard's usual name. If another shard of this set has been given that, or a file that is
    /// out of reach, the first number past the set's that no file has and none of `targets` will.
    fn free_name(&self, folder: &Location, shard: usize, targets: &[Target]) -> Result<Location> {
        let usual = folder.shard(&self.name, shard);
        let mut taken = self.locations().chain(self.outages.iter().map(|it| &it.location));
        if !taken.any(|it| it.is_same_place(&usual)) {
            return Ok(usual);
        }
        for number in self.description.params().total_shards()..100 {
            let spare = folder.shard(&self.name, number);
            if targets.iter().all(|it| it.location != spare) && !spare.exists()? {
                return Ok(spare);
            }
        }
        Err(Error::argument(format!("{usual} holds another shard; rename it")))
    }
}
