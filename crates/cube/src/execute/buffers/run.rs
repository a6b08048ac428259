//! Runs the steps of a schedule on checked buffers, tile by tile.

use std::{cell::Cell, ops::Range};

use smalld_field::{
    Kernel,
    raw::{CACHE_LINE, Cold, Fence},
};

use super::{Buffers, Mismatch, team};
use crate::{
    execute::{
        lookahead::Lookahead,
        recycled::Recycled,
        tiling::{Sharing, Tiling, Traffic},
    },
    schedule::Schedule,
};

thread_local! {
    static TABLE: Cell<Vec<*mut u8>> = const { Cell::new(Vec::new()) };
    static SCRATCH: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

/// A schedule with buffers that have passed the checks of [`Buffers::execute`].
pub(super) struct Run<'a> {
    pub buffers: &'a Buffers<'a>,
    pub schedule: &'a Schedule,
    pub kernel: Kernel,
    pub tiling: Tiling,
}

/// Slots that each hold a tile's width.
#[derive(Clone, Copy)]
struct Scratch {
    start: *mut u8,
    slot_len: usize,
}

impl Scratch {
    fn slot(self, index: usize) -> *mut u8 {
        self.start.wrapping_add(index * self.slot_len)
    }
}

/// Some byte columns of every row.
struct Tile<'a> {
    /// One pointer to `len` bytes per row of the schedule, and per echo. They are initialised by the
    /// time that a step reads them.
    rows: &'a [*mut u8],
    start: usize,
    len: usize,
}

// SAFETY: the pointers are followed only by `Run::step`, whose callers keep threads apart.
unsafe impl Sync for Tile<'_> {}

impl Run<'_> {
    /// # Safety
    ///
    /// `columns` lie within the rows' width, and no other thread is using them.
    pub unsafe fn columns(&self, columns: Range<usize>) -> Option<Mismatch> {
        let Self { schedule, tiling, .. } = *self;
        let (mut scratch, mut table) = (Recycled::take(&SCRATCH), Recycled::take(&TABLE));
        let scratch = self.scratch(&mut scratch.items);
        for start in columns.clone().step_by(tiling.tile) {
            self.fill_table(&mut table.items, start, scratch);
            let tile =
                Tile { rows: &table.items, start, len: tiling.tile.min(columns.end - start) };
            let next_tile = (columns.end - start > tile.len).then_some(tile.len);
            let mut steps = 0..schedule.step_count();
            let _fence = (tiling.traffic == Traffic::Streamed).then(|| Fence);
            // SAFETY: the columns and the scratch are this call's alone. The table has an entry for
            // each row and each echo, which is all that a lookahead names.
            let mismatch = unsafe {
                match (
                    tiling.sharing,
                    Lookahead::new(schedule, tiling.traffic, tile.len, next_tile),
                ) {
                    (Sharing::Classes, _) => self.by_class(&tile),
                    (_, None) => steps.find_map(|step| self.step(step, None, &tile)),
                    (_, Some(mut ahead)) => {
                        steps.find_map(|step| self.step(step, Some(&ahead.advise(step)), &tile))
                    }
                }
            };
            if mismatch.is_some() {
                return mismatch;
            }
        }
        None
    }

    /// Makes room in `bytes` for a tile's scratch rows.
    fn scratch(&self, bytes: &mut Vec<u8>) -> Scratch {
        let Tiling { sharing, tile, traffic, .. } = self.tiling;
        // An odd number of lines spreads the slots over the cache's sets.
        let slot_len = (tile.div_ceil(CACHE_LINE) | 1) * CACHE_LINE;
        let slots = sharing.slots(self.schedule, traffic);
        bytes.resize(bytes.len().max(slots * slot_len + CACHE_LINE), 0);
        // A step aligns itself to its first output, so for streaming, all must start alike.
        let model = self.buffers.spans.items.last().filter(|_| traffic == Traffic::Streamed);
        let (start, model) = (bytes.as_mut_ptr(), model.map_or(0, |span| span.first.addr()));
        Scratch {
            start: start.wrapping_add(model.wrapping_sub(start.addr()) % CACHE_LINE),
            slot_len,
        }
    }

    /// Lists where each row has byte column `start`, and then, if any is streamed, where each output
    /// has it in the caller's buffer.
    fn fill_table(&self, table: &mut Vec<*mut u8>, start: usize, scratch: Scratch) {
        let Self { buffers, schedule, tiling, .. } = *self;
        table.clear();
        for span in &buffers.spans.items {
            let mut next = span.first.wrapping_add(start);
            table.extend((0..span.count).map(|_| {
                let row = next;
                next = row.wrapping_add(buffers.stride);
                row
            }));
        }
        let outputs = schedule.input_rows()..schedule.bound_rows();
        if let Sharing::Classes = tiling.sharing {
            return table
                .extend((0..schedule.row_count() - outputs.end).map(|it| scratch.slot(it)));
        }
        let streaming = tiling.traffic == Traffic::Streamed;
        let (of_outputs, of_scratch) = schedule.memory(streaming).slots.split_at(outputs.len());
        table.extend(of_scratch.iter().map(|slot| scratch.slot(slot.unwrap_or(0) as usize)));
        if streaming {
            table.extend_from_within(outputs.clone());
            for (row, slot) in table[outputs].iter_mut().zip(of_outputs) {
                *row = slot.map_or(*row, |slot| scratch.slot(slot as usize));
            }
        }
    }

    /// Runs the groups of each level side by side. Each step prefetches the rows of the next.
    ///
    /// # Safety
    ///
    /// No two rows of `tile` share memory, and no other thread is using them.
    unsafe fn by_class(&self, tile: &Tile<'_>) -> Option<Mismatch> {
        let schedule = self.schedule;
        let run = |groups: &[Range<usize>]| {
            let mut steps = groups.iter().cloned().flatten().peekable();
            let mut with_next = std::iter::from_fn(|| Some((steps.next()?, steps.peek().copied())));
            with_next.find_map(|(step, next)| {
                let upcoming = next.map_or(&[][..], |next| schedule.rows(next));
                // SAFETY: a schedule's groups of one level write no row that another of them
                // touches, and each level ends before the next starts.
                unsafe { self.step(step, Some(&Cold { upcoming, ..Cold::default() }), tile) }
            })
        };
        let level = |groups: &Vec<_>| {
            team::find_map(self.tiling.threads, groups.len(), 1, |piece| run(&groups[piece]))
        };
        schedule.levels().iter().find_map(level)
    }

    /// # Safety
    ///
    /// The rows that `cold` names are in the tile. Within it, no other thread writes a row of this
    /// step or reads one that it writes.
    #[inline(always)]
    unsafe fn step(
        &self,
        step: usize,
        cold: Option<&Cold<'_>>,
        tile: &Tile<'_>,
    ) -> Option<Mismatch> {
        let product = self.schedule.product(step);
        if let (&[a, b], []) = (product.inputs, product.outputs) {
            // SAFETY: both rows hold `tile.len` bytes, which nothing writes meanwhile.
            let [a, b] = [a, b].map(|row| unsafe {
                std::slice::from_raw_parts(tile.rows[row as usize], tile.len)
            });
            let equal = || a.iter().zip(b).take_while(|(a, b)| a == b).count();
            return (a != b).then(|| Mismatch { column: tile.start + equal() });
        }
        // SAFETY: a schedule's products are well formed, name only its rows and write no input; all
        // other rows are writable. The caller keeps other threads away.
        unsafe { self.kernel.run(&product, cold, tile.rows, tile.len) };
        None
    }
}
