//! Makes sets of the shards that a search has found.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    ffi::{OsStr, OsString},
    path::Path,
};

use super::{
    examine::{Group, Search},
    homes::Homes,
};
use crate::{
    error::{During, Error, Result},
    format::{Description, Header, hidden_prefix, prefix_of},
    set::{ShardFile, ShardSet, Skipped},
    storage::Fault,
};

/// A blank file is tried on so many sets of its name, besides those in its folder. With no limit, a
/// folder for each day's backup would take quadratic time.
const MOST_CLAIMANTS: usize = 16;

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
                name,
                files: group.files,
                named_folders: self.named_folders.clone(),
                folders: homes.of(&group.folders),
                skipped: Vec::new(),
                outages: Vec::new(),
                strays: Vec::new(),
                shortcut: None,
            }
        };
        Ok(groups.into_iter().map(assemble).collect())
    }

    /// Gives each blank file to the set that it is named after. A repair would replace the file, so
    /// if it may be another's, one of its blocks must vouch for it.
    fn adopt_blanks(&self, groups: &mut [(OsString, Description, Group)]) -> Result<()> {
        let mut in_folder = HashMap::<_, Vec<usize>>::new();
        for (at, (name, _, group)) in groups.iter().enumerate() {
            for &folder in &group.folders {
                in_folder.entry((name.clone(), folder)).or_default().push(at);
            }
        }
        let undecided = self.groups.values().filter(|group| group.may_be_decided());
        let undecided: HashSet<_> =
            undecided.map(|it| prefix_of(&it.files[0].location.path)).collect();
        for (blank, stat) in &self.blanks {
            let location = &blank.entry.location;
            let Some((stem, shard)) = location.shard_name() else { continue };
            let namesakes = groups.partition_point(|it| it.0 < *stem)
                ..groups.partition_point(|it| it.0 <= *stem);
            let beside =
                in_folder.get(&(stem.to_owned(), blank.folder)).map_or(&[][..], Vec::as_slice);
            let is_certain = namesakes.len() == 1 || stat.len == 0 && beside.len() == 1;
            let is_link = location.as_path().is_some_and(Path::is_symlink);
            // It may be the very shard that has put a newer set in force.
            let may_be_newer =
                shard == 0 && undecided.contains(&Some(hidden_prefix(stem).as_bytes()));
            for at in beside.iter().copied().chain(namesakes.take(MOST_CLAIMANTS)) {
                let (_, set, group) = &mut groups[at];
                let file = ShardFile::without_ends(location, Header { set: *set, shard }, *stat);
                // A disk that fails may hide a namesake, in a folder where this set is not missed.
                let is_surplus =
                    beside.is_empty() && group.files.iter().any(|it| it.shard() == shard);
                let is_its_own = match is_certain && !is_link && !may_be_newer && !is_surplus {
                    true => Ok(shard < set.params().total_shards()),
                    false => file.is_vouched_for(),
                };
                match is_its_own {
                    Ok(true) => {
                        group.files.push(file);
                        group.folders.insert(blank.folder);
                        break;
                    }
                    Err(error) if Fault::of(&error) == Fault::Local => {
                        return Err(error).on("read", location);
                    }
                    _ => {}
                }
            }
        }
        Ok(())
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

    /// The blank files that are named after none of `sets`, which are in the order of their names.
    pub fn orphans(&self, sets: &[ShardSet]) -> impl Iterator<Item = Skipped> {
        let has_set = |stem: &OsStr| sets.binary_search_by(|set| set.name().cmp(stem)).is_ok();
        let blanks = self.blanks.iter().map(|(blank, _)| &blank.entry.location);
        blanks.filter(move |it| !it.stem().is_some_and(has_set)).map(|location| Skipped {
            location: location.clone(),
            reason: "it has no description at either end".into(),
        })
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
    fn is_pending(&self) -> bool {
        self.files.iter().all(ShardFile::is_pending)
    }

    /// If shard 0 is not among the pending shards, it may have been published out of sight.
    fn may_be_decided(&self) -> bool {
        self.is_pending() && self.files.iter().all(|file| file.shard() > 0)
    }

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
