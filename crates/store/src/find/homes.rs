//! Which of the searched folders may take the rebuilt shards of each set.
//!
//! Folders may be disks that many sets are spread over, or each may belong to one set. So a folder
//! that holds shards is a home only if sets span it together with each of this set's own folders.

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    ffi::OsStr,
};

use smalld::Params;

use super::search::{Folder, Group, Search};
use crate::{set::ShardFile, storage::Location};

pub(super) struct Homes<'a> {
    folders: &'a [Folder],
    /// By folder: those that share a set with it, itself among them. None if it holds no shards.
    neighbours: Vec<BTreeSet<usize>>,
    /// The first of the searched folders that hold no shards.
    empty: Vec<usize>,
    occupied: usize,
}

impl<'a> Homes<'a> {
    pub fn new(search: &'a Search) -> Self {
        // The files that have not been looked at count by their names.
        let mut unseen = HashMap::<&OsStr, BTreeSet<usize>>::new();
        for candidate in &search.candidates {
            if let Some(stem) = candidate.stem() {
                unseen.entry(stem).or_default().insert(candidate.folder);
            }
        }
        let mut neighbours = vec![BTreeSet::new(); search.folders.len()];
        for spanned in search.groups.values().map(|group| &group.folders).chain(unseen.values()) {
            spanned.iter().for_each(|&folder| neighbours[folder].extend(spanned));
        }
        // Files that cannot be read may be all of another set.
        let failed_shards = search.failed.iter().filter(|it| it.stem().is_some());
        let failing: HashSet<_> = failed_shards.map(Location::folder).collect();
        let is_empty = |&at: &usize| {
            let folder = &search.folders[at];
            folder.is_searched && neighbours[at].is_empty() && !failing.contains(&folder.location)
        };
        let empty = (0..neighbours.len()).filter(is_empty).take(Params::MAX_SHARDS).collect();
        let occupied = neighbours.iter().filter(|it| !it.is_empty()).count();
        Self { folders: &search.folders, neighbours, empty, occupied }
    }

    /// The folders for the set that `group` holds, in the order in which they were named.
    pub fn of(&self, group: &Group) -> Vec<Location> {
        let own = &group.folders;
        // A folder in which it has only blank files says nothing.
        let circles =
            || own.iter().map(|&folder| &self.neighbours[folder]).filter(|it| !it.is_empty());
        let is_shared = |folder: &usize| {
            self.folders[*folder].is_searched && circles().all(|circle| circle.contains(folder))
        };
        let smallest = circles().min_by_key(|circle| circle.len()).into_iter().flatten();
        let mut homes: BTreeSet<_> = smallest.copied().filter(is_shared).collect();
        homes.extend(own);
        // An empty folder is a new disk, unless sets have a folder each.
        if homes.len() > 1 || self.occupied == 1 || was_spread(group) {
            homes.extend(&self.empty);
        }
        homes.into_iter().map(|folder| self.folders[folder].location.clone()).collect()
    }
}

/// Shards are dealt to folders in turn, so only a set in a single folder has neighbours together.
fn was_spread(group: &Group) -> bool {
    let shards = BTreeSet::from_iter(group.files.iter().map(ShardFile::shard));
    let has_consecutive_shards = shards.iter().any(|shard| shards.contains(&(shard + 1)));
    // Damage to a set in one folder can leave the same pattern. So the placement must also make
    // sense: it would have survived the loss of this folder.
    let survives_its_loss = shards.len() <= group.files[0].header.set.params().parity_shards();
    !has_consecutive_shards && survives_its_loss
}
