//! Makes sets of the shards that a search has found.

use std::{collections::BTreeMap, ffi::OsString};

use super::{
    blind_spots::BlindSpots,
    homes::Homes,
    search::{Group, Search},
};
use crate::{
    error::{Error, Result},
    format::{Description, hidden_prefix},
    set::{ShardSet, Skipped},
};

impl Search {
    /// The sets so far, by name. They have no notices yet.
    pub fn sets(&self) -> Result<Vec<ShardSet>> {
        // Until its first shard is published, a set does not exist.
        let published = self.groups.iter().filter(|(_, group)| !group.is_pending());
        let mut groups: Vec<_> =
            published.map(|(set, group)| (group.name(set), *set, group.clone())).collect();
        groups.sort_by(|a, b| (&a.0, a.1.id.0).cmp(&(&b.0, b.1.id.0)));
        self.adopt_blanks(&mut groups)?;

        let homes = Homes::new(self);
        let blind_spots = BlindSpots::new(self);
        let assemble = |(name, description, mut group): (OsString, Description, Group)| {
            group.files.sort_by_cached_key(|file| {
                (
                    file.shard(),
                    file.flaws.len(),
                    file.location.is_remote(),
                    file.location.path.clone(),
                )
            });
            let untidy = self.hidden.get(hidden_prefix(&name).as_bytes()).into_iter().flatten();
            ShardSet {
                description,
                untidy_folders: untidy.map(|&at| self.folders[at].location.clone()).collect(),
                unseen_folder: blind_spots.unseen_folder.cloned(),
                possible_successor: blind_spots.possible_successor(&name).cloned(),
                sees_all_namesakes: !blind_spots.has_failed_file(&name, &group.files),
                name,
                folders: homes.of(&group),
                files: group.files,
                named_folders: self.named_folders.clone(),
                skipped: Vec::new(),
                outages: Vec::new(),
                strays: Vec::new(),
                shortcut: None,
            }
        };
        Ok(groups.into_iter().map(assemble).collect())
    }

    /// What was passed over, other than blank files.
    pub fn passed_over(&self) -> Vec<Skipped> {
        let mut skipped = self.skipped.clone();
        for group in self.groups.values() {
            if group.may_be_decided() {
                let reason =
                    "it is of an unfinished set that may be newer, whose shard 0 is elsewhere";
                let location = group.files[0].location.clone();
                skipped.push(Skipped { location, reason: reason.into() });
            }
        }
        skipped
    }

    /// Why there is no set.
    pub fn into_error(self) -> Error {
        if let Err(error) = self.check_format(None) {
            return error;
        } else if !self.outages.is_empty() {
            let problem = "found no shards".to_owned();
            return Error::Unreachable { problem, outages: self.outages };
        }
        let skipped = self.passed_over().into_iter().chain(self.orphans(&[])).collect();
        self.failure.unwrap_or(Error::NoShards { skipped })
    }
}

impl Group {
    /// The commonest stem, or else the id.
    fn name(&self, set: &Description) -> OsString {
        let mut counts = BTreeMap::new();
        for stem in self.files.iter().filter_map(|file| file.location.stem()) {
            *counts.entry(stem).or_insert(0) += 1;
        }
        let commonest = counts.into_iter().max_by_key(|&(_, count)| count);
        commonest.map_or_else(|| set.id().to_string().into(), |(stem, _)| stem.to_owned())
    }
}
