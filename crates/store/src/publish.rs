//! Gives the shards of a new set their names, so that one whole set exists at every moment.
//!
//! Many files cannot be renamed at once, and half of a new set beside half of an old one would be
//! neither. So all shards are first completed and synced under hidden *pending* names. Renaming
//! shard 0 commits the set: from then on readers count its pending shards too, and any later
//! writer finishes the renames. Before that, the old set is untouched.

use std::{
    ffi::OsStr,
    fs,
    path::{Path, PathBuf},
};

use rayon::prelude::*;

use crate::{
    Description, Flaw, Options, ShardFile,
    error::{During, Error, Result},
    format::Header,
    names::{parse_shard_name, shard_name},
    paths::{
        create_folder, distinct_folders, folder_of, is_same_place, list_folder, remove,
        sync_folders,
    },
    staging::{Stage, Staged, is_abandoned, leftovers},
    writer::write_ends,
};

/// The shards of a set that is being written.
pub(crate) struct Batch<'a> {
    stem: &'a OsStr,
    pub shards: Vec<Staged>,
    /// The files of other sets with this name, in any of its folders.
    occupied: Vec<PathBuf>,
    /// The pending shards of a set that a killed run had committed.
    unfinished: Vec<ShardFile>,
    force: bool,
}

impl<'a> Batch<'a> {
    /// Deals `count` shards to `folders` in turn, and clears away what killed runs have left.
    pub fn begin(
        folders: &[&Path],
        stem: &'a OsStr,
        count: usize,
        options: &Options,
    ) -> Result<Self> {
        let (force, model) = (options.force, options.permissions_from.as_deref());
        folders.iter().try_for_each(|folder| create_folder(folder))?;
        let targets =
            (0..count).zip(folders.iter().cycle()).map(|(at, it)| it.join(shard_name(stem, at)));
        let shards: Vec<_> = targets
            .map(|it| Staged::new(it, stem, Stage::Pending, model))
            .collect::<Result<_>>()?;
        let pending = leftovers(&shards.iter().collect::<Vec<_>>(), stem)?;

        let mut occupied = Vec::new();
        for folder in distinct_folders(shards.iter().map(|staged| staged.target.as_path())) {
            occupied.extend(list_folder(&folder).on("list", &folder)?);
        }
        occupied.retain(|path| parse_shard_name(path).is_some_and(|(other, _)| other == stem));
        let set_of = |path: &PathBuf| Some(identify(path).ok()??.header.set);
        let published: Vec<_> = occupied.iter().map(set_of).collect();
        let (unfinished, unjudged) = sort_out(&pending, &published)?;

        // Without `force`, the only set that may go is one whose encode was killed, and then only
        // for the same content, which `commit` checks.
        let is_unfinished = |set| unfinished.iter().any(|file| Some(file.header.set) == set);
        let is_retry = unjudged.is_empty() && published.iter().all(|&set| is_unfinished(set));
        occupied.extend(unjudged);
        match occupied.iter().find(|path| path.is_dir() || !(force || is_retry)) {
            Some(path) if path.is_dir() => {
                Err(std::io::ErrorKind::IsADirectory.into()).on("replace", path)
            }
            Some(path) => Err(Error::Exists { path: path.clone() }),
            None => Ok(Self { stem, shards, occupied, unfinished, force }),
        }
    }

    /// Completes the shards as those of `set`, publishes them, and returns their paths.
    pub fn commit(mut self, set: Description) -> Result<Vec<PathBuf>> {
        if !self.force && self.unfinished.iter().any(|file| file.header.set.digest != set.digest) {
            return Err(Error::Exists { path: self.occupied[0].clone() });
        }
        let targets: Vec<_> = self.shards.iter().map(|staged| staged.target.clone()).collect();
        let sync = |targets: &[PathBuf]| sync_folders(targets.iter().map(PathBuf::as_path));
        for (shard, staged) in self.shards.iter().enumerate() {
            write_ends(staged, Header { set, shard })?;
            if shard == 0 {
                // Even after a power cut, no shard may have a description that shard 0 lacks.
                staged.sync()?;
            }
        }
        self.shards.par_iter().try_for_each(Staged::sync)?;
        finish(&mut self.unfinished, self.stem)?;
        sync(&targets)?;

        let is_target = |path: &Path| {
            let same = |it: &PathBuf| {
                it.file_name() == path.file_name() && is_same_place(folder_of(it), folder_of(path))
            };
            targets.iter().any(same)
        };
        let old = self.occupied.iter().chain(self.unfinished.iter().map(|file| &file.path));
        let surplus: Vec<_> = old.filter(|path| !is_target(path)).collect();

        self.shards.remove(0).rename(true)?;
        self.shards.iter_mut().for_each(Staged::keep);
        sync(&targets[..1])?;
        // The rest of the old set goes while a pending shard still says which set is the new one.
        surplus.into_iter().try_for_each(|path| remove(path))?;
        self.shards.into_iter().try_for_each(|staged| staged.rename(true))?;
        sync(&targets)?;
        Ok(targets)
    }
}

/// Renames those of `files` that a killed encode had committed but not published.
pub(crate) fn finish(files: &mut [ShardFile], stem: &OsStr) -> Result<Vec<PathBuf>> {
    let mut published = Vec::new();
    for file in files.iter_mut().filter(|file| file.is_unpublished()) {
        let target = folder_of(&file.path).join(shard_name(stem, file.shard()));
        is_abandoned(&file.path, &target)?;
        fs::rename(&file.path, &target).on("create", &target)?;
        file.flaws.retain(|&flaw| flaw != Flaw::Unpublished);
        file.path.clone_from(&target);
        published.push(target);
    }
    sync_folders(published.iter().map(PathBuf::as_path))?;
    Ok(published)
}

/// Deletes the `pending` files that were never committed. Returns those of `published` sets, and
/// those that may have been committed in a folder that this run does not see.
fn sort_out(
    pending: &[PathBuf],
    published: &[Option<Description>],
) -> Result<(Vec<ShardFile>, Vec<PathBuf>)> {
    let mut files = Vec::new();
    for path in pending {
        match identify(path)? {
            Some(mut file) => {
                file.flaws.push(Flaw::Unpublished);
                files.push(file);
            }
            None => remove(path)?,
        }
    }
    let (unfinished, mut rest): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|file| published.contains(&Some(file.header.set)));
    // Shard 0 is the proof that the others are worthless, so it goes last.
    rest.sort_by_key(|file| std::cmp::Reverse(file.shard()));
    let mut unjudged = Vec::new();
    for file in &rest {
        match rest.iter().any(|first| first.header == Header { shard: 0, ..file.header }) {
            true => remove(&file.path)?,
            false => unjudged.push(file.path.clone()),
        }
    }
    Ok((unfinished, unjudged))
}

fn identify(path: &Path) -> Result<Option<ShardFile>> {
    Ok(if path.is_file() { ShardFile::identify(path).on("read", path)?.ok() } else { None })
}
