//! Placement targets: the searched folders that may take the rebuilt shards of each set.
//!
//! The folders may be disks that many sets are spread over, or each may belong to a single set. So
//! a folder that holds shards is a target for a set only if it shares some set with each of that
//! set's own folders.

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    ffi::OsStr,
};

use smalld::Params;

use super::search::{Folder, Group, Search};
use crate::{set::ShardFile, storage::Location};

pub(super) struct PlacementTargets<'a> {
    folders: &'a [Folder],
    /// For each folder, the folders that share a set with it, including itself. Empty if it holds
    /// no shards.
    neighbours: Vec<BTreeSet<usize>>,
    /// The first few searched folders that hold no shards.
    empty: Vec<usize>,
    occupied: usize,
}

impl<'a> PlacementTargets<'a> {
    pub fn new(search: &'a Search) -> Self {
        // Files that have not been examined are grouped by their names.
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
        // A folder with unreadable shard files is not empty: it may hold all of another set.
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
        // A folder in which the set has only headerless files has no neighbours, and is left out.
        let neighbourhoods =
            || own.iter().map(|&folder| &self.neighbours[folder]).filter(|it| !it.is_empty());
        let is_shared = |folder: &usize| {
            self.folders[*folder].is_searched
                && neighbourhoods().all(|neighbourhood| neighbourhood.contains(folder))
        };
        let smallest =
            neighbourhoods().min_by_key(|neighbourhood| neighbourhood.len()).into_iter().flatten();
        let mut targets: BTreeSet<_> = smallest.copied().filter(is_shared).collect();
        targets.extend(own);
        // An empty folder is taken for a new disk, unless each set has a folder of its own.
        if targets.len() > 1 || self.occupied == 1 || was_spread(group) {
            targets.extend(&self.empty);
        }
        targets.into_iter().map(|folder| self.folders[folder].location.clone()).collect()
    }
}

/// Whether the set was stored in several folders. Shards go to folders round-robin, so two
/// consecutive shards share a folder only if there is just one.
fn was_spread(group: &Group) -> bool {
    let shards = BTreeSet::from_iter(group.files.iter().map(ShardFile::shard));
    let has_consecutive_shards = shards.iter().any(|shard| shards.contains(&(shard + 1)));
    // Damage to a set in one folder can leave the same pattern. So the placement must also make
    // sense: it would have survived the loss of this folder.
    let survives_its_loss = shards.len() <= group.files[0].header.set.params().parity_shards();
    !has_consecutive_shards && survives_its_loss
}
