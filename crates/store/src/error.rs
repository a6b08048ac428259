//! What can go wrong.

use std::{
    fmt::Write,
    io,
    ops::Range,
    path::{Path, PathBuf},
};

use crate::{ShardSet, Skipped, printable};

/// An operation failed. Nothing that was recoverable before it has been lost.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    /// The codec refused its arguments.
    #[error(transparent)]
    Code(#[from] smalld::Error),

    /// A file or folder could not be used.
    #[error("cannot {action} {}: {error}", printable(path))]
    #[non_exhaustive]
    File { action: &'static str, path: PathBuf, error: io::Error },

    /// Something other than a named file failed, such as the caller's reader or writer.
    #[error("cannot {action}: {error}")]
    #[non_exhaustive]
    Stream { action: &'static str, error: io::Error },

    /// The output would replace a file.
    #[error("{} already exists", printable(path))]
    #[non_exhaustive]
    Exists { path: PathBuf },

    /// Another process is writing the same output, or has just replaced it.
    #[error("another process is at work on {}; try again when it has finished", printable(path))]
    #[non_exhaustive]
    Busy { path: PathBuf },

    /// An argument makes no sense.
    #[error("{0}")]
    Argument(String),

    /// One stripe does not fit in the memory budget.
    #[error("these stripes need {needed} bytes of memory, but the budget is {budget}")]
    #[non_exhaustive]
    Memory { needed: u64, budget: u64 },

    /// The paths hold no shards.
    #[error("found no shards{}", list(skipped, |it| it.to_string()))]
    #[non_exhaustive]
    NoShards { skipped: Vec<Skipped> },

    /// The paths hold several sets, or none that matches the choice.
    #[error("{problem}:{}", list(sets, ShardSet::to_string))]
    #[non_exhaustive]
    WhichSet { problem: String, sets: Vec<ShardSet> },

    /// A stripe has lost more shards than it has parity.
    #[error(
        "stripe {stripe} (bytes {bytes:?}) cannot be recovered: it survives {parity} lost shards, but \
         has lost {}",
        losses(missing, damaged)
    )]
    #[non_exhaustive]
    Lost { stripe: u64, bytes: Range<u64>, parity: usize, missing: Vec<usize>, damaged: Vec<usize> },

    /// Every block passed its checksum, and yet the content is wrong.
    #[error("the content does not match the digest in its shards")]
    Digest,
}

/// What the caller can do about an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Change the arguments.
    Usage,
    /// Find more shards.
    Unrecoverable,
    /// Mend the system, and try again.
    Io,
}

impl Error {
    /// The error's class.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::File { .. } | Self::Stream { .. } | Self::Busy { .. } => ErrorKind::Io,
            Self::NoShards { .. } | Self::Lost { .. } | Self::Digest => ErrorKind::Unrecoverable,
            Self::Code(_)
            | Self::Exists { .. }
            | Self::Argument(_)
            | Self::Memory { .. }
            | Self::WhichSet { .. } => ErrorKind::Usage,
        }
    }
}

fn losses(missing: &[usize], damaged: &[usize]) -> String {
    let kinds =
        [("missing", missing), ("damaged", damaged)].into_iter().filter(|it| !it.1.is_empty());
    let kinds: Vec<_> = kinds.map(|(kind, shards)| format!("{kind}: {shards:?}")).collect();
    format!("{} ({})", missing.len() + damaged.len(), kinds.join(", "))
}

fn list<T>(items: &[T], line: impl Fn(&T) -> String) -> String {
    items.iter().fold(String::new(), |mut text, item| {
        let _ = write!(text, "\n  {}", line(item));
        text
    })
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Says what an I/O error interrupted.
pub(crate) trait During<T> {
    fn on(self, action: &'static str, path: &Path) -> Result<T>;

    fn during(self, action: &'static str) -> Result<T>;
}

impl<T> During<T> for io::Result<T> {
    fn on(self, action: &'static str, path: &Path) -> Result<T> {
        self.map_err(|error| Error::File { action, path: path.to_owned(), error })
    }

    fn during(self, action: &'static str) -> Result<T> {
        self.map_err(|error| Error::Stream { action, error })
    }
}
