//! Headerless files: they are named like shards, but have no valid header or trailer.

use std::{
    collections::{HashMap, HashSet},
    ffi::OsStr,
    path::Path,
};

use super::search::{NamedGroup, Search};
use crate::{
    error::{During, Result},
    format::{CHECKSUM_LEN, HEADER_LEN, Header, hidden_prefix, prefix_of},
    set::{ShardFile, ShardSet, Skipped},
    storage::FailureKind,
};

/// A headerless file is tested against this many sets of its name, besides those in its own folder.
/// Without a limit, one folder for each day's backup would take quadratic time.
const MOST_SETS_TESTED: usize = 16;

impl Search {
    /// Adds each headerless file to the set that it is named after. A repair will replace such a
    /// file. So if it may belong to another set, one of its blocks must first pass this set's
    /// checksum.
    pub fn adopt_headerless_files(&self, groups: &mut [NamedGroup]) -> Result<()> {
        let mut in_folder = HashMap::<_, Vec<usize>>::new();
        for (at, NamedGroup { name, group, .. }) in groups.iter().enumerate() {
            for &folder in &group.folders {
                in_folder.entry((name.clone(), folder)).or_default().push(at);
            }
        }
        let possibly_committed = self.groups.values().filter(|group| group.may_be_committed());
        let possibly_committed: HashSet<_> =
            possibly_committed.map(|it| prefix_of(&it.files[0].location.path)).collect();
        for (candidate, stat) in &self.headerless_files {
            let location = &candidate.entry.location;
            let Some((stem, shard)) = location.shard_name() else { continue };
            let same_name_sets = groups.partition_point(|it| it.name < *stem)
                ..groups.partition_point(|it| it.name <= *stem);
            let sets_in_folder =
                in_folder.get(&(stem.to_owned(), candidate.folder)).map_or(&[][..], Vec::as_slice);
            let is_too_short_for_a_block = stat.len <= (HEADER_LEN + CHECKSUM_LEN) as u64;
            let is_certain =
                same_name_sets.len() == 1 || is_too_short_for_a_block && sets_in_folder.len() == 1;
            let is_link = location.as_path().is_some_and(Path::is_symlink);
            // It may be the shard 0 that has committed a newer set.
            let may_be_newer =
                shard == 0 && possibly_committed.contains(&Some(hidden_prefix(stem).as_bytes()));
            for at in sets_in_folder.iter().copied().chain(same_name_sets.take(MOST_SETS_TESTED)) {
                let NamedGroup { description: set, group, .. } = &mut groups[at];
                let file = ShardFile::headerless(location, Header { set: *set, shard }, *stat);
                // In a folder where this set has no file, an I/O error may hide another set of the
                // same name.
                let may_hide_other_set =
                    sets_in_folder.is_empty() && !self.everything_is_readable();
                let is_surplus = group.files.iter().any(|it| it.shard() == shard);
                let has_wrong_len = self.failed.contains(location) && stat.len != set.file_len();
                let may_be_of_other_set = is_link
                    || may_be_newer
                    || (may_hide_other_set && (is_surplus || has_wrong_len));
                let is_its_own = match is_certain && !may_be_of_other_set {
                    true => Ok(shard < set.params().total_shards()),
                    false => file.has_valid_block(),
                };
                match is_its_own {
                    Ok(true) => {
                        group.files.push(file);
                        group.folders.insert(candidate.folder);
                        break;
                    }
                    Err(error) if FailureKind::of(&error) == FailureKind::Local => {
                        return Err(error).on("read", location);
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// The headerless files that belong to none of `sets`, which must be sorted by name.
    ///
    /// If just one set has a file's name and has not taken it, the file is no shard of that set. It
    /// is then reported only if an I/O error may have hidden its real set.
    pub fn unclaimed_files(&self, sets: &[ShardSet]) -> Vec<Skipped> {
        let taken: HashSet<_> = sets.iter().flat_map(ShardSet::locations).collect();
        let has_one_set = |stem: &OsStr| {
            let first = sets.partition_point(|set| set.name() < stem);
            let end = sets.partition_point(|set| set.name() <= stem);
            end - first == 1
        };
        let mut unclaimed_files = Vec::new();
        for (candidate, _) in &self.headerless_files {
            let location = &candidate.entry.location;
            let is_harmless =
                location.stem().is_some_and(has_one_set) && self.everything_is_readable();
            if !taken.contains(location) && !is_harmless {
                let reason = "it has no valid header or trailer, so its set is unknown".into();
                unclaimed_files.push(Skipped { location: location.clone(), reason });
            }
        }
        unclaimed_files
    }
}
