//! Picks the set that the user means, and examines no more files than that takes.

use std::{
    ffi::OsStr,
    time::{Duration, Instant},
};

use super::{
    narrow::MIN_ID_DIGITS,
    requests::Wait,
    search::{Candidate, Search},
};
use crate::{
    error::{Error, Result, list},
    format::printable,
    resources::stragglers::TICK,
    set::{PartialSearch, ShardFile, ShardSet, Skipped},
    storage::{Location, distinct},
};

impl ShardSet {
    /// Finds one set among shard files and folders of them, in any order and under any names. In
    /// a folder on a server, only names that end in `.smalld` are looked at.
    ///
    /// `choice` is a set's name, or the first 8 digits or more of its id. It is needed if there are
    /// several, unless all other files are too few to be recovered, and sit where one recoverable
    /// set's shards belong. They are then [skipped](Self::skipped).
    pub fn open(locations: &[Location], choice: Option<&OsStr>) -> Result<Self> {
        Self::find(locations, choice, Wait::ForAll)
    }

    /// As [`open`](Self::open), but it does not wait for a few servers that lag far behind the others,
    /// if these have enough shards. They are then among the [outages](Self::outages). An operation that
    /// turns out to need them, as [`verify`](Self::verify) always does, waits for them after all.
    pub fn open_quickly(locations: &[Location], choice: Option<&OsStr>) -> Result<Self> {
        Self::find(locations, choice, Wait::ForMost)
    }

    fn find(locations: &[Location], choice: Option<&OsStr>, wait: Wait) -> Result<Self> {
        let search = Search::run(locations, wait, |search| match choice {
            Some(choice) => search.examine_for(choice),
            None => search.examine(|_| true),
        })?;
        let stragglers = search.requests.stragglers.clone();
        let has_unseen_files = search.candidates.iter().any(Candidate::is_on_disk);
        let found = choose(search, choice);
        if stragglers.is_some() && !found.as_ref().is_ok_and(Self::has_enough_shards) {
            return Self::find(locations, choice, Wait::ForAll);
        }
        let mut set = found?;
        if has_unseen_files || stragglers.is_some() {
            set.partial_search = Some(PartialSearch { locations: locations.to_vec(), stragglers });
        }
        Ok(set)
    }

    /// Searches for this set again, waiting for every server and examining every file on disk.
    pub(crate) fn search_again(&self) -> Result<Self> {
        let Some(PartialSearch { locations, .. }) = &self.partial_search else {
            return Ok(self.clone());
        };
        let search = Search::run(locations, Wait::ForAll, |search| {
            search.examine(|it| it.is_on_disk() || it.may_belong_to(&self.name))
        })?;
        let mut sets = search.sets()?;
        match sets.iter().position(|set| set.description == self.description) {
            Some(at) => {
                Ok(sets.swap_remove(at).with_stale_files_of(&sets, &search).with_notices(search))
            }
            None if search.everything_is_readable() && search.headerless_files.is_empty() => {
                Err(Error::Busy { location: self.files[0].location.clone() })
            }
            None => Err(search.into_error()),
        }
    }

    /// If the search did not wait for slow servers, searches again and returns the set. With a
    /// `limit`, it does so only if those servers respond within that time.
    pub(crate) fn with_stragglers(&self, limit: Option<Duration>) -> Result<Option<Self>> {
        let Some(PartialSearch { stragglers: Some(running), .. }) = &self.partial_search else {
            return Ok(None);
        };
        let start = Instant::now();
        while let Some(limit) = limit
            && running.strong_count() > 0
        {
            if start.elapsed() >= limit {
                return Ok(None);
            }
            std::thread::sleep(TICK);
        }
        self.search_again().map(Some)
    }

