//! Classifies the pending shards that killed encodes have left, and finishes their commits.

use super::{
    batch::{Batch, ShardWriter},
    commit::{free_ready_name, holds_set},
    folders::{Folders, Listing, holds_other_set, identify},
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
    /// The files of each set that was committed, but still has pending shards.
    pub(super) unfinished: Vec<Vec<ShardFile>>,
    /// Pending shards whose set may have been committed in a folder that this run does not see.
    pub(super) undetermined: Vec<Location>,
    /// Commit markers: each is a pending shard 0, which shows that its set was never committed.
    markers: Vec<Location>,
    /// The other shards of those uncommitted sets, and files that were never completed.
    orphaned: Vec<Location>,
}

impl Leftovers {
    /// Sorts the pending files in `entries` by the state of their sets. `committed` is a set that
    /// the caller already knows to be committed.
    ///
    /// Incomplete pending files on disk are removed at once, to free space, and are dropped from
    /// `entries`.
    pub(super) fn classify(
        listing: &mut Listing,
        folders: &Folders<'_>,
        committed: Option<Description>,
    ) -> Result<Self> {
        let mut leftovers = Self::default();
        let mut sets: Vec<Vec<ShardFile>> = Vec::new();
        for entry in std::mem::take(&mut listing.pending) {
            let location = entry.location.clone();
            match identify(&entry)? {
                Ok(file) => match files_of_same_set(&mut sets, &file) {
                    Some(files) => files.push(file),
                    None => sets.push(vec![file]),
                },
                Err(HeaderError::Absent) if location.is_remote() => {
                    leftovers.orphaned.push(location)
                }
                Err(HeaderError::Absent) => {
                    location.remove()?;
                    continue;
                }
                Err(_) => leftovers.undetermined.push(location),
            }
            listing.pending.push(entry);
        }
        if sets.is_empty() {
            return Ok(leftovers);
        }
        for published in folders.workers.map(listing.shards.iter().collect(), identify) {
            if let Ok(file) = published?
                && let Some(files) = files_of_same_set(&mut sets, &file)
            {
                files.push(file);
            }
        }
        for files in sets {
            if committed == Some(files[0].header.set) || !files.iter().all(ShardFile::is_pending) {
                leftovers.unfinished.push(files);
                continue;
            }
            let has_marker = files.iter().any(|it| it.shard() == 0);
            for file in files {
                match (has_marker, file.shard()) {
                    (false, _) => leftovers.undetermined.push(file.location),
                    (true, 0) => leftovers.markers.push(file.location),
                    (true, _) => leftovers.orphaned.push(file.location),
                }
            }
        }
        Ok(leftovers)
    }

    /// Removes orphaned files during a repair of `set`.
    ///
    /// `all_folders` is `None` while a folder is unreadable. The commit markers then stay, because
    /// a later repair needs them to classify that folder's files. Returns the markers that stay for
    /// this reason.
    pub fn clean_up<'a>(
        folders: &Folders<'_>,
        set: Description,
        all_folders: Option<impl Iterator<Item = &'a Location>>,
    ) -> Result<Vec<Location>> {
        let mut listing = folders.list_existing(&[])?;
        let mut leftovers = Self::classify(&mut listing, folders, Some(set))?;
        // Servers have no locks, so the encode that owns a marker may still be running. Renaming
        // its shard 0 stops it from committing. Only after that is it safe to classify its files.
        if leftovers.markers.iter().any(Location::is_remote) {
            for marker in leftovers.markers.iter().filter(|it| it.is_remote()) {
                let aside = marker.hidden(&hidden_prefix(folders.stem), Stage::Pending)?;
                Staged::found(marker.clone(), aside).publish()?;
            }
            listing = folders.list_existing(&[])?;
            leftovers = Self::classify(&mut listing, folders, Some(set))?;
        }
        let kept = if all_folders.is_none() { leftovers.markers.clone() } else { Vec::new() };
        if all_folders.is_none() || !leftovers.undetermined.is_empty() {
            leftovers.markers.clear();
        }
        // A folder may look clean only because of removals that were never synced. A power cut
        // would bring those files back, and they would need their marker. So every folder is synced
        // first.
        let mut to_sync = folders.entered.clone();
        if !leftovers.markers.is_empty() {
            to_sync.extend(all_folders.into_iter().flatten().cloned());
        }
        leftovers.clear(&distinct(to_sync))?;
        Ok(kept)
    }

    /// Removes the shards of uncommitted sets, syncs `folders`, and then removes the commit
    /// markers.
    pub(super) fn clear(&self, folders: &[Location]) -> Result<()> {
        self.orphaned.iter().try_for_each(Location::remove)?;
        // This also makes the killed run's renames and removals durable.
        sync_each(folders)?;
        self.markers.iter().try_for_each(Location::remove)
    }

    /// Whether every shard in `entries` belongs to a set that a killed encode has committed.
    pub(super) fn account_for(&self, listing: &Listing) -> bool {
        let is_unfinished = |location: &Location| {
            self.unfinished.iter().flatten().any(|file| file.location == *location)
        };
        self.undetermined.is_empty() && listing.shards.iter().all(|it| is_unfinished(&it.location))
    }
}

