//! What killed encodes have left: judging their pending shards, and finishing their commits.

use super::{
    batch::{Batch, Shard},
    commit::{free_ready_name, holds},
    folders::{Folders, Survey, identify, is_anothers},
    lock::busy,
    staged::{Staged, sync_each, sync_folders},
};
use crate::{
    error::Result,
    format::{Description, HeaderError, Stage, hidden_prefix, is_ready},
    set::{Flaw, ShardFile},
    storage::{Entry, Location, distinct},
};

#[derive(Default)]
pub(crate) struct Leftovers {
    /// The files of each set that was decided, but still has pending shards.
    pub(super) unfinished: Vec<Vec<ShardFile>>,
    /// Pending shards whose set may have been decided in a folder that this run does not see.
    pub(super) unjudged: Vec<Location>,
    /// The pending shards 0 of sets that were not decided, which is proved by these very files.
    proofs: Vec<Location>,
    /// The other shards of those sets, and files that were never completed.
    worthless: Vec<Location>,
}

impl Leftovers {
    /// Pending files on disk that were never completed are removed at once, to make room, and
    /// struck from `survey`. The caller may know of a set that is `in_force`.
    pub(super) fn judge(
        survey: &mut Survey,
        folders: &Folders<'_>,
        in_force: Option<Description>,
    ) -> Result<Self> {
        let mut left = Self::default();
        let mut sets: Vec<Vec<ShardFile>> = Vec::new();
        for entry in std::mem::take(&mut survey.pending) {
            let location = entry.location.clone();
            match identify(&entry)? {
                Ok(file) => match files_beside(&mut sets, &file) {
                    Some(files) => files.push(file),
                    None => sets.push(vec![file]),
                },
                Err(HeaderError::Absent) if location.is_remote() => left.worthless.push(location),
                Err(HeaderError::Absent) => {
                    location.remove()?;
                    continue;
                }
                Err(_) => left.unjudged.push(location),
            }
            survey.pending.push(entry);
        }
        if sets.is_empty() {
            return Ok(left);
        }
        for published in folders.workers.map(survey.shards.iter().collect(), identify) {
            if let Ok(file) = published?
                && let Some(files) = files_beside(&mut sets, &file)
            {
                files.push(file);
            }
        }
        for files in sets {
            if in_force == Some(files[0].header.set) || !files.iter().all(ShardFile::is_pending) {
                left.unfinished.push(files);
                continue;
            }
            let has_proof = files.iter().any(|it| it.shard() == 0);
            for file in files {
                match (has_proof, file.shard()) {
                    (false, _) => left.unjudged.push(file.location),
                    (true, 0) => left.proofs.push(file.location),
                    (true, _) => left.worthless.push(file.location),
                }
            }
        }
        Ok(left)
    }

    /// For a repair of `set`: removes all that is worthless. Unless it sees `all_folders`, the proof
    /// that a set was never decided stays, for the sake of that set's other files. Returns the
    /// commit markers that stay for that reason.
    pub fn tidy<'a>(
        folders: &Folders<'_>,
        set: Description,
        all_folders: Option<impl Iterator<Item = &'a Location>>,
    ) -> Result<Vec<Location>> {
        let mut survey = folders.survey(&[])?;
        let mut left = Self::judge(&mut survey, folders, Some(set))?;
        // On a server their encode may still be running. Without its shard 0 it cannot decide, so that
        // moves to another name first, and what is worthless is judged after that.
        if left.proofs.iter().any(Location::is_remote) {
            for proof in left.proofs.iter().filter(|it| it.is_remote()) {
                let aside = proof.hidden(&hidden_prefix(folders.stem), Stage::Pending)?;
                Staged::found(proof.clone(), aside).publish()?;
            }
            survey = folders.survey(&[])?;
            left = Self::judge(&mut survey, folders, Some(set))?;
        }
        let kept = if all_folders.is_none() { left.proofs.clone() } else { Vec::new() };
        if all_folders.is_none() || !left.unjudged.is_empty() {
            left.proofs.clear();
        }
        // A folder may look tidy only through removals that were never synced. A power cut would bring
        // those files back, and they would need their proof.
        let mut to_sync = folders.entered.clone();
        if !left.proofs.is_empty() {
            to_sync.extend(all_folders.into_iter().flatten().cloned());
        }
        left.clear(&distinct(to_sync))?;
        Ok(kept)
    }

    /// Removes the shards of sets that were never decided, and syncs `folders` before the proofs go.
    pub(super) fn clear(&self, folders: &[Location]) -> Result<()> {
        self.worthless.iter().try_for_each(Location::remove)?;
        // That includes what the killed run has renamed or removed.
        sync_each(folders)?;
        self.proofs.iter().try_for_each(Location::remove)
    }

    /// Whether `survey` found nothing but what a killed encode has left in force.
    pub(super) fn account_for(&self, survey: &Survey) -> bool {
        let is_unfinished = |location: &Location| {
            self.unfinished.iter().flatten().any(|file| file.location == *location)
        };
        self.unjudged.is_empty() && survey.shards.iter().all(|it| is_unfinished(&it.location))
    }
}

