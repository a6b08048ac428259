//! Rebuilds missing shard files and mends damaged ones.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::{
    Damage, Options, ShardSet, Traffic, budget,
    error::{Error, Result},
    format::Header,
    names::{printable, shard_name},
    paths::{create_folder, folder_of, is_same_place, resolve, sync_folders},
    pipeline, publish,
    reader::Reader,
    staging::{Stage, Staged, leftovers},
    writer::{write_ends, write_stripe},
};

/// What [`ShardSet::repair`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Repaired {
    /// The files written, each with its shard.
    pub written: Vec<(usize, PathBuf)>,
    /// What was read, and the damage that was met and is still there.
    pub traffic: Traffic,
}

/// A file to write.
struct Target {
    shard: usize,
    path: PathBuf,
    replace: bool,
    /// `path`, or where it leads if it is a link to a shard.
    place: PathBuf,
}

impl ShardSet {
    /// Rebuilds the missing shards and the files with [flaws](crate::ShardFile::flaws), reading as
    /// little as it can. With [`Options::scrub`] it checks everything first and mends that too.
    ///
    /// The new files equal the originals byte for byte. If any stripe is lost, none is written.
    pub fn repair(mut self, options: &Options) -> Result<Repaired> {
        let unpublished = self.files.iter().filter(|file| file.is_unpublished());
        let shards: Vec<_> = unpublished.map(|file| file.shard()).collect();
        let mut written: Vec<_> =
            shards.into_iter().zip(publish::finish(&mut self.files, &self.name)?).collect();

        let layout = &self.description.layout;
        let reader = Reader::new(&self, options)?;
        reader.check_lengths(layout.stripe_count())?;
        let scrubbed =
            if options.scrub { self.scrub(&reader, options)? } else { Traffic::default() };
        let reader = reader.distrusting(&scrubbed.damage);
        let targets = self.targets(&scrubbed.damage, options)?;
        if !targets.is_empty() {
            self.rebuild(&targets, &reader, options)?;
        }

        let mut traffic = reader.into_traffic();
        traffic.bytes += scrubbed.bytes;
        traffic.ranges += scrubbed.ranges;
        traffic.damage.retain(|damage| targets.iter().all(|target| target.path != damage.path));
        written.extend(targets.into_iter().map(|target| (target.shard, target.path)));
        Ok(Repaired { written, traffic })
    }

    /// Verifies the set, and fails unless it can be mended.
    fn scrub(&self, reader: &Reader<'_>, options: &Options) -> Result<Traffic> {
        let verified = self.scan(options)?;
        if let Some(index) = verified.lost_stripes.first().map(|stripes| stripes.start) {
            let is_intact = |at: usize| {
                !verified.traffic.damage.iter().any(|it| it.covers(&self.files[at], index))
            };
            let mut good = reader.usable();
            good.retain(|&shard| self.copies(shard).any(is_intact));
            return Err(reader.lost(&self.description.layout.stripe(index), &good));
        }
        if verified.digest_matches == Some(true) {
            Ok(verified.traffic)
        } else {
            Err(Error::Digest)
        }
    }

    fn targets(&self, damage: &[Damage], options: &Options) -> Result<Vec<Target>> {
        let is_damaged = |path: &Path| damage.iter().any(|damage| damage.path == path);
        let to_mend =
            self.files.iter().filter(|file| !file.flaws.is_empty() || is_damaged(&file.path));
        let mut targets: Vec<_> = to_mend
            .map(|file| Target {
                shard: file.shard(),
                path: file.path.clone(),
                replace: true,
                place: resolve(&file.path),
            })
            .collect();

        let mut placed: Vec<_> =
            self.files.iter().map(|it| (it.shard(), folder_of(&it.path))).collect();
        for shard in self.missing() {
            let folder =
                options.destination.as_deref().unwrap_or_else(|| self.home_for(shard, &placed));
            placed.push((shard, folder));
            let path = self.free_name(folder, shard, &targets)?;
            if path.symlink_metadata().is_ok() && !options.force {
                return Err(Error::Exists { path });
            }
            targets.push(Target { shard, place: path.clone(), path, replace: options.force });
        }
        targets.sort_by_key(|target| target.shard);
        Ok(targets)
    }

    /// The folder with the fewest of the `placed` shards. Of several, the one that `shard` was
    /// dealt to by `encode`.
    fn home_for(&self, shard: usize, placed: &[(usize, &Path)]) -> &Path {
        let rank = |folder: &&PathBuf| {
            let held: Vec<_> = placed.iter().filter(|it| is_same_place(it.1, folder)).collect();
            (held.len(), !held.iter().any(|it| it.0.abs_diff(shard) % self.folders.len() == 0))
        };
        self.folders.iter().min_by_key(rank).expect("a set has a file, and so a folder")
    }

    /// The shard's usual name. If another shard of this set has been given that, the first number
    /// past the set's that no file has, and none of the `targets` will.
    fn free_name(&self, folder: &Path, shard: usize, targets: &[Target]) -> Result<PathBuf> {
        let name = |number| folder.join(shard_name(&self.name, number));
        let is_free = |path: &PathBuf| {
            path.symlink_metadata().is_err() && targets.iter().all(|it| it.path != *path)
        };
        if self.files.iter().all(|file| !is_same_place(&file.path, &name(shard))) {
            return Ok(name(shard));
        }
        let mut spare = (self.description.params().total_shards()..100).map(name);
        spare.find(is_free).ok_or_else(|| {
            Error::Argument(format!("{} holds another shard; rename it", printable(name(shard))))
        })
    }

    fn rebuild(&self, targets: &[Target], reader: &Reader<'_>, options: &Options) -> Result<()> {
        let (set, layout) = (self.description, &self.description.layout);
        let mut buffers = budget::buffers(layout, options)?;
        options.destination.as_deref().map(create_folder).transpose()?;
        let sibling = Some(self.files[0].path());
        let stage =
            |it: &Target| Staged::new(it.place.clone(), &self.name, Stage::Temporary, sibling);
        let files: Vec<_> = targets.iter().map(stage).collect::<Result<_>>()?;
        leftovers(&files.iter().collect::<Vec<_>>(), &self.name)?;
        // From here on the staged files keep other writers out, but one may have been and gone.
        if let Some(file) = self.files.iter().find(|file| !file.is_in_place()) {
            return Err(Error::Busy { path: file.path.clone() });
        }

        let mut wanted: Vec<_> = targets.iter().map(|target| target.shard).collect();
        wanted.dedup();
        let each = || {
            files.par_iter().zip(targets).map(|(file, it)| (file, Header { set, shard: it.shard }))
        };
        reader.recover_each(
            0..layout.stripe_count(),
            &wanted,
            &mut buffers,
            |buffer, stripe| {
                let shards = pipeline::shards(buffer, stripe, layout.params.total_shards());
                each().try_for_each(|(file, it)| {
                    write_stripe(file, it.seal(), stripe, shards[it.shard])
                })?;
                options.advance(stripe.content_len() as u64);
                Ok(())
            },
        )?;
        each()
            .try_for_each(|(file, header)| write_ends(file, header).and_then(|()| file.sync()))?;

        let paths: Vec<_> = files.iter().map(|file| file.target.clone()).collect();
        files
            .into_iter()
            .zip(targets)
            .try_for_each(|(file, target)| file.rename(target.replace))?;
        sync_folders(paths.iter().map(PathBuf::as_path))
    }
}
