//! Which files are worth a look. A folder may hold thousands of sets, and on a server each file
//! costs requests.

use std::{
    collections::BTreeSet,
    ffi::{OsStr, OsString},
};

use super::examine::{Candidate, Search};
use crate::{
    error::{Error, Result, list},
    format::{hidden_prefix, prefix_of, printable},
};

/// Up to so many sets on servers are looked at to describe them, if none has the chosen name.
const FEW_SETS: usize = 4;

impl Search {
    /// Looks at the files that may be of the set with this name or start of an id.
    pub fn examine_for(&mut self, choice: Option<&OsStr>) -> Result<()> {
        let Some(choice) = choice else { return self.examine(|_| true) };
        if !self.candidates.iter().any(|it| it.entry.location.stem() == Some(choice)) {
            return self.examine_for_id(choice);
        }
        // Other sets' files are opened only if this one lacks something, and only on disk.
        self.examine(|it| may_belong_to(choice, it))?;
        let mut namesakes = self.sets()?.into_iter().filter(|set| set.name == choice).peekable();
        let is_whole = namesakes.peek().is_some() && namesakes.all(|set| set.absent().is_empty());
        self.examine(|it| !is_whole && !is_remote(it))
    }

    /// For a `choice` that no file is named after.
    fn examine_for_id(&mut self, choice: &OsStr) -> Result<()> {
        let remote = self.candidates.iter().filter(|it| is_remote(it));
        let stems: BTreeSet<OsString> =
            remote.filter_map(|it| Some(it.entry.location.stem()?.into())).collect();
        if stems.len() <= FEW_SETS {
            return self.examine(|_| true);
        }
        // One file of each name tells its id, if the choice can be one at all.
        let id = choice
            .to_str()
            .filter(|it| it.len() <= 32 && it.bytes().all(|it| it.is_ascii_hexdigit()));
        let mut unknown = if id.is_some() { stems.clone() } else { BTreeSet::new() };
        self.examine(|it| {
            !is_remote(it) || it.entry.location.stem().is_some_and(|stem| unknown.remove(stem))
        })?;

        let with_id = self
            .sets()?
            .into_iter()
            .filter(|set| id.is_some_and(|id| set.description.id.to_string().starts_with(id)));
        let stems_like = stems.iter().filter(|stem| stem.eq_ignore_ascii_case(choice)).cloned();
        let names: Vec<_> = with_id.map(|set| set.name).chain(stems_like).collect();
        if names.is_empty() && self.sets()?.iter().all(|set| !set.name.eq_ignore_ascii_case(choice))
        {
            let names = list(&Vec::from_iter(stems), |stem| printable(stem));
            let problem =
                format!("no set is called \"{}\"; the names are:{names}", printable(choice));
            return Err(Error::WhichSet { problem, sets: Vec::new() });
        }
        self.examine(|it| names.iter().any(|name| may_belong_to(name, it)))
    }
}

fn is_remote(candidate: &Candidate) -> bool {
    candidate.entry.location.is_remote()
}

/// Unless its name is that of another set's shard.
pub(super) fn may_belong_to(name: &OsStr, Candidate { entry, is_named }: &Candidate) -> bool {
    let hidden = prefix_of(&entry.location.path);
    *is_named
        || entry.location.stem().is_none_or(|stem| stem == name)
            && hidden.is_none_or(|prefix| prefix == hidden_prefix(name).as_bytes())
}
