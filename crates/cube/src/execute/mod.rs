//! The executor. It knows steps and rows, and nothing of codes.
//!
//! This file decides how to cut a run into tiles and share it between threads; [`buffers`] does it.

#[allow(unsafe_code)]
mod buffers;
mod lookahead;

use std::time::{Duration, Instant};

use smalld_field::{
    Kernel,
    raw::{BEYOND_CACHE, CACHE_LINE},
};

pub(crate) use self::buffers::{Buffers, Mismatch, Placement};
use self::{
    buffers::{Sharing, Tiling},
    lookahead::Traffic,
};
use crate::schedule::Schedule;

/// The usual width of a tile. Narrower ones break up the runs of memory; wider ones gain nothing,
/// and push rows out of the caches before their second use.
const TILE: usize = 4096;

/// The most scratch memory per thread, unless that would make tiles narrower than a cache line.
const SCRATCH_BYTES: usize = 4 << 20;

/// The least [work](Schedule::work) times width that is worth a thread: about 200 µs. Waking a
/// pool from outside costs so much that two threads only gain reliably from twice this.
const SHARE: usize = 32 << 20;

/// The fewest byte columns that are worth a thread. Down to here, sharing by columns beats sharing
/// by classes, which reuses neither cached rows nor scratch.
const FEWEST_COLUMNS: usize = 2 * CACHE_LINE;

/// Runs on fewer bytes are over before prefetching could pay.
const TINY: usize = 32 << 10;

/// Four reads from the caches and two looks at the clock take about 100 ns; from memory, over 400.
const CACHED_PROBE: Duration = Duration::from_nanos(200);

impl Buffers<'_> {
    /// Runs `schedule`, whose inputs and then outputs must have been bound in order.
    pub fn run(self, schedule: &Schedule, kernel: Kernel) -> Option<Mismatch> {
        let (sharing, tile) = divide(schedule, self.width());
        let traffic = self.traffic(schedule, kernel);
        self.execute(schedule, kernel, Tiling { sharing, tile, traffic })
    }

    fn traffic(&self, schedule: &Schedule, kernel: Kernel) -> Traffic {
        let bytes = self.width().saturating_mul(schedule.bound_rows());
        if bytes > BEYOND_CACHE {
            let streams = kernel.streams() && (schedule.step_count() == 1 || self.outputs_align());
            if streams { Traffic::Streamed } else { Traffic::Prefetched }
        } else if bytes < TINY || self.feel_cached() {
            Traffic::Cached
        } else {
            Traffic::Prefetched
        }
    }

    /// Times a few reads. Nothing else tells a stripe that the caller has just written from one
    /// that a device has, and a wrong guess costs 20% one way and over half the other.
    fn feel_cached(&self) -> bool {
        // WebAssembly may have no clock, and has no prefetch to lose.
        cfg!(target_family = "wasm") || {
            let start = Instant::now();
            self.probe();
            start.elapsed() < CACHED_PROBE
        }
    }
}

/// How to share rows of `width` bytes between threads, and the width of a tile.
fn divide(schedule: &Schedule, width: usize) -> (Sharing, usize) {
    let shares = schedule.work().saturating_mul(width) / SHARE;
    // Small runs do not so much as ask for the pool, which would start it.
    let threads = if shares < 2 { 1 } else { shares.min(rayon::current_num_threads()) };
    let per_thread = width.div_ceil(threads).next_multiple_of(CACHE_LINE);
    let (sharing, columns, slots) = if threads == 1 {
        (Sharing::None, width, schedule.slot_count())
    } else if width / threads >= FEWEST_COLUMNS {
        (Sharing::Columns(per_thread), per_thread, schedule.slot_count())
    } else {
        (Sharing::Classes, width, schedule.slots().len())
    };
    // A lone step uses no row twice. Other tiles stretch to at most twice their usual width, so
    // that no narrow one is left over at the end.
    let tiles = match (schedule.step_count(), slots) {
        (1, 0) => 1,
        _ => columns / (SCRATCH_BYTES / 2 / slots.max(1)).clamp(CACHE_LINE, TILE),
    };
    (sharing, columns.div_ceil(tiles.max(1)).next_multiple_of(CACHE_LINE))
}
