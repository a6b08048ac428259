//! Settings for operations.

use std::{
    fmt,
    path::PathBuf,
    sync::{Arc, atomic::AtomicBool},
};

use crate::{
    error::{Error, Result},
    storage::Location,
    sync::is_set,
};

/// Settings for all operations. Start from the default and set the fields that you need.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The most memory to use, in bytes. The default is 512 MiB.
    pub memory: u64,
    /// Whether existing files may be replaced.
    pub force: bool,
    /// For encoding: about how many content bytes make a stripe. Larger stripes make longer repair
    /// reads; smaller ones need less memory. The default gives each shard
    /// 4 MiB per stripe, or less if the budget demands it.
    pub stripe_size: Option<u64>,
    /// For encoding: about how long the content is, if that is known. S3 takes only 10,000 parts
    /// per object, so their size depends on it.
    pub expected_len: Option<u64>,
    /// For encoding: a file whose owner and permissions the shards take, since they hold its bytes.
    pub permissions_from: Option<PathBuf>,
    /// For decoding and repair: shards never to read.
    pub avoid: Vec<usize>,
    /// For decoding and repair: the bytes that cost as much as one more request or seek. By default a
    /// request to a server counts as 128 KiB, however many ranges it has, and a seek on disk as 0.
    pub request_cost: Option<u64>,
    /// For decoding: whether to check the whole set first, and do without blocks that are wrong under
    /// valid checksums.
    pub verify_first: bool,
    /// For repair: whether to check the whole set first, and repair damage within shards too. Otherwise
    /// it trusts checksums.
    pub scrub: bool,
    /// For repair: the shards to rebuild, even if they are only
    /// [unreachable](crate::ShardSet::unreachable). By default, all that are missing or damaged.
    pub shards: Option<Vec<usize>>,
    /// For repair: the folder for missing shards, for each of [`shards`](Self::shards) that it
    /// lacks, and for damaged ones whose own folder cannot be written. By default a shard goes to
    /// the given folder that holds the fewest.
    pub destination: Option<Location>,
    /// Called with each further number of content bytes that has been dealt with.
    pub progress: Option<Arc<dyn Fn(u64) + Send + Sync>>,
    /// Once this is set, the operation soon undoes its work and fails with [`Error::Cancelled`],
    /// unless it has begun to publish its output.
    pub cancel: Option<Arc<AtomicBool>>,
}

impl Options {
    /// Reports progress, and fails if the operation has been cancelled.
    pub(crate) fn report_progress(&self, bytes: u64) -> Result<()> {
        if let Some(progress) = &self.progress {
            progress(bytes);
        }
        self.check_cancelled()
    }

    pub(crate) fn check_cancelled(&self) -> Result<()> {
        if self.cancel.as_deref().is_some_and(is_set) { Err(Error::Cancelled) } else { Ok(()) }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            memory: 512 << 20,
            force: false,
            stripe_size: None,
            expected_len: None,
            permissions_from: None,
            avoid: Vec::new(),
            request_cost: None,
            verify_first: false,
            scrub: false,
            shards: None,
            destination: None,
            progress: None,
            cancel: None,
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Options")
            .field("memory", &self.memory)
            .field("force", &self.force)
            .field("stripe_size", &self.stripe_size)
            .field("expected_len", &self.expected_len)
            .field("permissions_from", &self.permissions_from)
            .field("avoid", &self.avoid)
            .field("request_cost", &self.request_cost)
            .field("verify_first", &self.verify_first)
            .field("scrub", &self.scrub)
            .field("shards", &self.shards)
            .field("destination", &self.destination)
            .finish_non_exhaustive()
    }
}
