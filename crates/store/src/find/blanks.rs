//! Files that are named like shards, but have no description at either end.

use std::{
    collections::{HashMap, HashSet},
    ffi::{OsStr, OsString},
    path::Path,
};

use super::search::{Group, Search};
use crate::{
    error::{During, Result},
    format::{CHECKSUM_LEN, Description, HEADER_LEN, Header, hidden_prefix, prefix_of},
    set::{ShardFile, ShardSet, Skipped},
    storage::Fault,
};

/// A blank file is tried on so many sets of its name, besides those in its folder. With no limit, a
/// folder for each day's backup would take quadratic time.
const MOST_CLAIMANTS: usize = 16;

impl Search {
    /// Gives each blank file to the set that it is named after. A repair would replace the file, so
    /// if it may be another's, one of its blocks must vouch for it.
    pub fn adopt_blanks(&self, groups: &mut [(OsString, Description, Group)]) -> Result<()> {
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
            let is_too_short_for_a_block = stat.len <= (HEADER_LEN + CHECKSUM_LEN) as u64;
            let is_certain = namesakes.len() == 1 || is_too_short_for_a_block && beside.len() == 1;
            let is_link = location.as_path().is_some_and(Path::is_symlink);
            // It may be the very shard that has put a newer set in force.
            let may_be_newer =
                shard == 0 && undecided.contains(&Some(hidden_prefix(stem).as_bytes()));
            for at in beside.iter().copied().chain(namesakes.take(MOST_CLAIMANTS)) {
                let (_, set, group) = &mut groups[at];
                let file = ShardFile::without_ends(location, Header { set: *set, shard }, *stat);
                // A disk that fails may hide a namesake, in a folder where this set has no file.
                let may_hide_namesake = beside.is_empty() && !self.sees_all();
                let is_surplus = group.files.iter().any(|it| it.shard() == shard);
                let is_misfit = self.failed.contains(location) && stat.len != set.file_len();
                let may_be_anothers =
                    is_link || may_be_newer || (may_hide_namesake && (is_surplus || is_misfit));
                let is_its_own = match is_certain && !may_be_anothers {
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

    /// The blank files that none of `sets` has taken, which are in the order of their names. One that
    /// is named after a set is worth a word only if a failure may hide the set that it belongs to.
    pub fn orphans(&self, sets: &[ShardSet]) -> Vec<Skipped> {
        let taken: HashSet<_> = sets.iter().flat_map(ShardSet::locations).collect();
        let has_set = |stem: &OsStr| sets.binary_search_by(|set| set.name().cmp(stem)).is_ok();
        let mut orphans = Vec::new();
        for (blank, _) in &self.blanks {
            let location = &blank.entry.location;
            let is_harmless = location.stem().is_some_and(has_set) && self.sees_all();
            if !taken.contains(location) && !is_harmless {
                let reason = "it has no description at either end".into();
                orphans.push(Skipped { location: location.clone(), reason });
            }
        }
        orphans
    }
}
