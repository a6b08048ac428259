//! How a run is cut into tiles and shared between threads.

use smalld_field::{Kernel, raw::CACHE_LINE};

use super::{pool, settings::Settings, traffic::Traffic};
use crate::schedule::Schedule;

/// The usual width of a tile. Narrower ones break up the runs of memory; wider ones gain nothing,
/// and push rows out of the caches before their second use.
const TILE: usize = 4096;

/// That of a lone step. The first tile is not prefetched, so short rows gain from narrow ones.
const LONE_TILE: usize = 1024;

/// About the most rows that a hardware prefetcher follows at once.
const STREAMS: usize = 20;

/// About the most scratch memory per thread, unless that would make tiles narrower than a cache line.
const SCRATCH_BYTES: usize = 4 << 20;

/// The least [work](Schedule::work) times width that is worth a thread: about 40 µs. At a
/// quarter of this, two threads are slower than one.
const SHARE: usize = 8 << 20;

/// The fewest byte columns that are worth a thread. Down to here, sharing by columns beats sharing
/// by classes, which reuses neither cached rows nor scratch.
const FEWEST_COLUMNS: usize = 2 * CACHE_LINE;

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
    /// The scratch rows to reserve for a tile.
    ///
    /// The count suits every [`Traffic`], because the timed probe may choose another for the next
    /// run of the same schedule, and that run must not allocate.
    pub(super) fn slots(self, schedule: &Schedule) -> usize {
        match self {
            Self::Classes => schedule.row_count() - schedule.bound_rows(),
            _ => schedule.memory(false).slot_count.max(schedule.memory(true).slot_count),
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

impl Tiling {
    /// For rows of `width` bytes.
    pub fn new(schedule: &Schedule, width: usize, traffic: Traffic, settings: Settings) -> Self {
        let kernel = settings.kernel;
        let threads = threads_for(schedule, width, settings);
        let per_thread = width.div_ceil(threads).next_multiple_of(CACHE_LINE);
        let (sharing, columns) = if threads == 1 {
            (Sharing::None, width)
        } else if width / threads >= FEWEST_COLUMNS {
            (Sharing::Columns(per_thread.min(TILE)), per_thread)
        } else {
            (Sharing::Classes, width)
        };
        let tiles = match sharing.slots(schedule) {
            0 if schedule.step_count() == 1 => lone_tile_count(schedule, columns, traffic, kernel),
            slots => tile_count(columns, slots),
        };
        Self {
            sharing,
            threads,
            tile: columns.div_ceil(tiles).next_multiple_of(CACHE_LINE),
            traffic,
        }
    }
}

fn threads_for(schedule: &Schedule, width: usize, settings: Settings) -> usize {
    let worthwhile = schedule.work().saturating_mul(width) / SHARE;
    let shares = settings.thread_limit.map_or(worthwhile, |limit| worthwhile.min(limit.get()));
    // A run for one thread does not so much as ask for the pool, which would start it.
    if shares < 2 { 1 } else { shares.min(pool::available_threads()) }
}

/// Into how many equal tiles a thread cuts its `columns`, if each needs `slots` rows of scratch.
fn tile_count(columns: usize, slots: usize) -> usize {
    // Rounding the count down leaves no narrow tile at the end, but stretches the others to as
    // much as twice their usual width. So the usual width may fill only half of the scratch.
    let affordable = SCRATCH_BYTES / 2 / slots.max(1);
    let usual_width = affordable.clamp(CACHE_LINE, TILE);
    (columns / usual_width).max(1)
}

/// A lone step uses no row twice, so it is cut only to let each tile prefetch the next.
///
/// That gains a third where a fast kernel waits for many sub-chunks. The hardware does better by
/// itself for whole shards, and for a table kernel.
fn lone_tile_count(schedule: &Schedule, columns: usize, traffic: Traffic, kernel: Kernel) -> usize {
    let has_sub_chunks = schedule.input_rows() > schedule.inputs().len();
    let waits = traffic.is_cold() && kernel.outruns_memory();
    if waits && has_sub_chunks && schedule.bound_rows() > STREAMS {
        (columns / LONE_TILE).max(1)
    } else {
        1
    }
}

#[cfg(all(test, feature = "rayon"))]
mod tests {
    use std::num::NonZeroUsize;

    use super::*;
    use crate::{
        execute::Warmth,
        schedule::{Draft, SubChunks},
        shards::Shard,
    };

    #[test]
    fn a_thread_limit_holds_within_a_larger_pool() {
        let row = |shard| SubChunks { shard: Shard(shard), runs: std::iter::once(0..1).collect() };
        let mut copy = Draft::new(vec![row(0)], vec![row(1)]);
        copy.coefficients.push(smalld_field::Gf::ONE);
        copy.push([0, 1].into_iter(), 1, 0..1, Default::default());
        copy.end_group(0);
        let schedule = Schedule::new(copy, 2);

        let threads = |limit| {
            let thread_limit = NonZeroUsize::new(limit);
            let settings = Settings { kernel: Kernel::best(), thread_limit, warmth: Warmth::Warm };
            threads_for(&schedule, 100 << 20, settings)
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        assert_eq!(pool.install(|| [0, 1, 2, 9].map(threads)), [3, 1, 2, 3]);
    }
}
