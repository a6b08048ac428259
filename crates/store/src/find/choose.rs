//! Groups the shards that a search has found into sets, and picks the one that is meant.

use std::{
    collections::BTreeMap,
    ffi::{OsStr, OsString},
    path::Path,
};

use super::examine::Search;
use crate::{
    error::{Error, Result},
    format::{Description, Header, printable},
    set::{ShardFile, ShardSet, Skipped},
    storage::{Location, distinct},
};

impl ShardSet {
    /// Finds one set among shard files and folders of them, in any order and under any names. In
    /// a folder on a server, only names that end in `.smalld` are looked at.
    ///
    /// `choice` is a set's name or the start of its id. It is needed if there are several, unless
    /// all other files merely sit where one recoverable set's shards belong. They are then
    /// [skipped](Self::skipped).
    pub fn open(locations: &[Location], choice: Option<&OsStr>) -> Result<Self> {
        let mut sets = Search::new(locations, choice).into_sets()?;
        if let Some(choice) = choice {
            let by_name = sets.iter().any(|set| set.name == choice);
            let has_id = |set: &Self| {
                choice.to_str().is_some_and(|id| set.description.id().to_string().starts_with(id))
            };
            let matches = |set: &Self| if by_name { set.name == choice } else { has_id(set) };
            if !sets.iter().any(matches) {
                let problem = format!("no set is called \"{}\"; the sets are", printable(choice));
                return Err(Error::WhichSet { problem, sets });
            }
            sets.retain(matches);
        }
        let Some(index) = obvious(&sets) else {
            return Err(Error::WhichSet { problem: format!("found {} sets", sets.len()), sets });
        };
        let mut set = sets.swap_remove(index);
        for file in sets.into_iter().flat_map(|other| other.files) {
            let reason = format!("it belongs to another set, {:.12}", file.header.set.id());
            set.skipped.push(Skipped { location: file.location, reason });
        }
        Ok(set)
    }

    /// Finds all sets, by name. It is an error if there is none.
    pub fn find_all(locations: &[Location]) -> Result<Vec<Self>> {
        Search::new(locations, None).into_sets()
    }

    /// Whether a file of another set has the name of a shard that this set lacks, or is one that
    /// an interrupted encode of this set was replacing.
    fn displaces(&self, stray: &ShardFile) -> bool {
        let is_replacing = self.files.iter().any(ShardFile::is_unpublished)
            && self.locations().any(|it| it.is_beside(&stray.location));
        stray.location.shard_name().is_some_and(|(stem, shard)| {
            stem == self.name && (is_replacing || self.absent().contains(&shard))
        })
    }
}

/// The set that is meant, if that needs no asking.
fn obvious(sets: &[ShardSet]) -> Option<usize> {
    let accounts_for_the_rest = |&at: &usize| {
        let mut others = sets.iter().filter(|other| other.description != sets[at].description);
        others.all(|other| {
            sets[at].has_enough_shards() && other.files.iter().all(|file| sets[at].displaces(file))
        })
    };
    let mut candidates = (0..sets.len()).filter(accounts_for_the_rest);
    candidates.next().filter(|_| candidates.next().is_none())
}

impl Search {
    fn into_sets(mut self) -> Result<Vec<ShardSet>> {
        // Until its first shard is published, a set does not exist.
        let is_pending = |_: &_, files: &mut Vec<_>| files.iter().all(ShardFile::is_unpublished);
        for (_, mut files) in Vec::from_iter(self.shards.extract_if(is_pending)) {
            // If shard 0 is not among them, it may have been published out of sight.
            if files.iter().all(|file| file.shard() > 0) {
                let reason =
                    "it is of an unfinished set that may be newer, whose shard 0 is elsewhere";
                self.skip(files.swap_remove(0).location, reason);
            }
        }
        let mut sets: Vec<_> =
            self.shards.iter().map(|(&set, files)| self.assemble(set, files.clone())).collect();
        sets.sort_by_key(|set| (set.name.clone(), set.description.id().0));
        if !sets.is_empty() {
            return Ok(sets);
        }
        if !self.outages.is_empty() {
            let problem = "found no shards".to_owned();
            return Err(Error::Unreachable { problem, outages: self.outages });
        }
        for (location, _) in std::mem::take(&mut self.blank) {
            self.skip(location, "it has no description at either end");
        }
        Err(self.failure.unwrap_or(Error::NoShards { skipped: self.skipped }))
    }

    /// Whether another set has a file of the same stem in the same folder as `blank`.
    fn has_rival(&self, description: &Description, blank: &Location) -> bool {
        let mut others =
            self.shards.iter().filter(|(set, _)| *set != description).flat_map(|(_, files)| files);
        others.any(|file| file.location.stem() == blank.stem() && file.location.is_beside(blank))
    }

    fn assemble(&self, description: Description, mut files: Vec<ShardFile>) -> ShardSet {
        let name = commonest_stem(&files).unwrap_or_else(|| description.id().to_string().into());
        for (location, stat) in &self.blank {
            if let Some((stem, shard)) = location.shard_name()
                && stem == name
                && shard < description.params().total_shards()
            {
                let doubt = location.as_path().is_some_and(Path::is_symlink)
                    || self.has_rival(&description, location);
                let header = Header { set: description, shard };
                files.extend(ShardFile::adopt(location, header, *stat, doubt));
            }
        }
        files.sort_by_key(|file| {
            let Location { path, .. } = &file.location;
            (file.shard(), file.flaws.len(), file.location.is_remote(), path.clone())
        });

        let homes = files.iter().map(|file| file.location.folder());
        let folders = distinct(self.listed_folders.iter().cloned().chain(homes));
        let (named_folders, skipped) = (self.named_folders.clone(), self.skipped.clone());
        let outages = self.outages.clone();
        ShardSet { description, name, files, named_folders, folders, skipped, outages }
    }
}

fn commonest_stem(files: &[ShardFile]) -> Option<OsString> {
    let mut counts = BTreeMap::new();
    for stem in files.iter().filter_map(|file| file.location.stem()) {
        *counts.entry(stem).or_insert(0) += 1;
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(stem, _)| stem.to_owned())
}
