//! Runs the steps of a schedule on checked buffers, tile by tile.

use std::ops::Range;

use smalld_field::{
    Kernel,
    raw::{Fence, Locality, MemoryHints, Row},
};

use super::{rows::Buffers, table::Table, workers};
use crate::{
    execute::{
        lookahead::Lookahead,
        memory_mode::MemoryMode,
        settings::Settings,
        tiling::{Sharing, Tiling, can_prefetch_most_rows},
    },
    schedule::Schedule,
};

/// A comparison failed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mismatch {
    /// The offset within the rows.
    pub offset: usize,
}

impl Buffers<'_> {
    /// Runs `schedule`, whose inputs and then outputs must have been bound in order.
    pub fn run(self, schedule: &Schedule, settings: Settings) -> Option<Mismatch> {
        assert_eq!(self.bound_rows(), schedule.bound_rows(), "every row is bound");
        assert_eq!(self.input_rows(), schedule.input_rows(), "exactly the outputs are writable");
        if schedule.needs_old_outputs() {
            assert!(self.outputs_are_initialised(), "only initialised bytes are read");
        }
        let width = self.width();
        if width == 0 {
            return None;
        }

        let has_set_conflicts = settings.kernel.avoids_set_conflicts()
            && can_prefetch_most_rows(schedule, width)
            && self.share_cache_sets();
        // A single step uses non-temporal stores for the outputs that happen to be aligned. Several
        // steps need write-through copies, which pay only if all outputs are aligned. With set
        // conflicts, ordinary stores are 5 to 15% faster on Zen 3.
        let suits_non_temporal =
            || !has_set_conflicts && (schedule.step_count() == 1 || self.outputs_align());
        let mode = MemoryMode::choose(
            self.bytes(),
            settings,
            || self.inputs_are_cached(),
            suits_non_temporal,
        );
        let tiling = Tiling::new(schedule, width, mode, has_set_conflicts, settings);
        let run = Run { buffers: &self, schedule, kernel: settings.kernel, tiling };
        match tiling.sharing {
            Sharing::ByOffset(grain) => {
                workers::find_map(tiling.threads, width, grain, |offsets| {
                    // SAFETY: each piece has its own offsets, and `self` is consumed by this call.
                    unsafe { run.tiles(offsets) }
                })
            }
            // SAFETY: `self` is consumed by this call, so nothing else uses the rows.
            Sharing::None | Sharing::ByClass => unsafe { run.tiles(0..width) },
        }
    }
}

/// A schedule with buffers that have passed the checks of [`Buffers::run`].
struct Run<'a> {
    buffers: &'a Buffers<'a>,
    schedule: &'a Schedule,
    kernel: Kernel,
    tiling: Tiling,
}

/// The same range of offsets in every row.
struct Tile<'a> {
    /// One pointer to `len` bytes per row of the schedule, and per write-through copy. A row is
    /// initialised by the time that a step reads it.
    rows: &'a [*mut u8],
    start: usize,
    len: usize,
}

// SAFETY: the pointers are followed only by `Run::step`, whose callers keep threads apart.
unsafe impl Sync for Tile<'_> {}

