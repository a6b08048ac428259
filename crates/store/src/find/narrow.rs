//! Chooses which files to examine. A folder may hold thousands of sets, and on a server each file
//! costs two requests.

use std::{
    collections::BTreeSet,
    ffi::{OsStr, OsString},
};

use super::search::{Candidate, Search};
use crate::{
    error::Result,
    format::{hidden_prefix, prefix_of},
    set::ShardSet,
};

/// If no file has the chosen name, up to this many sets on servers are examined, so that the error
/// can describe them.
const FEW_SETS: usize = 4;

/// A shorter word could easily be both the name of a set that is gone and the start of another
/// set's id.
pub(super) const MIN_ID_DIGITS: usize = 8;

impl Search {
    /// Examines the files that may belong to the set with this name, or with an id that starts so.
    pub fn examine_for(&mut self, choice: &OsStr) -> Result<()> {
        if self.candidates.iter().any(|it| it.stem() == Some(choice)) {
            self.examine(|it| it.may_belong_to(choice))?;
            // A shard may have been renamed. So if this set lacks one, the other files on disk are
            // examined too.
            let mut same_name_sets = self.sets()?;
            same_name_sets.retain(|set| set.name == choice);
            if same_name_sets.is_empty()
                || same_name_sets.iter().any(|set| !set.absent().is_empty())
            {
                self.examine(Candidate::is_on_disk)?;
            }
            return Ok(());
        }
        let mut stems = self.unseen_stems();
        if stems.len() <= FEW_SETS {
            return self.examine(|_| true);
        }
        // If the choice can be an id, one file of each name is enough to learn that name's id.
        stems.retain(|stem| as_id(choice).is_some() || stem.eq_ignore_ascii_case(choice));
        self.examine(|it| it.is_on_disk() || it.stem().is_some_and(|stem| stems.remove(stem)))?;
        let mut sets = self.sets()?;
        sets.retain(|set| set.has_id(choice) || set.name.eq_ignore_ascii_case(choice));
        self.examine(|it| sets.iter().any(|set| it.may_belong_to(&set.name)))
    }

    /// The set names of the files on servers that have not been examined.
    pub fn unseen_stems(&self) -> BTreeSet<OsString> {
        let remote = self.candidates.iter().filter(|it| !it.is_on_disk());
        remote.filter_map(Candidate::stem).map(OsStr::to_owned).collect()
    }
}

impl Candidate {
    pub fn is_on_disk(&self) -> bool {
        !self.entry.location.is_remote()
    }

    pub fn stem(&self) -> Option<&OsStr> {
        self.entry.location.stem()
    }

    /// True unless the file's name shows that it belongs to a set with another name.
    pub fn may_belong_to(&self, name: &OsStr) -> bool {
        let has_other_stem = self.stem().is_some_and(|stem| stem != name);
        let prefix = prefix_of(&self.entry.location.path);
        let has_other_prefix = prefix.is_some_and(|it| it != hidden_prefix(name).as_bytes());
        self.is_named || !(has_other_stem || has_other_prefix)
    }
}

impl ShardSet {
    pub(super) fn has_id(&self, choice: &OsStr) -> bool {
        as_id(choice).is_some_and(|start| self.description.id.to_string().starts_with(start))
    }
}

fn as_id(choice: &OsStr) -> Option<&str> {
    let text = choice.to_str()?;
    (text.len() >= MIN_ID_DIGITS && text.bytes().all(|it| it.is_ascii_hexdigit())).then_some(text)
}
