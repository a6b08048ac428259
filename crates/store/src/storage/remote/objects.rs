//! Changes to objects that are believed only when they show.

use std::{
    io::{self, ErrorKind, Read},
    sync::Arc,
};

use object_store::{ObjectStoreExt, path::Path as Key};

use super::{
    download::{ManyRanges, Ranges},
    protocol::{Protocol, stat_of},
};
use crate::{
    format::HEADER_LEN,
    storage::{backend::Stat, parts::Parts},
    sync::Stop,
};

/// What tells a shard from any other file: its length and its header.
#[derive(Default, PartialEq)]
pub(super) struct Mark {
    pub len: u64,
    pub head: Vec<u8>,
}

impl dyn Protocol {
    pub(super) fn stat(&self, key: &Key) -> io::Result<Stat> {
        Ok(stat_of(&self.requests().read(self.store().head(key))?))
    }

    pub(super) fn exists(&self, key: &Key) -> io::Result<bool> {
        match self.stat(key) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
            other => other.map(|_| true),
        }
    }

    pub(super) fn remove(&self, key: &Key) -> io::Result<()> {
        self.requests().read(self.store().delete(key))
    }

    /// It comes by a request for a range, as every later read will.
    pub(super) fn mark(&self, key: &Key) -> io::Result<Mark> {
        let (len, mut head) = (self.stat(key)?.len, Vec::new());
        let range = Some(0..len.min(HEADER_LEN as u64)).filter(|it| !it.is_empty());
        let (many, stop) = (ManyRanges::new(false), Stop::default());
        Ranges::new(self, &many, key, Vec::from_iter(range), &stop).read_to_end(&mut head)?;
        Ok(Mark { len, head })
    }

    /// Fails unless the object can be read back with that `mark`.
    pub(super) fn confirm(&self, key: &Key, mark: &Mark) -> io::Result<()> {
        let problem = match self.mark(key) {
            Ok(found) if found == *mark => return Ok(()),
            Ok(Mark { len, .. }) if len != mark.len => {
                format!("it has {len} of {} bytes", mark.len)
            }
            Ok(_) => "it has other bytes".to_owned(),
            Err(error) => error.to_string(),
        };
        Err(io::Error::other(format!("it cannot be read back: {problem}")))
    }

    /// Renames the object with that `mark`. Whatever the server says, what counts is whether the
    /// new name has it: a rename may be claimed and not done, or done and its answer lost.
    pub(super) fn rename(
        &self,
        from: &Key,
        to: &Key,
        mark: &Mark,
        replace: bool,
        parts: Option<&Arc<Parts>>,
    ) -> io::Result<()> {
        let claim = self.pass_on(from, to, replace, parts);
        if self.is_bucket() {
            return claim.and_then(|()| self.confirm(to, mark)).and_then(|()| self.remove(from));
        }
        // A damaged shard has the same mark as the one that should have replaced it.
        let is_moved = || match self.exists(from)? {
            true => Err(io::Error::other("the server has not renamed it")),
            false => self.confirm(to, mark),
        };
        is_moved().or_else(|error| claim.and(Err(error)))
    }
}
