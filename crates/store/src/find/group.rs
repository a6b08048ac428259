//! Groups the shards that a search has found into sets.

use std::{collections::BTreeMap, ffi::OsString};

use super::{
    blind_spots::BlindSpots,
    placement_targets::PlacementTargets,
    search::{Group, NamedGroup, Search},
};
use crate::{
    error::{Error, Result},
    format::{Description, hidden_prefix},
    set::{ShardSet, Skipped},
};

impl Search {
    /// The sets that have been found so far, sorted by name. Their skipped files and outages are
    /// not filled in yet.
    pub fn sets(&self) -> Result<Vec<ShardSet>> {
        // Until its first shard is published, a set does not exist.
        let published = self.groups.iter().filter(|(_, group)| !group.is_pending());
        let with_name = |(description, group): (&Description, &Group)| NamedGroup {
            name: group.name(description),
            description: *description,
            group: group.clone(),
        };
        let mut groups: Vec<_> = published.map(with_name).collect();
        groups
            .sort_by(|a, b| a.name.cmp(&b.name).then(a.description.id.0.cmp(&b.description.id.0)));
        self.adopt_headerless_files(&mut groups)?;

        let targets = PlacementTargets::new(self);
        let blind_spots = BlindSpots::new(self);
        let assemble = |NamedGroup { name, description, mut group }| {
            group.files.sort_by_cached_key(|file| {
                (
                    file.shard(),
                    file.flaws.len(),
                    file.location.is_remote(),
                    file.location.path.clone(),
                )
            });
            let with_leftovers =
                self.hidden.get(hidden_prefix(&name).as_bytes()).into_iter().flatten();
            ShardSet {
                description,
                folders_with_leftovers: with_leftovers
                    .map(|&at| self.folders[at].location.clone())
                    .collect(),
                unseen_folder: blind_spots.unseen_folder.cloned(),
                possible_successor: blind_spots.possible_successor(&name).cloned(),
                same_name_files_are_readable: !blind_spots.has_failed_file(&name, &group.files),
                name,
                folders: targets.of(&group),
                files: group.files,
                named_folders: self.named_folders.clone(),
                skipped: Vec::new(),
                outages: Vec::new(),
                stale_files: Vec::new(),
                partial_search: None,
            }
        };
        Ok(groups.into_iter().map(assemble).collect())
    }

    /// The skipped locations, other than headerless files.
    pub fn skipped_locations(&self) -> Vec<Skipped> {
        let mut skipped = self.skipped.clone();
        for group in self.groups.values() {
            if group.may_be_committed() {
                let reason =
                    "it is of an unfinished set that may be newer, whose shard 0 is elsewhere";
                let location = group.files[0].location.clone();
                skipped.push(Skipped { location, reason: reason.into() });
            }
        }
        skipped
    }

    /// The error for a search that has found no set.
    pub fn into_error(self) -> Error {
        if let Err(error) = self.check_format(None) {
            return error;
        } else if !self.outages.is_empty() {
            let problem = "found no shards".to_owned();
            return Error::Unreachable { problem, outages: self.outages };
        }
        let skipped =
            self.skipped_locations().into_iter().chain(self.unclaimed_files(&[])).collect();
        self.failure.unwrap_or(Error::NoShards { skipped })
    }
}

impl Group {
    /// The set name that most of its files have, or else the set's id.
    fn name(&self, set: &Description) -> OsString {
        let mut counts = BTreeMap::new();
        for stem in self.files.iter().filter_map(|file| file.location.stem()) {
            *counts.entry(stem).or_insert(0) += 1;
        }
        let commonest = counts.into_iter().max_by_key(|&(_, count)| count);
        commonest.map_or_else(|| set.id().to_string().into(), |(stem, _)| stem.to_owned())
    }
}
