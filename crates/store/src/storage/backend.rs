//! What the operations need from a place that keeps files, be it a disk or a server.
//!
//! The traits are public only so that the simulator can implement them for its disks.

use std::{
    ffi::OsStr,
    io::{self, ErrorKind, Read},
    ops::Range,
    path::{Path, PathBuf},
    sync::{Arc, atomic::AtomicBool},
};

use super::network::Network;
use crate::format::printable;

/// The most bytes per system call: large for the disk, small enough to stay in the cache.
pub(crate) const READ_LEN: usize = 512 << 10;

/// About the bytes per system call. They are still in the cache when the kernel copies them.
pub(crate) const WRITE_LEN: usize = 256 << 10;

/// On a disk, only a sync makes anything durable.
#[doc(hidden)]
pub trait Storage: Send + Sync {
    /// `None` for a disk.
    fn server(&self) -> Option<&Server> {
        None
    }

    /// `path` as the user would write it, fit for a terminal.
    fn show(&self, path: &Path) -> String {
        printable(path)
    }

    fn is_folder(&self, path: &Path) -> bool;

    /// Whether anything is seen to have this name, even a link to nowhere.
    fn exists(&self, path: &Path) -> io::Result<bool>;

    /// The entries of `folder` that may be shards, each with its state if that costs nothing.
    fn list(&self, folder: &Path) -> io::Result<Vec<(PathBuf, Option<Stat>)>>;

    /// `None` for anything but a regular file.
    fn stat(&self, path: &Path) -> io::Result<Option<Stat>>;

    fn open(&self, path: &Path) -> io::Result<Box<dyn Source>>;

    /// How many ranges of a file it sends for one request.
    fn ranges_per_request(&self) -> RangeLimit {
        RangeLimit::Known(1)
    }

    /// Begins a file at `path`, which will be called `target` in the end. On disk the file is locked
    /// until the sink is dropped, which tells it from the file of a killed run.
    fn create(&self, path: &Path, target: &Path, how: &Staging<'_>) -> io::Result<Box<dyn Sink>>;

    /// Locks a file until the result is dropped, and for an exclusive lock creates it if need be.
    /// `WouldBlock` means that another process has it.
    fn lock(&self, _path: &Path, _is_shared: bool) -> io::Result<Box<dyn Source>> {
        Err(ErrorKind::Unsupported.into())
    }

    /// At every moment, one of the two names has the whole file.
    fn rename(&self, from: &Path, to: &Path, replace: bool) -> io::Result<()>;

    fn remove(&self, path: &Path) -> io::Result<()>;

    /// Creates `folder` and its parents for the shards called `stem`. A server that cannot hold that
    /// name fails with `InvalidInput`.
    fn create_folder(&self, folder: &Path, stem: &OsStr) -> io::Result<()>;

    /// Makes the names in `folder` durable, as on a server they always are.
    fn sync_folder(&self, _folder: &Path) -> io::Result<()> {
        Ok(())
    }
}

/// What sets a server apart from a disk, and from other servers.
#[derive(Clone)]
pub struct Server {
    /// Equal paths are the same place on servers of equal roots.
    pub root: String,
    pub network: Network,
    /// Whether it is S3, where uploads come in parts and are invisible until they are completed. If
    /// not, it is WebDAV, where a rename deletes its target first (RFC 4918, section 9.9.3).
    pub is_bucket: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum RangeLimit {
    Known(usize),
    /// Either this many or one, until a [probe](Source::probe) has tested it.
    Assumed(usize),
}

#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stat {
    pub len: u64,
    /// Changes when the file is replaced: its device and inode, or its time and entity tag.
    pub version: (u64, u64),
}

/// A file that is being read.
#[doc(hidden)]
pub trait Source: Send + Sync {
    /// Exactly these `ranges`, which ascend, one after the other. A request for them fails soon
    /// after `stop` is set.
    fn read<'a>(&'a self, ranges: &[Range<u64>], stop: &'a AtomicBool) -> Box<dyn Read + 'a>;

    /// Tests on this file of `len` bytes what [`Storage::ranges_per_request`] really is.
    fn probe(&self, _len: u64, _stop: &AtomicBool) {}
}

/// A file that is being written.
#[doc(hidden)]
pub trait Sink: Send + Sync {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Overwrites the first bytes with `head`, and does all remaining work that readers cannot see.
    fn finish(&mut self, head: &[u8]) -> io::Result<()>;

    /// Makes its bytes durable under its name, which `replaces` another file or is new.
    fn persist(&mut self, replaces: bool) -> io::Result<()>;
}

/// How to begin a file.
#[doc(hidden)]
#[derive(Default)]
pub struct Staging<'a> {
    /// A file on disk whose owner and permissions it takes, unless it is to replace one. It is never
    /// open to more users than this is.
    pub model: Option<&'a Path>,
    /// For an upload to a bucket.
    pub part_len: u64,
    pub cancel: Option<Arc<AtomicBool>>,
}