/// The entry of `sets` that holds the other files of `file`'s set.
fn files_of_same_set<'a>(
    sets: &'a mut [Vec<ShardFile>],
    file: &ShardFile,
) -> Option<&'a mut Vec<ShardFile>> {
    sets.iter_mut().find(|files| files[0].header.set == file.header.set)
}

/// Publishes the pending shards of the committed set that has these `files`, and updates their
/// locations. Returns the shards that it has renamed.
///
/// If not `everything_is_readable`, shards of the old set may remain unseen. One shard then stays
/// pending, as the commit marker that tells readers which set is the newer one.
pub(crate) fn finish_commit(
    files: &mut Vec<ShardFile>,
    listing: &Listing,
    folders: &Folders<'_>,
    everything_is_readable: bool,
) -> Result<Vec<(usize, Location)>> {
    let set = files[0].header.set;
    let stem = folders.stem;
    // The files were found before the folders were locked, so another encode may have replaced
    // them.
    if files.iter().any(ShardFile::is_replaced) {
        return Err(busy(&files[0].location.folder(), stem));
    }
    // The killed run may not have made its commit durable.
    sync_folders(files.iter().map(ShardFile::location))?;

    // Old shards are removed only from folders where the encode wrote. A shard that a user has
    // moved and renamed does not make its folder one of those.
    let in_place = files.iter().filter(|it| it.is_pending() || it.location.stem() == Some(stem));
    let own_folders = distinct(in_place.map(|file| file.location.folder()));
    let mut superseded = Vec::new();
    for entry in &listing.shards {
        let is_in_own_folder =
            own_folders.iter().any(|it| it.is_same_place(&entry.location.folder()));
        let is_known = files.iter().any(|it| it.location == entry.location);
        if is_in_own_folder && !is_known && is_of_old_set(entry, set)? {
            superseded.push(entry.location.clone());
        }
    }

    let mut pending: Vec<_> = files.extract_if(.., |it| it.is_pending()).collect();
    pending.sort_by_key(ShardFile::shard);
    let is_whole = |file: &ShardFile| file.flaws == [Flaw::Unpublished];
    if !everything_is_readable && let Some(at) = pending.iter().rposition(is_whole) {
        let marker = pending.remove(at);
        // A shell pattern such as `*/NAME.*` matches only visible files. So the old shard under the
        // marker's name stays, to lead such a search to this folder.
        let name = marker.location.folder().shard(stem, marker.shard());
        superseded.retain(|old| *old != name);
        files.push(marker);
    }
    let mut batch = Batch::new(stem, folders.workers);
    for found in &pending {
        let folder = found.location.folder();
        let mut file = Staged::found(found.location.clone(), folder.shard(stem, found.shard()));
        // If the name already holds a shard of this set, each copy may have blocks that the other
        // has lost. Both are kept, for a repair to merge.
        file.replaces = !holds_set(&file.target, set)?;
        if !file.replaces {
            file.target = free_ready_name(&folder, stem, found.shard())?;
        }
        batch.shards.push(ShardWriter { index: found.shard(), file });
    }
    superseded.retain(|old| !batch.will_publish_at(old));
    batch.publish(set, &superseded)?;

    files
        .retain(|old| !batch.will_publish_at(&old.location) && !superseded.contains(&old.location));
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
        if holds_other_set(file, current)? {
            file.remove()?;
        }
    }
    sync_folders(files)
}

/// Whether `entry` belongs to a set that `set` has replaced. A headerless file does so only if its
/// number is past the last shard of `set`.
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
