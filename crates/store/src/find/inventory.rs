//! All the sets in some locations, in time that is linear in their files.

use std::collections::HashMap;

use super::{choose::take_unambiguous, requests::Wait, search::Search};
use crate::{
    error::Result,
    set::{Outage, ShardSet, Skipped},
    storage::Location,
};

/// All that some locations hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inventory {
    /// Sorted by name. Each has the skipped files and the outages that concern it.
    pub sets: Vec<ShardSet>,
    /// The skipped files, other than stale files that one of the sets reports itself.
    pub skipped: Vec<Skipped>,
    /// What could not be reached.
    pub outages: Vec<Outage>,
    /// Those of the skipped files that a later release has written.
    pub newer_format: Vec<Location>,
}

impl Inventory {
    /// Finds each set as [`ShardSet::open`] would by its name, but looks at every file only once.
    /// It is an error if there is none.
    pub fn take(locations: &[Location]) -> Result<Self> {
        let (search, found) = search_everything(locations)?;
        let skipped =
            search.skipped_locations().into_iter().chain(search.unclaimed_files(&found)).collect();
        let mut sets = Vec::new();
        for same_name_sets in found.chunk_by(|a, b| a.name == b.name) {
            let mut same_name_sets = same_name_sets.to_vec();
            sets.extend(take_unambiguous(&mut same_name_sets, &search));
            sets.extend(without_replaced(same_name_sets, &search));
        }

        // The outage of a whole folder has no set name, and concerns every set.
        let mut by_stem = HashMap::<_, Vec<_>>::new();
        for outage in &search.outages {
            by_stem.entry(outage.location.stem()).or_default().push(outage.clone());
        }
        for set in &mut sets {
            let lists = [by_stem.get(&None), by_stem.get(&Some(set.name()))];
            set.outages = lists.into_iter().flatten().flatten().cloned().collect();
        }
        let newer_format = search.newer.into_iter().map(|(location, _)| location).collect();
        Ok(Self { sets, skipped, outages: search.outages, newer_format })
    }
}

impl ShardSet {
    /// Finds all sets, by name. It is an error if there is none.
    pub fn find_all(locations: &[Location]) -> Result<Vec<Self>> {
        let (search, mut sets) = search_everything(locations)?;
        let skipped = search.skipped_locations();
        for set in &mut sets {
            set.skipped = skipped.clone();
            set.outages = search.outages.clone();
        }
        Ok(sets)
    }
}

/// Drops those of `same_name_sets` that are only the remains of a set that an interrupted encode
/// was replacing.
fn without_replaced(same_name_sets: Vec<ShardSet>, search: &Search) -> Vec<ShardSet> {
    let is_new = |set: &ShardSet| set.has_unfinished_commit() && set.has_enough_shards();
    let (new, mut rest): (Vec<_>, Vec<_>) = same_name_sets.into_iter().partition(is_new);
    for set in new {
        let is_old = |other: &mut ShardSet| other.locations().all(|file| set.is_replacing(file));
        let old: Vec<_> = rest.extract_if(.., is_old).collect();
        rest.push(set.with_stale_files_of(&old, search));
    }
    rest
}

fn search_everything(locations: &[Location]) -> Result<(Search, Vec<ShardSet>)> {
    let search = Search::run(locations, Wait::ForAll, |search| search.examine(|_| true))?;
    let sets = search.sets()?;
    if sets.is_empty() { Err(search.into_error()) } else { Ok((search, sets)) }
}
