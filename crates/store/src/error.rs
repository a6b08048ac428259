//! What can go wrong.

use std::{io, ops::Range};

use crate::{
    format::NEWEST_VERSION,
    set::{Outage, ShardSet, Skipped},
    storage::Location,
};

/// An operation failed. Nothing that was recoverable before it has been lost.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The codec refused its arguments.
    #[error(transparent)]
    Code(#[from] smalld::Error),

    /// A file, a folder, or the caller's reader or writer could not be used.
    #[error("cannot {action}{}: {error}", object(location))]
    #[non_exhaustive]
    Io {
        /// What was being done, in words.
        action: &'static str,
        /// The file or folder, if one is to blame.
        location: Option<Location>,
        /// The cause.
        error: io::Error,
    },

    /// Too few shards can be reached. They may well be whole.
    #[error("{problem}{}", list(outages, Outage::to_string))]
    #[non_exhaustive]
    Unreachable {
        /// What could not be done, in words.
        problem: String,
        /// What did not answer.
        outages: Vec<Outage>,
    },

    /// The output would replace a file.
    #[error("{location} already exists")]
    #[non_exhaustive]
    Exists {
        /// The file.
        location: Location,
    },

    /// Another process is writing the same output, or has just replaced it.
    #[error("another process is at work on {location}; try again when it has finished")]
    #[non_exhaustive]
    Busy {
        /// The output.
        location: Location,
    },

    /// [`Options::cancel`](crate::Options::cancel) was set.
    #[error("cancelled")]
    Cancelled,

    /// An argument makes no sense.
    #[error("{problem}")]
    #[non_exhaustive]
    Argument {
        /// Which, and why.
        problem: String,
    },

    /// One stripe does not fit in the memory budget.
    #[error("these stripes need {needed} bytes of memory, but the budget is {budget}")]
    #[non_exhaustive]
    Memory {
        /// A budget that would do, in bytes.
        needed: u64,
        /// The one that was given.
        budget: u64,
    },

    /// The locations hold no shards.
    #[error("found no shards{}", list(skipped, Skipped::to_string))]
    #[non_exhaustive]
    NoShards {
        /// What looked like shards.
        skipped: Vec<Skipped>,
    },

    /// A later release has written these shards. They may well be whole.
    #[error(
        "{location} has format version {version}, and this smalld reads 1 to {NEWEST_VERSION}; upgrade it"
    )]
    #[non_exhaustive]
    NewerFormat {
        /// One of the files.
        location: Location,
        /// Its format version.
        version: u16,
    },

    /// The locations hold several sets, or none that matches the choice.
    #[error("{problem}{}", list(sets, ShardSet::to_string))]
    #[non_exhaustive]
    WhichSet {
        /// Which of the two, in words.
        problem: String,
        /// The sets to choose from. Empty if describing them would take many requests.
        sets: Vec<ShardSet>,
    },

    /// Some shards were rebuilt, and others could not be written.
    #[error("only shards {:?} were rebuilt{}", shards(written), list(failures, Error::to_string))]
    #[non_exhaustive]
    Partial {
        /// The files written, each with its shard.
        written: Vec<(usize, Location)>,
        /// Why the others were not.
        failures: Vec<Error>,
    },

    /// Part of a stripe has lost more than its parity makes up for.
    #[error(
        "stripe {stripe} (bytes {bytes:?}) cannot be recovered: it survives {parity} lost shards \
         in any one place, but has lost more ({})",
        losses(missing, damaged)
    )]
    #[non_exhaustive]
    Lost {
        /// The first such stripe.
        stripe: u64,
        /// Its place in the content.
        bytes: Range<u64>,
        /// The number of parity shards.
        parity: usize,
        /// The shards that have no file, or are avoided.
        missing: Vec<usize>,
        /// The shards that are damaged in this stripe.
        damaged: Vec<usize>,
    },

    /// Every block passed its checksum, and yet the content is wrong.
    #[error("the content does not match the digest in its shards")]
    Digest,

    /// The parity shows that some of the wanted bytes may be wrong. Too few shards are left to tell
    /// which is corrupt, and the digest cannot decide, because other bytes are lost.
    #[error(
        "the shards contradict each other about bytes {bytes:?}, and too few are left to tell \
         which shard is corrupt"
    )]
    #[non_exhaustive]
    Inconsistent {
        /// The first such bytes of the content.
        bytes: Range<u64>,
    },
}

/// What the caller can do about an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Change the arguments.
    Usage,
    /// Find more shards.
    Unrecoverable,
    /// Fix the system, and try again.
    Io,
}

impl Error {
    /// The error's class.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Io { .. }
            | Self::Unreachable { .. }
            | Self::Busy { .. }
            | Self::NewerFormat { .. }
            | Self::Partial { .. }
            | Self::Cancelled => ErrorKind::Io,
            Self::NoShards { .. }
            | Self::Lost { .. }
            | Self::Digest
            | Self::Inconsistent { .. } => ErrorKind::Unrecoverable,
            Self::Code(_)
            | Self::Exists { .. }
            | Self::Argument { .. }
            | Self::Memory { .. }
            | Self::WhichSet { .. } => ErrorKind::Usage,
        }
    }

    pub(crate) fn io(action: &'static str, location: &Location, error: io::Error) -> Self {
        Self::Io { action, location: Some(location.clone()), error }
    }

    pub(crate) fn argument(problem: impl Into<String>) -> Self {
        Self::Argument { problem: problem.into() }
    }
}

fn object(location: &Option<Location>) -> String {
    location.as_ref().map(|location| format!(" {location}")).unwrap_or_default()
}

fn losses(missing: &[usize], damaged: &[usize]) -> String {
    let kinds = [("missing", missing), ("damaged", damaged)].into_iter();
    let kinds = kinds.filter(|(_, shards)| !shards.is_empty());
    kinds.map(|(kind, shards)| format!("{kind}: {shards:?}")).collect::<Vec<_>>().join(", ")
}

fn shards(files: &[(usize, Location)]) -> Vec<usize> {
    files.iter().map(|&(shard, _)| shard).collect()
}

/// A line for each of the first few `items`.
pub(crate) fn list<T>(items: &[T], line: impl Fn(&T) -> String) -> String {
    const SHOWN: usize = 16;
    let rest = (items.len() > SHOWN).then(|| format!("and {} more", items.len() - SHOWN));
    items.iter().take(SHOWN).map(line).chain(rest).map(|line| format!("\n  {line}")).collect()
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Says what an I/O error interrupted.
pub(crate) trait During<T> {
    fn on(self, action: &'static str, location: &Location) -> Result<T>;

    fn during(self, action: &'static str) -> Result<T>;
}

impl<T> During<T> for io::Result<T> {
    fn on(self, action: &'static str, location: &Location) -> Result<T> {
        self.map_err(|error| Error::io(action, location, error))
    }

    fn during(self, action: &'static str) -> Result<T> {
        self.map_err(|error| Error::Io { action, location: None, error })
    }
}
