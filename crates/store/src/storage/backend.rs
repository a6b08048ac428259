//! What the operations need from a place that keeps files, be it a disk or a server.

use std::{
    ffi::OsStr,
    io::{self, Read},
    ops::Range,
    path::{Path, PathBuf},
    sync::{Arc, atomic::AtomicBool},
};

use super::{network::Network, parts::Parts};
use crate::{format::Stage, sync::Stop};

/// The most bytes per system call: large for the disk, small enough to stay in the cache.
pub(crate) const READ_LEN: usize = 512 << 10;

/// About the bytes per system call. They are still in the cache when the kernel copies them.
pub(crate) const WRITE_LEN: usize = 256 << 10;

pub(crate) trait Storage: Send + Sync {
    /// Equal paths are the same place in storages of equal roots.
    fn root(&self) -> &str;

    /// How it is reached, if it is a server.
    fn network(&self) -> Option<&Network>;

    /// `path` as the user would write it, fit for a terminal.
    fn show(&self, path: &Path) -> String;

    fn is_folder(&self, path: &Path) -> bool;

    /// The entries of `folder` that may be shards, each with its state if that costs nothing.
    fn list(&self, folder: &Path) -> io::Result<Vec<(PathBuf, Option<Stat>)>>;

    /// `None` for anything but a regular file.
    fn stat(&self, path: &Path) -> io::Result<Option<Stat>>;

    fn open(&self, path: &Path) -> io::Result<Box<dyn Source>>;

    /// How many ranges of a file it sends for one request.
    fn ranges_per_request(&self) -> Capacity {
        Capacity::Known(1)
    }

    /// Fails unless a file can be called `name`.
    fn check_name(&self, name: &Path) -> io::Result<()>;

    /// Whether its uploads need [`Staging::parts`].
    fn uploads_in_parts(&self) -> bool;

    /// Begins a file that will be called `target`.
    fn stage(&self, target: &Path, staging: &Staging<'_>) -> io::Result<Box<dyn Sink>>;

    /// At every moment, one of the two names has the whole file.
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;

    fn remove(&self, path: &Path) -> io::Result<()>;

    /// Creates `folder` and its parents, durably, for the shards called `stem`.
    fn create_folder(&self, folder: &Path, stem: &OsStr) -> io::Result<()>;

    /// Makes the names in `folder` durable.
    fn sync_folder(&self, folder: &Path) -> io::Result<()>;
}

#[derive(Clone, Copy)]
pub(crate) enum Capacity {
    Known(usize),
    /// This many or one. A [probe](Source::probe) will tell.
    #[cfg_attr(not(feature = "remote"), expect(dead_code, reason = "only servers differ"))]
    Hoped(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stat {
    pub len: u64,
    /// Changes when the file is replaced: its device and inode, or its time and entity tag.
    pub version: (u64, u64),
}

/// A file that is being read.
pub(crate) trait Source: Send + Sync {
    /// Exactly these `ranges`, which ascend, one after the other. A request for them fails soon
    /// after `stop` is set.
    fn read<'a>(
        &'a self,
        ranges: Vec<Range<u64>>,
        stop: &'a Stop,
    ) -> io::Result<Box<dyn Read + 'a>>;

    /// Settles [`Storage::ranges_per_request`] by a try on this file of `len` bytes.
    fn probe(&self, _len: u64, _stop: &Stop) {}
}

/// A file that is being written. If it is dropped before it is published, it leaves no trace.
pub(crate) trait Sink: Send + Sync {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Overwrites the first bytes with `head`, and does all that can be done out of sight.
    fn finish(&mut self, head: &[u8]) -> io::Result<()>;

    /// Gives the file its name.
    fn publish(self: Box<Self>, replace: bool) -> io::Result<()>;

    /// Its name until it is published. An upload in parts may need none.
    fn hidden_name(&self) -> Option<&Path>;

    /// Leaves the file under its hidden name if it is dropped, or cannot be published.
    fn keep(&mut self);
}

/// How to begin a file.
#[cfg_attr(not(feature = "remote"), expect(dead_code, reason = "some fields are for uploads"))]
pub(crate) struct Staging<'a> {
    /// The start of its hidden name.
    pub prefix: String,
    pub stage: Stage,
    /// Whether it must be readable under its hidden name once it is finished.
    pub needs_hidden_name: bool,
    /// A file on disk whose owner and permissions it takes.
    pub model: Option<&'a Path>,
    pub parts: Arc<Parts>,
    pub cancel: Option<Arc<AtomicBool>>,
}
