//! Where the shards that were not found are likely to be, and where rebuilt ones should go.
//!
//! Nothing records where a shard was stored. But `encode` assigns shards to its folders
//! round-robin, so the shards that were found show where the others belong. A wrong guess costs a
//! spare copy, or leaves a shard for a later repair. It never replaces a file.

use std::collections::BTreeSet;

use super::members::ShardSet;
use crate::storage::Location;

impl ShardSet {
    /// The shards that were not found, but are likely to be behind one of the
    /// [outages](Self::outages). A repair leaves them alone unless it is told otherwise.
    pub fn unreachable(&self) -> Vec<usize> {
        if self.outages.is_empty() {
            return Vec::new();
        }
        let is_unreachable =
            |folder: &Location| self.outages.iter().any(|it| it.location == *folder);
        let has_unreachable_file = |shard| {
            self.outages.iter().any(|it| it.location.shard_name() == Some((&self.name, shard)))
        };
        let (mut shards, mut rest): (Vec<_>, Vec<_>) =
            self.absent().into_iter().partition(|&shard| has_unreachable_file(shard));

        let unreachable_folders = self.named_folders.iter().filter(|it| is_unreachable(it)).count();
        if unreachable_folders == 0 {
            return shards;
        }
        rest.retain(|&shard| match self.assigned_folder(shard) {
            Some(folder) => is_unreachable(folder),
            None if self.has_stragglers() => true,
            None => !self.files.iter().any(|file| self.share_a_folder(file.shard(), shard)),
        });
        // If the unreachable folders cannot hold all of these shards, some are lost, and nothing
        // shows which.
        let per_folder =
            self.description.params().total_shards().div_ceil(self.named_folders.len());
        if self.has_stragglers() || rest.len() <= unreachable_folders * per_folder {
            shards.extend(rest);
        }
        shards.sort_unstable();
        shards
    }

    /// The folder for a rebuilt `shard`: a reachable one with the fewest of the `placed` shards. A
    /// tie goes to the folder that `encode` gave the shard to.
    ///
    /// A folder with a stale file under the shard's name wins over all of those. If the shard were
    /// rebuilt elsewhere, nothing would show that file to be stale, and every command would have to
    /// ask which set is meant.
    pub(crate) fn folder_for(&self, shard: usize, placed: &[(usize, Location)]) -> &Location {
        let assigned_folder = self.assigned_folder(shard);
        let rank = |folder: &&Location| {
            let here = placed.iter().filter(|(_, place)| place.is_same_place(folder));
            // Two copies of a shard are one loss if the folder goes.
            let held: BTreeSet<_> = here.map(|&(shard, _)| shard).collect();
            let is_failing = self.outages.iter().any(|it| it.location.folder() == **folder);
            let is_assigned = assigned_folder == Some(folder)
                || held.iter().any(|&it| self.share_a_folder(it, shard));
            let name = folder.shard(&self.name, shard);
            let has_stale_file = self.stale_files.iter().any(|it| it.is_same_place(&name));
            (!has_stale_file, is_failing, held.len(), !is_assigned)
        };
        self.folders.iter().min_by_key(rank).expect("a set has a file, and so a folder")
    }

    /// The folder that `encode` gave `shard` to. That is known only if the folders are named in the
    /// same order now.
    fn assigned_folder(&self, shard: usize) -> Option<&Location> {
        let folder = |shard: usize| self.named_folders.iter().cycle().nth(shard);
        let in_turn = self.files.iter().filter(|file| {
            folder(file.shard()).is_some_and(|it| it.is_same_place(&file.location.folder()))
        });
        let is_same_order = 2 * in_turn.count() > self.files.len();
        if is_same_order { folder(shard) } else { None }
    }

    fn share_a_folder(&self, a: usize, b: usize) -> bool {
        a.abs_diff(b).is_multiple_of(self.named_folders.len().max(self.folders.len()))
    }
}
