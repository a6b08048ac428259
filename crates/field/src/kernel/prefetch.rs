//! What a pass prefetches: a little way along its own inputs, and all of the upcoming rows.
//!
//! A block issues its prefetches one input at a time. That spreads them over the arithmetic, so
//! that neither waits for the other.

use std::hint;

use super::{
    locality::{Locality, MemoryHints},
    operands::Operands,
    product::Row,
    vector::{CACHE_LINE, Level, Multiplier, Vectors},
};

/// How far ahead a block prefetches its own inputs. At 1 KiB and more, the hardware prefetcher
/// takes the requests for streams of their own, and runs out of trackers.
const INPUT_DISTANCE: usize = 256;

/// The prefetching of consecutive blocks of `U` vectors. It is copied for each block.
///
/// Together the blocks prefetch a *span* of each upcoming row. The rows are staggered: each one is
/// prefetched one block behind the row before it, and wraps around at the start of the span.
///
/// The stagger is for rows that lie a power of two apart, which share one set of the L1 cache at
/// any one offset. Some CPUs, such as AMD's before Zen 4, put every prefetched line into L1. Twenty
/// lines would then enter the 8-way set that the block is reading, and cost it a quarter of its speed.
#[derive(Clone, Copy)]
pub(super) struct Prefetcher<'a, V, const U: usize> {
    vectors: V,
    rows: &'a [*mut u8],
    /// The upcoming rows that the current block has yet to prefetch are from here to `upcoming_end`.
    upcoming: *const Row,
    upcoming_end: *const Row,
    /// Where the span starts and ends in each upcoming row.
    span_start: usize,
    span_end: usize,
    /// Where to prefetch the next upcoming row. It lies within the span.
    position: usize,
    /// Inputs are prefetched only below this offset.
    input_limit: usize,
    input_distance: usize,
}

impl<'a, V: Vectors, const U: usize> Prefetcher<'a, V, U> {
    const BLOCK_LEN: usize = U * V::BYTES;

    /// For blocks that prefetch `span_len` bytes of each upcoming row, after
    /// earlier blocks have prefetched `done` bytes. `span_len` is a whole number of blocks.
    ///
    /// Returns `None` if there is nothing to prefetch.
    #[inline(always)]
    pub fn new<M: Multiplier<Vectors = V>>(
        multiplier: M,
        operands: &Operands<'a>,
        done: usize,
        span_len: usize,
    ) -> Option<Self> {
        let (hints, input_limit) = match operands.locality {
            Locality::PrivateCache => return None,
            Locality::SharedCache if !M::OUTRUNS_MEMORY => return None,
            // This runs past the end of a row on purpose. The next sub-chunk lies there, and the
            // next step most often needs it.
            Locality::SharedCache => (MemoryHints::default(), usize::MAX),
            Locality::Memory(hints) => (*hints, operands.len),
        };
        let span_start = hints.upcoming_offset.wrapping_add(done);
        let upcoming = hints.upcoming.as_ptr_range();
        Some(Self {
            vectors: multiplier.vectors(),
            rows: operands.rows,
            upcoming: upcoming.start,
            upcoming_end: upcoming.end,
            span_start,
            span_end: span_start.wrapping_add(span_len),
            position: span_start,
            input_limit,
            input_distance: 0,
        })
    }

    /// For the block at `offset` in the rows, which is `distance` bytes after the first block.
    #[inline(always)]
    pub fn for_block(self, offset: usize, distance: usize) -> Self {
        // Prefetching the block itself is cheaper than a branch for each input.
        let is_near_end = offset + INPUT_DISTANCE >= self.input_limit;
        let input_distance = if is_near_end { 0 } else { INPUT_DISTANCE };
        Self { position: self.span_start.wrapping_add(distance), input_distance, ..self }
    }

    /// To be called before the block reads its part of an input, at `source`.
    ///
    /// # Safety
    ///
    /// The upcoming rows are in the table.
    #[inline(always)]
    pub unsafe fn before_read(&mut self, source: *const u8) {
        if self.upcoming != self.upcoming_end {
            // SAFETY: there is one more upcoming row. The caller vouches for the rest.
            unsafe { self.next_upcoming_row() };
        }
        self.prefetch_block(source.wrapping_add(self.input_distance), Level::L1);
    }

    /// Prefetches the block's part of the upcoming rows that its reads have left.
    ///
    /// # Safety
    ///
    /// The upcoming rows are in the table.
    #[inline(always)]
    pub unsafe fn finish_block(&mut self) {
        while self.upcoming != self.upcoming_end {
            // SAFETY: there is one more upcoming row. The caller vouches for the rest.
            unsafe { self.next_upcoming_row() };
        }
    }

    #[inline(always)]
    unsafe fn next_upcoming_row(&mut self) {
        // SAFETY: there is one more upcoming row, and it is in the table.
        let row = unsafe { *self.rows.get_unchecked(*self.upcoming as usize) };
        self.upcoming = self.upcoming.wrapping_add(1);
        self.prefetch_block(row.wrapping_add(self.position), Level::L2);
        let is_at_start = self.position == self.span_start;
        let block_end = hint::select_unpredictable(is_at_start, self.span_end, self.position);
        self.position = block_end.wrapping_sub(Self::BLOCK_LEN);
    }

    #[inline(always)]
    fn prefetch_block(&self, address: *const u8, level: Level) {
        for line in 0..Self::BLOCK_LEN.div_ceil(CACHE_LINE) {
            self.vectors.prefetch(address.wrapping_add(line * CACHE_LINE), level);
        }
    }
}

/// Prefetches what remains of the upcoming rows, after blocks have prefetched `done` bytes of each.
///
/// An unaligned row touches one more cache line than its length suggests. Missing that line would
/// stall a later step once for each row, and cost it about a fifth of its speed.
#[inline(never)]
pub(super) fn prefetch_row_ends(
    vectors: impl Vectors,
    hints: &MemoryHints<'_>,
    rows: &[*mut u8],
    done: usize,
    len: usize,
) {
    let start_of = |row: Row| rows[row as usize].wrapping_add(hints.upcoming_offset);
    let Some(&first) = hints.upcoming.first() else { return };
    // The rows of a step mostly share their alignment, so the first one speaks for all.
    if done >= len && start_of(first).addr().is_multiple_of(CACHE_LINE) {
        return;
    }
    for &row in hints.upcoming {
        let start = start_of(row);
        let mut offset = done;
        while offset + 1 < len {
            vectors.prefetch(start.wrapping_add(offset), Level::L2);
            offset += CACHE_LINE;
        }
        vectors.prefetch(start.wrapping_add(len - 1), Level::L2);
    }
}
