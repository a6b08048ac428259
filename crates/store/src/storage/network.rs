//! Settings for servers.

use std::time::Duration;

/// How to talk to the server of a [`Location`](crate::Location). Start from the default.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Network {
    /// How long a read waits for an answer, and then for each 256 KiB of it, before other shards
    /// are used. A write has nothing to fall back on, so it may stall for four times as long. The
    /// default is 15 seconds, and the limit a day.
    pub timeout: Duration,
    /// The most requests at once. An operation keeps to the least of all its locations, and to one
    /// for each 8 MiB of [memory](crate::Options::memory). The default is 32.
    pub connections: usize,
    /// Whether to ask the cloud instance, container or pod for credentials if the environment has
    /// no keys. The default is to fail.
    pub instance_credentials: bool,
}

impl Default for Network {
    fn default() -> Self {
        Self { timeout: Duration::from_secs(15), connections: 32, instance_credentials: false }
    }
}