/// Those of `sets` that `file` belongs with.
fn files_beside<'a>(
    sets: &'a mut [Vec<ShardFile>],
    file: &ShardFile,
) -> Option<&'a mut Vec<ShardFile>> {
    sets.iter_mut().find(|files| files[0].header.set == file.header.set)
}

/// Takes the last step of the commit for the decided set that has these `files`, and notes their new
/// names in them. Returns those that it has renamed.
///
/// Unless the caller `sees_all` that the old set may have left, one shard stays pending, to tell
/// readers which set is the new one.
pub(crate) fn finish_commit(
    files: &mut Vec<ShardFile>,
    survey: &Survey,
    folders: &Folders<'_>,
    sees_all: bool,
) -> Result<Vec<(usize, Location)>> {
    let set = files[0].header.set;
    let stem = folders.stem;
    // They may have been found before the folders were locked, and another set stored since.
    if files.iter().any(ShardFile::is_replaced) {
        return Err(busy(&files[0].location.folder(), stem));
    }
    // The killed run may not have made its decision durable.
    sync_folders(files.iter().map(ShardFile::location))?;

    // A shard that someone has moved elsewhere under another name says nothing of that folder.
    let in_place = files.iter().filter(|it| it.is_pending() || it.location.stem() == Some(stem));
    let homes = distinct(in_place.map(|file| file.location.folder()));
    let mut superseded = Vec::new();
    for entry in &survey.shards {
        let is_at_home = homes.iter().any(|it| it.is_same_place(&entry.location.folder()));
        let is_known = files.iter().any(|it| it.location == entry.location);
        if is_at_home && !is_known && is_of_old_set(entry, set)? {
            superseded.push(entry.location.clone());
        }
    }

    let mut pending: Vec<_> = files.extract_if(.., |it| it.is_pending()).collect();
    pending.sort_by_key(ShardFile::shard);
    let is_whole = |file: &ShardFile| file.flaws == [Flaw::Unpublished];
    if !sees_all && let Some(at) = pending.iter().rposition(is_whole) {
        let marker = pending.remove(at);
        // A shell's pattern finds that folder only by a file that has a name.
        let name = marker.location.folder().shard(stem, marker.shard());
        superseded.retain(|old| *old != name);
        files.push(marker);
    }
    let mut batch = Batch::new(stem, folders.workers);
    for found in &pending {
        let folder = found.location.folder();
        let mut file = Staged::found(found.location.clone(), folder.shard(stem, found.shard()));
        // Two files of one set may each have what the other has lost. Only a repair can tell.
        file.replaces = !holds(&file.target, set)?;
        if !file.replaces {
            file.target = free_ready_name(&folder, stem, found.shard())?;
        }
        batch.shards.push(Shard { index: found.shard(), file });
    }
    superseded.retain(|old| !batch.will_name(old));
    batch.publish(set, &superseded)?;

    files.retain(|old| !batch.will_name(&old.location) && !superseded.contains(&old.location));
    let mut renamed = Vec::new();
    for (mut found, shard) in pending.into_iter().zip(&batch.shards) {
        found.location = shard.file.target.clone();
        if !is_ready(&found.location.path) {
            found.flaws.retain(|&flaw| flaw != Flaw::Unpublished);
            renamed.push((found.shard(), found.location.clone()));
        }
        files.push(found);
    }
    files.sort_by_key(ShardFile::shard);
    Ok(renamed)
}

/// Durably removes those of `files` that hold shards of another set than `current`.
pub(crate) fn remove_stale_shards(files: &[Location], current: Description) -> Result<()> {
    for file in files {
        if is_anothers(file, current)? {
            file.remove()?;
        }
    }
    sync_folders(files)
}

/// Of a file that cannot be read, only a number past those of `set` shows that.
fn is_of_old_set(entry: &Entry, set: Description) -> Result<bool> {
    Ok(match identify(entry)? {
        Ok(file) => file.header.set != set,
        Err(HeaderError::Absent) => entry
            .location
            .shard_name()
            .is_some_and(|(_, number)| number >= set.params().total_shards()),
        Err(_) => false,
    })
}
