//! Where the shards that were not found are likely to be, and where rebuilt ones should go.
//!
//! Nothing records where a shard was put. But `encode` deals shards to its folders in turn, so
//! those that were found say much about the rest. A wrong guess costs a spare copy or leaves a
//! shard for a later repair; it never replaces a file.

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
        let is_silent = |folder: &Location| self.outages.iter().any(|it| it.location == *folder);
        let has_silent_file = |shard| {
            self.outages.iter().any(|it| it.location.shard_name() == Some((&self.name, shard)))
        };
        let (mut shards, mut rest): (Vec<_>, Vec<_>) =
            self.absent().into_iter().partition(|&shard| has_silent_file(shard));

        let silent_folders = self.named_folders.iter().filter(|it| is_silent(it)).count();
        if silent_folders == 0 {
            return shards;
        }
        rest.retain(|&shard| match self.dealt_to(shard) {
            Some(folder) => is_silent(folder),
            None if self.has_stragglers() => true,
            None => !self.files.iter().any(|file| self.dealt_together(file.shard(), shard)),
        });
        // If they cannot all be there, some are lost, and there is no telling which.
        let per_folder =
            self.description.params().total_shards().div_ceil(self.named_folders.len());
        if self.has_stragglers() || rest.len() <= silent_folders * per_folder {
            shards.extend(rest);
        }
        shards.sort_unstable();
        shards
    }

    /// The folder that answers and has the fewest of the `placed` shards. Of several, the one that
    /// `shard` was dealt to.
    ///
    /// A stray under the shard's name comes before all that. Once the shard is back elsewhere, nothing
    /// would show that file to be stale, and every command would have to ask which set is meant.
    pub(crate) fn home_for(&self, shard: usize, placed: &[(usize, Location)]) -> &Location {
        let dealt_to = self.dealt_to(shard);
        let rank = |folder: &&Location| {
            let here = placed.iter().filter(|(_, place)| place.is_same_place(folder));
            // Two copies of a shard are one loss if the folder goes.
            let held: BTreeSet<_> = here.map(|&(shard, _)| shard).collect();
            let is_failing = self.outages.iter().any(|it| it.location.folder() == **folder);
            let is_home =
                dealt_to == Some(folder) || held.iter().any(|&it| self.dealt_together(it, shard));
            let name = folder.shard(&self.name, shard);
            let has_stray = self.strays.iter().any(|it| it.is_same_place(&name));
            (!has_stray, is_failing, held.len(), !is_home)
        };
        self.folders.iter().min_by_key(rank).expect("a set has a file, and so a folder")
    }

    /// Known if the folders were named in the order that `encode` was given.
    fn dealt_to(&self, shard: usize) -> Option<&Location> {
        let folder = |shard: usize| self.named_folders.iter().cycle().nth(shard);
        let in_turn = self.files.iter().filter(|file| {
            folder(file.shard()).is_some_and(|it| it.is_same_place(&file.location.folder()))
        });
        folder(shard).filter(|_| 2 * in_turn.count() > self.files.len())
    }

    fn dealt_together(&self, a: usize, b: usize) -> bool {
        a.abs_diff(b).is_multiple_of(self.named_folders.len().max(self.folders.len()))
    }
}
