//! The table of pointers that tells the kernels where each row of a schedule is.
//!
//! Its entries are the inputs, the outputs and the scratch rows. In a run with non-temporal stores,
//! an output's entry may point to scratch. One more entry for each output then follows, for its
//! *write-through copy*, and always points to the caller's buffer.

use std::cell::Cell;

use smalld_field::raw::CACHE_LINE;

use super::rows::Buffers;
use crate::{
    execute::{
        thread_local_buffer::ThreadLocalBuffer,
        tiling::{Sharing, Tiling},
    },
    schedule::Schedule,
};

thread_local! {
    static POINTERS: Cell<Vec<*mut u8>> = const { Cell::new(Vec::new()) };
    static SCRATCH: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

/// One thread's table, and the scratch memory that it points into.
pub(super) struct Table<'a> {
    buffers: &'a Buffers<'a>,
    schedule: &'a Schedule,
    tiling: Tiling,
    pointers: ThreadLocalBuffer<*mut u8>,
    slots: Slots,
    /// Owns the memory of `slots`.
    _scratch: ThreadLocalBuffer<u8>,
}

/// Scratch rows that each hold a tile's width.
#[derive(Clone, Copy)]
struct Slots {
    first: *mut u8,
    stride: usize,
}

impl Slots {
    fn get(self, index: usize) -> *mut u8 {
        self.first.wrapping_add(index * self.stride)
    }
}

impl<'a> Table<'a> {
    pub fn new(buffers: &'a Buffers<'a>, schedule: &'a Schedule, tiling: Tiling) -> Self {
        // An odd number of lines spreads the slots over the cache's sets.
        let stride = (tiling.tile.div_ceil(CACHE_LINE) | 1) * CACHE_LINE;
        let needed = tiling.sharing.slots(schedule) * stride + CACHE_LINE;
        let mut scratch = ThreadLocalBuffer::take(&SCRATCH);
        if scratch.items.len() < needed {
            scratch.items.resize(needed, 0);
        }

        // There is always room for the copies, so that no memory mode allocates more than another.
        let mut pointers = ThreadLocalBuffer::take(&POINTERS);
        let output_rows = schedule.bound_rows() - schedule.input_rows();
        pointers.items.clear();
        pointers.items.reserve(schedule.row_count() + output_rows);

        // A step aligns itself to its first output. So for non-temporal stores, the slots must start
        // at the same offset in a cache line as the outputs do.
        let aligned_with = match buffers.spans().last() {
            Some(output) if tiling.mode.is_non_temporal() => output.first.addr(),
            _ => 0,
        };
        let start = scratch.items.as_mut_ptr();
        let first = start.wrapping_add(aligned_with.wrapping_sub(start.addr()) % CACHE_LINE);
        Self {
            buffers,
            schedule,
            tiling,
            pointers,
            slots: Slots { first, stride },
            _scratch: scratch,
        }
    }

    /// The entries for the tile that starts at `offset` in the rows.
    pub fn at(&mut self, offset: usize) -> &[*mut u8] {
        self.pointers.items.clear();
        self.list_bound_rows(offset);
        match self.tiling.sharing {
            Sharing::ByClass => self.list_separate_slots(),
            Sharing::None | Sharing::ByOffset(_) => self.list_reused_slots(),
        }
        &self.pointers.items
    }

    fn list_bound_rows(&mut self, offset: usize) {
        let spans = self.buffers.spans();
        let stride = self.buffers.stride();
        let pointers = &mut self.pointers.items;
        // Each span is one row for a code without sub-chunks, where calls can be very short.
        if spans.len() == self.buffers.bound_rows() {
            pointers.extend(spans.iter().map(|span| span.first.wrapping_add(offset)));
            return;
        }
        for span in spans {
            let mut next = span.first.wrapping_add(offset);
            pointers.extend((0..span.count).map(|_| {
                let row = next;
                next = row.wrapping_add(stride);
                row
            }));
        }
    }

    /// Steps that run side by side need a slot for each scratch row.
    fn list_separate_slots(&mut self) {
        let scratch_rows = self.schedule.row_count() - self.schedule.bound_rows();
        self.pointers.items.extend((0..scratch_rows).map(|row| self.slots.get(row)));
    }

    /// Steps that run in order follow the schedule's plan, in which rows share slots.
    fn list_reused_slots(&mut self) {
        let is_non_temporal = self.tiling.mode.is_non_temporal();
        let outputs = self.schedule.input_rows()..self.schedule.bound_rows();
        let (of_outputs, of_scratch) =
            self.schedule.memory(is_non_temporal).slots.split_at(outputs.len());
        let pointers = &mut self.pointers.items;

        // A scratch row has no slot only if no step touches it.
        pointers.extend(of_scratch.iter().map(|slot| self.slots.get(slot.unwrap_or(0) as usize)));
        if is_non_temporal {
            // The entries of the copies are made first, since some outputs then move to scratch.
            pointers.extend_from_within(outputs.clone());
            for (output, slot) in pointers[outputs].iter_mut().zip(of_outputs) {
                if let Some(slot) = slot {
                    *output = self.slots.get(*slot as usize);
                }
            }
        }
    }
}
