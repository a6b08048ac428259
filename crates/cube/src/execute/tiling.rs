//! How a run is cut into tiles and shared between threads.

use smalld_field::raw::CACHE_LINE;

use crate::schedule::Schedule;

/// The usual width of a tile. Narrower ones break up the runs of memory; wider ones gain nothing,
/// and push rows out of the caches before their second use.
const TILE: usize = 4096;

/// About the most scratch memory per thread, unless that would make tiles narrower than a cache line.
const SCRATCH_BYTES: usize = 4 << 20;

/// The least [work](Schedule::work) times width that is worth a thread: about 40 µs. At a
/// quarter of this, two threads are slower than one.
const SHARE: usize = 8 << 20;

/// The fewest byte columns that are worth a thread. Down to here, sharing by columns beats sharing
/// by classes, which reuses neither cached rows nor scratch.
const FEWEST_COLUMNS: usize = 2 * CACHE_LINE;

/// How a run goes about memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Traffic {
    /// The rows are in this core's cache, where prefetching them would cost 10 to 20%.
    Cached,
    Prefetched,
    /// Prefetched, except that outputs bypass the caches.
    Streamed,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Sharing {
    /// Stay on the calling thread.
    None,
    /// Deal byte columns to the threads, in multiples of this many.
    Columns(usize),
    /// Run the groups of each level side by side.
    Classes,
}

impl Sharing {
    /// The scratch rows that a tile takes.
    pub(super) fn slots(self, schedule: &Schedule, traffic: Traffic) -> usize {
        match self {
            Self::Classes => schedule.row_count() - schedule.bound_rows(),
            _ => schedule.memory(traffic == Traffic::Streamed).slot_count,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Tiling {
    pub sharing: Sharing,
    pub threads: usize,
    /// The byte columns that all steps finish before the next are started.
    pub tile: usize,
    pub traffic: Traffic,
}

/// How to share rows of `width` bytes between threads, and the width of a tile.
pub(super) fn divide(schedule: &Schedule, width: usize, traffic: Traffic) -> Tiling {
    let shares = schedule.work().saturating_mul(width) / SHARE;
    // Small runs do not so much as ask for the pool, which would start it.
    let threads = if shares < 2 { 1 } else { shares.min(rayon::current_num_threads()) };
    let per_thread = width.div_ceil(threads).next_multiple_of(CACHE_LINE);
    let (sharing, columns) = if threads == 1 {
        (Sharing::None, width)
    } else if width / threads >= FEWEST_COLUMNS {
        (Sharing::Columns(per_thread.min(TILE)), per_thread)
    } else {
        (Sharing::Classes, width)
    };
    // A lone step uses no row twice. Other tiles stretch to at most twice their usual width, so
    // that no narrow one is left over at the end.
    let tiles = match (schedule.step_count(), sharing.slots(schedule, traffic)) {
        (1, 0) => 1,
        (_, slots) => columns / (SCRATCH_BYTES / 2 / slots.max(1)).clamp(CACHE_LINE, TILE),
    };
    let tile = columns.div_ceil(tiles.max(1)).next_multiple_of(CACHE_LINE);
    Tiling { sharing, threads, tile, traffic }
}
