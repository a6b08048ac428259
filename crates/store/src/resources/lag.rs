//! When a server counts as slow: not by a fixed time, but beside the others.

use std::{collections::VecDeque, sync::Mutex, time::Duration};

use crate::sync::lock;

/// The requests that later ones are compared with.
const SAMPLES: usize = 64;

/// How long to wait, at least, before another server is asked at a cost in traffic.
pub(crate) const LONG_WAIT: Duration = Duration::from_secs(1);

/// How long to wait for work that others do in the `usual` time, on shards of `file_len` bytes.
///
/// A short operation gains nothing from haste that is worth a false alarm.
pub(crate) fn patience(usual: Duration, file_len: u64) -> Duration {
    2 * usual + Duration::from_millis(if file_len < 8 << 20 { 400 } else { 50 })
}

/// The words for a location that has not been waited for.
pub(crate) fn too_slow(waited: Duration, usual: Duration) -> String {
    let [waited, usual] = [waited, usual].map(|it| it.as_millis());
    format!(
        "it is slow, and was not waited for: no answer within {waited} ms, while others took {usual} ms"
    )
}

struct Sample {
    shard: usize,
    bytes: usize,
    time: Duration,
}

/// The times of the latest requests.
#[derive(Default)]
pub(crate) struct Pace(Mutex<VecDeque<Sample>>);

impl Pace {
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
