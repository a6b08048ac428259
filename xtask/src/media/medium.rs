//! Links and disks, as the times at which they would have moved some bytes.

use std::{
    sync::Mutex,
    thread,
    time::{Duration, Instant},
};

/// A sleep ends late. A transfer may make up this much of that, or a fast link would stand idle.
const SLACK: Duration = Duration::from_millis(1);

pub struct Medium {
    pub name: &'static str,
    /// In bytes per second, in each direction.
    pub link_rate: f64,
    /// What every request waits before anything else happens.
    pub latency: Duration,
    /// That of each shard.
    pub disk: Option<Disk>,
    /// Runs per shard and code. Where the cores are not the limit, they hardly differ.
    pub rounds: usize,
}

#[derive(Clone, Copy)]
pub struct Disk {
    /// Paid by each request that does not start where the last one ended.
    pub seek: Duration,
    pub rate: f64,
}

pub const MEDIA: [Medium; 2] = [
    Medium {
        name: "1 Gbit/s, 20 ms a request",
        link_rate: 125e6,
        latency: Duration::from_millis(20),
        disk: None,
        rounds: 1,
    },
    Medium {
        name: "10 Gbit/s, 1 ms a request, disks with 8 ms seeks and 200 MB/s",
        link_rate: 1250e6,
        latency: Duration::from_millis(1),
        disk: Some(Disk { seek: Duration::from_millis(8), rate: 200e6 }),
        rounds: 3,
    },
];

pub fn time_for(bytes: usize, rate: f64) -> Duration {
    Duration::from_secs_f64(bytes as f64 / rate)
}

pub fn sleep_until(time: Instant) {
    thread::sleep(time.saturating_duration_since(Instant::now()));
}

/// One direction of a link. Transfers take turns on it, piece by piece.
pub struct Link {
    rate: f64,
    free_at: Mutex<Instant>,
}

impl Link {
    pub fn new(rate: f64) -> Self {
        Self { rate, free_at: Mutex::new(Instant::now()) }
    }

    /// Waits until `bytes` that are `ready` at that time have crossed.
    pub fn carry(&self, bytes: usize, ready: Instant) {
        sleep_until(ready);
        let mut free_at = self.free_at.lock().unwrap();
        let end = ready.max(*free_at).max(Instant::now() - SLACK) + time_for(bytes, self.rate);
        *free_at = end;
        drop(free_at);
        sleep_until(end);
    }
}

/// The arm of a disk. It serves whole requests, in the order in which they come.
pub struct Arm {
    free_at: Instant,
    offset: Option<usize>,
}

impl Arm {
    pub fn new() -> Self {
        Self { free_at: Instant::now(), offset: None }
    }

    /// Queues a transfer of `len` bytes at `offset`, or of a new file, and returns when it starts.
    pub fn book(&mut self, disk: Disk, offset: Option<usize>, len: usize) -> Instant {
        let is_there = offset.is_some() && offset == self.offset;
        let start = self.free_at.max(Instant::now()) + disk.seek * u32::from(!is_there);
        self.free_at = start + time_for(len, disk.rate);
        self.offset = offset.map(|offset| offset + len);
        start
    }
}
