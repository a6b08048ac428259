//! How a run is cut into tiles and shared between threads.

use smalld_field::{Kernel, raw::CACHE_LINE};

use super::{memory_mode::MemoryMode, pool, settings::Settings};
use crate::schedule::Schedule;

/// The usual width of a tile. Narrower tiles break up the sequential reads. Wider tiles gain nothing,
/// and push rows out of the caches before their second use.
const TILE: usize = 4096;

/// The width of a tile if the schedule has a single step. The first tile is not prefetched, so short
/// rows gain from narrow tiles.
const SINGLE_STEP_TILE: usize = 1024;

/// About the most rows that a hardware prefetcher follows at once.
const HARDWARE_STREAMS: usize = 20;

/// About the most scratch memory per thread, unless that would make tiles narrower than a cache line.
const SCRATCH_BYTES: usize = 4 << 20;

/// The least [work](Schedule::work) times width that is worth a thread: about 40 µs. At a
/// quarter of this, two threads are slower than one.
const MIN_WORK_PER_THREAD: usize = 8 << 20;

/// The fewest bytes of each row that are worth a thread. Down to here, sharing by offset beats sharing
/// by class, which reuses neither cached rows nor scratch.
const MIN_WIDTH_PER_THREAD: usize = 2 * CACHE_LINE;

#[derive(Clone, Copy, Debug)]
pub(super) enum Sharing {
    /// Stay on the calling thread.
    None,
    /// Give each thread ranges of offsets, in multiples of this many bytes.
    ByOffset(usize),
    /// Run the groups of each level side by side.
    ByClass,
}

impl Sharing {
    /// The scratch rows to reserve for a tile.
    ///
    /// The count suits every [`MemoryMode`], because the timed probe may choose another for the next
    /// run of the same schedule, and that run must not allocate.
    pub(super) fn slots(self, schedule: &Schedule) -> usize {
        match self {
            Self::ByClass => schedule.row_count() - schedule.bound_rows(),
            _ => schedule.memory(false).slot_count.max(schedule.memory(true).slot_count),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Tiling {
    pub sharing: Sharing,
    pub threads: usize,
    /// The width of a tile. All steps run on one tile before the next tile is started.
    pub tile: usize,
    pub mode: MemoryMode,
    /// Whether the rows share sets of the L1 cache, and the kernel has a remedy for that.
    pub has_set_conflicts: bool,
}

impl Tiling {
    /// For rows of `width` bytes.
    pub fn new(
        schedule: &Schedule,
        width: usize,
        mode: MemoryMode,
        has_set_conflicts: bool,
        settings: Settings,
    ) -> Self {
        let kernel = settings.kernel;
        let threads = threads_for(schedule, width, settings);
        let per_thread = width.div_ceil(threads).next_multiple_of(CACHE_LINE);
        let (sharing, thread_width) = if threads == 1 {
            (Sharing::None, width)
        } else if width / threads >= MIN_WIDTH_PER_THREAD {
            (Sharing::ByOffset(per_thread.min(TILE)), per_thread)
        } else {
            (Sharing::ByClass, width)
        };
        let tiles = match sharing.slots(schedule) {
            // The remedy for set conflicts relies on each tile prefetching the next.
            0 if schedule.step_count() == 1 && !(has_set_conflicts && mode.is_cold()) => {
                single_step_tile_count(schedule, thread_width, mode, kernel)
            }
            slots => tile_count(thread_width, slots),
        };
        Self {
            sharing,
            threads,
            tile: thread_width.div_ceil(tiles).next_multiple_of(CACHE_LINE),
            mode,
            has_set_conflicts,
        }
    }
}

/// Whether most of a run on rows of `width` bytes can be prefetched by an earlier step or tile. The
/// remedy for set conflicts relies on that, since it does not prefetch a step's own rows.
pub(super) fn can_prefetch_most_rows(schedule: &Schedule, width: usize) -> bool {
    schedule.step_count() > 1 || width >= 4 * TILE
}

fn threads_for(schedule: &Schedule, width: usize, settings: Settings) -> usize {
    let worthwhile = schedule.work().saturating_mul(width) / MIN_WORK_PER_THREAD;
    let shares = settings.thread_limit.map_or(worthwhile, |limit| worthwhile.min(limit.get()));
    // A run for one thread must not ask for the size of the pool, since asking starts the pool.
    if shares < 2 { 1 } else { shares.min(pool::available_threads()) }
}

/// Into how many equal tiles a thread cuts `width` bytes, if a tile needs `slots` rows of scratch.
fn tile_count(width: usize, slots: usize) -> usize {
    // Rounding the count down leaves no narrow tile at the end, but stretches the others to as
    // much as twice their usual width. So the usual width may fill only half of the scratch.
    let affordable = SCRATCH_BYTES / 2 / slots.max(1);
    let usual_width = affordable.clamp(CACHE_LINE, TILE);
    (width / usual_width).max(1)
}

/// A single step uses no row twice, so it is cut only to let each tile prefetch the next.
///
/// That adds a third to the speed where a fast kernel waits for many sub-chunks. The hardware does better by
/// itself for whole shards, and for a table kernel.
fn single_step_tile_count(
    schedule: &Schedule,
    width: usize,
    mode: MemoryMode,
    kernel: Kernel,
) -> usize {
    let has_sub_chunks = schedule.input_rows() > schedule.inputs().len();
    let waits = mode.is_cold() && kernel.outruns_memory();
    if waits && has_sub_chunks && schedule.bound_rows() > HARDWARE_STREAMS {
        (width / SINGLE_STEP_TILE).max(1)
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
        schedule::{StepList, SubChunks},
        shards::Shard,
    };

    #[test]
    fn a_thread_limit_holds_within_a_larger_pool() {
        let row = |shard| SubChunks { shard: Shard(shard), runs: std::iter::once(0..1).collect() };
        let mut copy = StepList::new(vec![row(0)], vec![row(1)]);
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
