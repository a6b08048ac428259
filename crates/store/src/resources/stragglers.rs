//! Decides when a server is slow, by comparing it with the other servers.

use std::{collections::VecDeque, fmt, sync::Mutex, time::Duration};

use crate::sync::lock;

/// How many recent requests a running one is compared with.
const SAMPLES: usize = 64;

/// How much longer a slow server is waited for if avoiding it costs extra traffic.
pub(crate) const GRACE: Duration = Duration::from_secs(1);

/// How often requests that are under way are looked at.
pub(crate) const TICK: Duration = Duration::from_millis(5);

/// How long a running request has taken, and how long others took. It displays as the cause of an
/// outage.
pub(crate) struct Lag {
    pub waited: Duration,
    pub usual: Duration,
}

impl Lag {
    /// Whether to send a hedged request to a spare shard. Among the healthy servers of `cargo xtask
    /// media`, this threshold adds no traffic. Shards under 8 MiB gain too little to risk a false
    /// alarm, so they get more slack.
    pub fn is_late(&self, file_len: u64) -> bool {
        let slack = Duration::from_millis(if file_len < 8 << 20 { 400 } else { 30 });
        self.waited > self.usual * 3 / 2 + slack
    }

    /// Whether to avoid the shard even if that costs extra traffic.
    pub fn is_overdue(&self) -> bool {
        self.waited > 2 * self.usual + GRACE
    }
}

impl fmt::Display for Lag {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "it is slow, and was not waited for: no answer within {} ms, while others took {} ms",
            self.waited.as_millis(),
            self.usual.as_millis()
        )
    }
}

struct Sample {
    shard: usize,
    bytes: usize,
    time: Duration,
}

/// The times of the latest requests.
#[derive(Default)]
pub(crate) struct Latencies(Mutex<VecDeque<Sample>>);

impl Latencies {
    pub fn record(&self, shard: usize, bytes: usize, time: Duration) {
        let mut samples = lock(&self.0);
        samples.truncate(SAMPLES - 1);
        samples.push_front(Sample { shard, bytes, time });
    }

    /// The time within which nine in ten requests to shards other than this one would bring `bytes`.
    pub fn usual(&self, shard: usize, bytes: usize) -> Option<Duration> {
        let scaled = |it: &Sample| it.time.mul_f64((bytes as f64 / it.bytes as f64).max(1.0));
        let mut times: Vec<_> =
            lock(&self.0).iter().filter(|it| it.shard != shard).map(scaled).collect();
        times.sort_unstable();
        times.get(times.len() * 9 / 10).copied()
    }
}