    /// Whether `other` is only the remains of a set that this one has replaced. That is so in two
    /// cases. Either this set's commit is unfinished and would remove `other`. Or `other` has too
    /// few shards to be recovered, and its files have only names that this set lacks or does not
    /// use.
    fn supersedes(&self, other: &Self, search: &Search) -> bool {
        // The rest of `other` may be on an unreachable server, or on a disk that is not mounted.
        let is_beyond_recovery = search.everything_is_readable()
            && search.empty_folders.is_empty()
            && !other.has_enough_shards();
        let has_missing_name = |file: &Location| {
            let name = file.shard_name();
            name.is_some_and(|(stem, shard)| stem == self.name && self.absent().contains(&shard))
        };
        // A set with more shards leaves such files on a disk that was offline when this set was
        // written. A file whose number differs from its shard index is not one of them: a repair
        // gave it that name, so that both sets can share the folder.
        let is_surplus = |file: &ShardFile| {
            let location = &file.location;
            let has_own_number = location.shard_name().is_some_and(|it| it.1 == file.shard());
            let in_our_place = other.locations().filter(|it| has_missing_name(it));
            let is_in_our_folder =
                self.locations().chain(in_our_place).any(|it| it.is_in_same_folder(location));
            self.has_number_past_last_shard(location) && has_own_number && is_in_our_folder
        };
        other.files.iter().all(|file| {
            self.is_replacing(&file.location)
                || (is_beyond_recovery && (has_missing_name(&file.location) || is_surplus(file)))
        })
    }

    /// Whether finishing this set's commit would remove `file`, which belongs to another set.
    pub(super) fn is_replacing(&self, file: &Location) -> bool {
        self.has_unfinished_commit()
            && file.stem() == Some(&self.name)
            && self.locations().any(|it| it.is_in_same_folder(file))
    }

    /// Records the files of those `others` that this set supersedes as stale.
    pub(super) fn with_stale_files_of(mut self, others: &[Self], search: &Search) -> Self {
        let superseded: Vec<_> =
            others.iter().filter(|other| self.supersedes(other, search)).collect();
        for ShardFile { location, header, .. } in superseded.into_iter().flat_map(|it| &it.files) {
            let reason = format!("it belongs to another set, {:.12}", header.set.id());
            self.skipped.push(Skipped { location: location.clone(), reason });
            self.stale_files.push(location.clone());
        }
        if !self.stale_files.is_empty() {
            self.folders = distinct(
                self.folders.into_iter().chain(self.stale_files.iter().map(Location::folder)),
            );
        }
        self
    }

    fn with_notices(mut self, search: Search) -> Self {
        self.skipped.splice(..0, search.skipped_locations());
        let mut unclaimed_files = search.unclaimed_files(std::slice::from_ref(&self));
        unclaimed_files.retain(|it| it.location.stem() == Some(&self.name));
        self.skipped.extend(unclaimed_files);
        Self { outages: search.outages, ..self }
    }
}

fn choose(search: Search, choice: Option<&OsStr>) -> Result<ShardSet> {
    search.check_format(choice)?;
    let mut sets = search.sets()?;
    let unseen_stems = Vec::from_iter(search.unseen_stems());
    if sets.is_empty() && (unseen_stems.is_empty() || !search.outages.is_empty()) {
        return Err(search.into_error());
    }
    let mut others = Vec::new();
    if let Some(choice) = choice {
        let tests: [&dyn Fn(&ShardSet) -> bool; 3] =
            [&|set| set.name == choice, &|set| set.has_id(choice), &|set| {
                set.name.eq_ignore_ascii_case(choice)
            }];
        let Some(is_meant) = tests.into_iter().find(|&test| sets.iter().any(test)) else {
            let problem = format!(
                "no set is called \"{}\", or has an id that starts so ({MIN_ID_DIGITS} digits at least); the sets are:{}",
                printable(choice),
                list(&unseen_stems, |stem| printable(stem))
            );
            sets.retain(|set| !unseen_stems.contains(&set.name));
            return Err(Error::WhichSet { problem, sets });
        };
        (sets, others) = sets.into_iter().partition(is_meant);
    }
    match take_unambiguous(&mut sets, &search) {
        Some(set) => Ok(set.with_stale_files_of(&others, &search).with_notices(search)),
        None => Err(Error::WhichSet { problem: format!("found {} sets:", sets.len()), sets }),
    }
}

/// If one of `sets` supersedes all the others, returns that set and empties `sets`.
pub(super) fn take_unambiguous(sets: &mut Vec<ShardSet>, search: &Search) -> Option<ShardSet> {
    let accounts_for_the_rest = |set: &ShardSet| {
        let mut others = sets.iter().filter(|other| other.description != set.description);
        others.all(|other| set.has_enough_shards() && set.supersedes(other, search))
    };
    let unambiguous: Vec<_> =
        (0..sets.len()).filter(|&at| accounts_for_the_rest(&sets[at])).collect();
    let [at] = unambiguous[..] else { return None };
    let set = sets.swap_remove(at);
    Some(set.with_stale_files_of(&std::mem::take(sets), search))
}
