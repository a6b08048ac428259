//! Rebuilds missing shard files and mends damaged ones.

use crate::{
    error::{Error, Result},
    format::Stage,
    read::{Damage, Reader, Traffic},
    resources::{Budget, Options, pipeline},
    set::{ShardFile, ShardSet},
    storage::Location,
    write::{Writers, leftovers, sync_folders},
};

/// What [`ShardSet::repair`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Repaired {
    /// The files written, each with its shard.
    pub written: Vec<(usize, Location)>,
    /// What was read, and the trouble that was met and is still there.
    pub traffic: Traffic,
}

/// A file to write.
struct Target {
    shard: usize,
    location: Location,
    /// Whether a damaged shard is there now, which may be behind a link.
    is_mending: bool,
}

impl ShardSet {
    /// Rebuilds the [missing](Self::missing) shards and the files with [flaws](ShardFile::flaws),
    /// reading as little as it can. With [`Options::scrub`] it checks everything first and mends
    /// that too. What is only out of reach is never replaced.
    ///
    /// The new files equal the originals byte for byte. If any stripe is lost, none is written.
    pub fn repair(mut self, options: &Options) -> Result<Repaired> {
        let mut reader = Reader::new(&self, options)?;
        reader.check_lengths(self.description.stripes())?;
        let mut written = Vec::new();
        if self.files.iter().any(ShardFile::is_unpublished) {
            // The reader knows the files by their pending names.
            drop(reader);
            written = leftovers::finish(&mut self.files, &self.name)?;
            reader = Reader::new(&self, options)?;
        }

        let scrubbed = if options.scrub { self.scrub(&reader, options)? } else { Vec::new() };
        let targets = self.targets(&scrubbed, options)?;
        if !targets.is_empty() {
            let places: Vec<_> = targets.iter().map(|it| it.location.clone()).collect();
            reader.budget = Budget::new(options, self.locations().chain(&places))
                .writing(&places, Some(self.description.file_len()))?;
            reader.distrusted = scrubbed;
            self.rebuild(&targets, &reader, options)?;
        }

        let mut traffic = reader.traffic();
        traffic.damage.retain(|damage| targets.iter().all(|it| it.location != damage.location));
        written.extend(targets.into_iter().map(|target| (target.shard, target.location)));
        Ok(Repaired { written, traffic })
    }

    /// Verifies the set, and fails unless it can be mended.
    fn scrub(&self, reader: &Reader<'_>, options: &Options) -> Result<Vec<Damage>> {
        let verified = self.scan(reader, options)?;
        let damage = verified.traffic.damage;
        if let Some(index) = verified.lost_stripes.first().map(|stripes| stripes.start) {
            let is_intact = |at: usize| !damage.iter().any(|it| it.covers(&self.files[at], index));
            let mut good = reader.reachable();
            good.retain(|&shard| self.copies(shard).any(is_intact));
            return Err(reader.too_few(&self.description.layout.stripe(index), &good));
        }
        if verified.digest_matches == Some(true) { Ok(damage) } else { Err(Error::Digest) }
    }

    fn targets(&self, damage: &[Damage], options: &Options) -> Result<Vec<Target>> {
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

        let mut placed: Vec<_> =
            self.files.iter().map(|it| (it.shard(), it.location.folder())).collect();
        let mut new = match (&options.shards, &options.destination) {
            (None, _) => self.missing(),
            (Some(_), None) => self.absent(),
            (Some(_), Some(folder)) => {
                let is_there =
                    |shard| placed.iter().any(|it| it.0 == shard && it.1.is_same_place(folder));
                (0..self.description.params().total_shards()).filter(|&it| !is_there(it)).collect()
            }
        };
        new.retain(|&shard| is_chosen(shard));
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

    fn rebuild(&self, targets: &[Target], reader: &Reader<'_>, options: &Options) -> Result<()> {
        let (set, layout) = (self.description, &self.description.layout);
        let mut buffers = reader.budget.fetch_buffers(layout)?;
        let mut writers = self.begin(targets, &reader.budget, options)?;

        let mut wanted: Vec<_> = targets.iter().map(|target| target.shard).collect();
        wanted.dedup();
        reader.recover_each(0..set.stripes(), &wanted, &mut buffers, |buffer, stripe| {
            let shards = pipeline::shards(buffer, stripe, layout.params.total_shards());
            writers.write(set.id, stripe, &shards)?;
            options.advance(stripe.content_len() as u64)
        })?;
        let crew = writers.crew;
        let finished = crew.try_for_each(&mut writers.each, |it| it.finish(set));
        options.go_on().and(finished)?;

        // An encode may have replaced the set since it was opened.
        let answering = self.files.iter().enumerate().filter(|&(at, _)| !reader.is_resting(at));
        crew.try_for_each(answering, |(_, file)| match file.is_replaced() {
            true => Err(Error::Busy { location: file.location.clone() }),
            false => Ok(()),
        })?;
        let places: Vec<_> = writers.each.iter().map(|it| it.target.clone()).collect();
        crew.try_for_each(writers.each.drain(..).zip(targets), |(writer, target)| {
            writer.publish(target.is_mending || options.force)
        })?;
        sync_folders(&places)
    }

    fn begin(&self, targets: &[Target], budget: &Budget, options: &Options) -> Result<Writers<'_>> {
        let place = |it: &Target| match it.is_mending {
            true => it.location.resolved(),
            false => it.location.clone(),
        };
        let places: Vec<_> = targets.iter().map(place).collect();
        let model = self.locations().find_map(Location::as_path);
        let mut writers =
            Writers::new(&places, &self.name, Stage::Temporary, model, budget, options)?;
        writers.begin(targets.iter().map(|it| it.shard).zip(places))?;
        writers.survey()?;
        Ok(writers)
    }
}