impl Run<'_> {
    /// # Safety
    ///
    /// `offsets` lie within the rows' width, and no other thread is using them.
    unsafe fn tiles(&self, offsets: Range<usize>) -> Option<Mismatch> {
        let mut table = Table::new(self.buffers, self.schedule, self.tiling);
        for start in offsets.clone().step_by(self.tiling.tile) {
            let len = self.tiling.tile.min(offsets.end - start);
            let is_last = start + len == offsets.end;
            let tile = Tile { rows: table.at(start), start, len };

            // The non-temporal stores are complete once this is dropped, before another thread or the
            // caller can see that the tile is done.
            let _fence = if self.tiling.mode.is_non_temporal() { Some(Fence) } else { None };
            // SAFETY: the offsets and the scratch are this call's alone, and the table was made for
            // this tiling.
            let mismatch = unsafe {
                match (self.tiling.sharing, self.tiling.mode) {
                    (Sharing::ByClass, _) => self.by_class(&tile),
                    (_, MemoryMode::PrivateCache) => self.in_order(&tile, Locality::PrivateCache),
                    (_, MemoryMode::SharedCache) => self.in_order(&tile, Locality::SharedCache),
                    (_, MemoryMode::Prefetch | MemoryMode::NonTemporal) => {
                        self.with_lookahead(&tile, is_last)
                    }
                }
            };
            if mismatch.is_some() {
                return mismatch;
            }
        }
        None
    }

    /// # Safety
    ///
    /// No other thread is using `tile`, and `locality` names no rows.
    unsafe fn in_order(&self, tile: &Tile<'_>, locality: Locality<'_>) -> Option<Mismatch> {
        // SAFETY: the caller's contract is that of each step.
        (0..self.schedule.step_count()).find_map(|step| unsafe { self.step(step, locality, tile) })
    }

    /// Runs the steps in order, each prefetching for those after it.
    ///
    /// # Safety
    ///
    /// No other thread is using `tile`. If the run uses non-temporal stores, the tile has the rows of
    /// the write-through copies, and a [`Fence`] follows.
    unsafe fn with_lookahead(&self, tile: &Tile<'_>, is_last: bool) -> Option<Mismatch> {
        let next_tile = if is_last { None } else { Some(tile.len) };
        let mut lookahead = Lookahead::new(self.schedule, self.tiling, tile.len, next_tile);
        (0..self.schedule.step_count()).find_map(|step| {
            let hints = lookahead.hints_for(step);
            // SAFETY: a lookahead names only the schedule's rows and their write-through copies.
            unsafe { self.step(step, Locality::Memory(&hints), tile) }
        })
    }

    /// Runs the groups of each level side by side.
    ///
    /// # Safety
    ///
    /// No two rows of `tile` share memory, and no other thread is using them.
    unsafe fn by_class(&self, tile: &Tile<'_>) -> Option<Mismatch> {
        self.schedule.levels().iter().find_map(|level| {
            workers::find_map(self.tiling.threads, level.len(), 1, |piece| {
                // SAFETY: a schedule's groups of one level write no row that another of them
                // touches. `find_map` returns only when the whole level is done.
                unsafe { self.groups(&level[piece], tile) }
            })
        })
    }

    /// Runs the steps of `groups` in order, each prefetching the rows of the next.
    ///
    /// # Safety
    ///
    /// No other thread writes a row of these groups, or reads one that they write.
    unsafe fn groups(&self, groups: &[Range<usize>], tile: &Tile<'_>) -> Option<Mismatch> {
        let mut steps = groups.iter().cloned().flatten().peekable();
        while let Some(step) = steps.next() {
            let upcoming = steps.peek().map_or(&[][..], |&next| self.schedule.rows(next));
            let hints = MemoryHints { upcoming, ..MemoryHints::default() };
            // SAFETY: the upcoming rows are the schedule's. The caller vouches for the rest.
            let mismatch = unsafe { self.step(step, Locality::Memory(&hints), tile) };
            if mismatch.is_some() {
                return mismatch;
            }
        }
        None
    }

    /// # Safety
    ///
    /// The rows that `locality` names are in the tile. Within it, no other thread writes a row of this
    /// step or reads one that it writes.
    #[inline(always)]
    unsafe fn step(
        &self,
        step: usize,
        locality: Locality<'_>,
        tile: &Tile<'_>,
    ) -> Option<Mismatch> {
        let product = self.schedule.product(step);
        if let (&[left, right], []) = (product.inputs, product.outputs) {
            // SAFETY: these are the step's inputs.
            return unsafe { tile.compare(left, right) };
        }
        // SAFETY: a schedule's products are well formed, name only its rows and write no input; all
        // other rows are writable. The caller keeps other threads away.
        unsafe { self.kernel.run(&product, locality, tile.rows, tile.len) };
        None
    }
}

impl Tile<'_> {
    /// # Safety
    ///
    /// Both rows are initialised, and nothing writes them meanwhile.
    unsafe fn compare(&self, left: Row, right: Row) -> Option<Mismatch> {
        // SAFETY: each row holds `len` bytes. The caller vouches for the rest.
        let bytes = |row| unsafe { std::slice::from_raw_parts(self.rows[row as usize], self.len) };
        let (left, right) = (bytes(left), bytes(right));
        // Far faster than the search below.
        if left == right {
            return None;
        }
        let offset = left.iter().zip(right).position(|(left, right)| left != right)?;
        Some(Mismatch { offset: self.start + offset })
    }
}

#[cfg(test)]
mod tests {
    use std::mem::MaybeUninit;

    use smalld_field::{Gf, raw::Form};

    use super::*;
    use crate::{
        execute::{Placement, Space, Warmth, buffers::rows::tests::assert_refused},
        schedule::{StepList, SubChunks},
        shards::Shard,
    };

    /// Runs a copy, or an addition, of one byte on rows that `bind` provides.
    fn run<'a>(add: bool, bind: impl FnOnce(&mut Buffers<'a>)) {
        let one =
            |shard| vec![SubChunks { shard: Shard(shard), runs: std::iter::once(0..1).collect() }];
        let mut list = StepList::new(one(0), one(1));
        list.coefficients.push(Gf::ONE);
        list.push([0, 1].into_iter(), 1, 0..1, Form { add, ..Form::default() });
        list.end_group(0);
        let mut buffers = Buffers::new(1, 1);
        bind(&mut buffers);
        let settings =
            Settings { kernel: Kernel::best(), thread_limit: None, warmth: Warmth::Unknown };
        buffers.run(&Schedule::new(list, 2), settings);
    }

    #[test]
    fn rows_must_suit_their_schedule() {
        let rows = |count| [Placement { offset: 0, count }];
        let mut bytes = [0; 2];
        let mut uninit = [MaybeUninit::uninit()];
        assert_refused("every row is bound", || run(false, |it| it.read(&[7], rows(1))));
        assert_refused("writable", || run(false, |it| it.read(&[7, 7], rows(2))));
        assert_refused("writable", || run(false, |it| it.write(Space::Bytes(&mut bytes), rows(2))));
        assert_refused("inputs come before", || {
            run(false, |it| {
                it.write(Space::Bytes(&mut bytes), rows(1));
                it.read(&[7], rows(1));
            });
        });
        let mut into_uninit = |add| {
            run(add, |it| {
                it.read(&[7], rows(1));
                it.write(Space::Uninit(&mut uninit), rows(1));
            });
        };
        assert_refused("only initialised", || into_uninit(true));
        into_uninit(false);
        // SAFETY: the copy has written it.
        assert_eq!(unsafe { uninit[0].assume_init() }, 7);
    }
}
