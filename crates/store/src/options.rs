//! Settings for all operations.

use std::{fmt, path::PathBuf, sync::Arc};

/// Settings for all operations. Start from the default and set the fields that you need.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The most memory to use, in bytes. The default is 512 MiB.
    pub memory: u64,
    /// Whether existing files may be replaced.
    pub force: bool,
    /// For encoding: about how many content bytes make a stripe. Larger stripes make longer repair
    /// reads; smaller ones confine damage more and need less memory. The default gives each shard
    /// 4 MiB per stripe, or less if the budget demands it.
    pub stripe_size: Option<u64>,
    /// For encoding: a file whose owner and permissions the shards take, since they hold its bytes.
    pub permissions_from: Option<PathBuf>,
    /// For decoding and repair: shards never to read.
    pub avoid: Vec<usize>,
    /// For repair: whether to read everything first, and mend damage within shards too.
    pub scrub: bool,
    /// For repair: where missing shards go. By default each goes to the given folder that holds
    /// the fewest.
    pub destination: Option<PathBuf>,
    /// Called with each further number of content bytes that has been dealt with.
    pub progress: Option<Arc<dyn Fn(u64) + Send + Sync>>,
}

impl Options {
    pub(crate) fn advance(&self, bytes: u64) {
        if let Some(progress) = &self.progress {
            progress(bytes);
        }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            memory: 512 << 20,
            force: false,
            stripe_size: None,
            permissions_from: None,
            avoid: Vec::new(),
            scrub: false,
            destination: None,
            progress: None,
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
            .field("permissions_from", &self.permissions_from)
            .field("avoid", &self.avoid)
            .field("scrub", &self.scrub)
            .field("destination", &self.destination)
            .finish_non_exhaustive()
    }
}
