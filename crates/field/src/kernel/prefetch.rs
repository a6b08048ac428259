//! What a pass prefetches: a little way along its own inputs, and all of the upcoming rows.
//!
//! A block issues its prefetches one input at a time. That spreads them over the arithmetic, so
//! that neither waits for the other.

use std::ptr;

use super::{
    locality::{Locality, MemoryHints},
    operands::Operands,
    product::Row,
    unroll::unroll,
    vector::{CACHE_LINE, Level, Multiplier, Vectors},
};

/// How far ahead a block prefetches its own inputs. At 1 KiB and more, the hardware prefetcher
/// takes the requests for streams of their own, and runs out of trackers.
const INPUT_DISTANCE: usize = 256;

/// What a block does before it reads each input.
pub(super) trait Prefetch {
    /// To be called before the block reads its part of an input, at `source`.
    ///
    /// # Safety
    ///
    /// The upcoming rows, if there are any, are in the table.
    unsafe fn before_read(&mut self, source: *const u8);
}

/// For narrow blocks.
pub(super) struct NoPrefetch;

impl Prefetch for NoPrefetch {
    #[inline(always)]
    unsafe fn before_read(&mut self, _: *const u8) {}
}

/// For blocks of `U` vectors whose rows are cached. Only a kernel that would wait for the last-level
/// cache prefetches from there.
pub(super) struct FromCache<M, const U: usize> {
    multiplier: M,
    is_shared_cache: bool,
}

impl<M: Multiplier, const U: usize> FromCache<M, U> {
    #[inline(always)]
    pub fn new(multiplier: M, operands: &Operands<'_>) -> Self {
        Self { multiplier, is_shared_cache: matches!(operands.locality, Locality::SharedCache) }
    }
}

impl<M: Multiplier, const U: usize> Prefetch for FromCache<M, U> {
    /// This runs past the end of a row on purpose. The next sub-chunk lies there, and the next step
    /// most often needs it.
    #[inline(always)]
    unsafe fn before_read(&mut self, source: *const u8) {
        if const { M::OUTRUNS_MEMORY } && self.is_shared_cache {
            let ahead = source.wrapping_add(INPUT_DISTANCE);
            prefetch_block::<_, U>(self.multiplier.vectors(), ahead, Level::L1);
        }
    }
}

/// For consecutive blocks of `U` vectors whose rows are in memory.
///
/// Together the blocks prefetch the first `span_len` bytes of each upcoming row, in *pieces* as long
/// as a block. Each block takes as many pieces as there are upcoming rows, in one of two orders:
///
/// - one piece of each row, at the block's own offset;
/// - if `ROW_BY_ROW`, consecutive pieces, so that one row is finished before the next is started.
///   That is for rows with [set conflicts](Multiplier::AVOIDS_SET_CONFLICTS). Other rows are up to
///   8% slower in this order.
pub(super) struct FromMemory<'a, M, const U: usize, const ROW_BY_ROW: bool> {
    multiplier: M,
    rows: &'a [*mut u8],
    upcoming: &'a [Row],
    /// The first of the upcoming rows that has not been started.
    next_row: *const Row,
    /// The offset of the first piece to take from that row.
    offset: usize,
    span_len: usize,
    /// What is left of the current row, when going row by row.
    next_piece: *const u8,
    span_end: *const u8,
    /// The pieces that the current block has yet to prefetch.
    pieces_left: usize,
    input_distance: usize,
}

impl<'a, M: Multiplier, const U: usize, const ROW_BY_ROW: bool> FromMemory<'a, M, U, ROW_BY_ROW> {
    const BLOCK_LEN: usize = U * M::Vectors::BYTES;

    /// `span_len` is a whole number of blocks.
    #[inline(always)]
    pub fn new(
        multiplier: M,
        rows: &'a [*mut u8],
        hints: &MemoryHints<'a>,
        span_len: usize,
    ) -> Self {
        Self {
            multiplier,
            rows,
            upcoming: hints.upcoming,
            next_row: hints.upcoming.as_ptr(),
            offset: hints.upcoming_offset,
            span_len,
            next_piece: ptr::null(),
            span_end: ptr::null(),
            pieces_left: 0,
            input_distance: 0,
        }
    }

    /// Prepares for a block that starts `bytes_left` before the end of its rows.
    ///
    /// # Safety
    ///
    /// The span has room for one more block, and every earlier block has been finished.
    #[inline(always)]
    pub unsafe fn start_block(&mut self, bytes_left: usize) {
        self.pieces_left = self.upcoming.len();
        // Prefetching the block itself is cheaper than a branch for each input.
        self.input_distance = if bytes_left > INPUT_DISTANCE { INPUT_DISTANCE } else { 0 };
    }

    /// Prefetches the pieces that the block's reads have left.
    ///
    /// # Safety
    ///
    /// The upcoming rows are in the table.
    #[inline(always)]
    pub unsafe fn finish_block(&mut self) {
        while self.pieces_left > 0 {
            // SAFETY: a piece is left. The caller vouches for the rest.
            unsafe { self.prefetch_piece() };
        }
        if !ROW_BY_ROW {
            self.next_row = self.upcoming.as_ptr();
            self.offset = self.offset.wrapping_add(Self::BLOCK_LEN);
        }
    }

    /// The block must have a piece left.
    #[inline(always)]
    unsafe fn prefetch_piece(&mut self) {
        self.pieces_left -= 1;
        if !ROW_BY_ROW || self.next_piece == self.span_end {
            // SAFETY: in either order, the rows last for as many pieces as the blocks take. The
            // caller vouches that they are in the table.
            let row = unsafe { *self.rows.get_unchecked(*self.next_row as usize) };
            self.next_row = self.next_row.wrapping_add(1);
            self.next_piece = row.wrapping_add(self.offset);
            self.span_end = self.next_piece.wrapping_add(self.span_len);
        }
        prefetch_block::<_, U>(self.multiplier.vectors(), self.next_piece, Level::L2);
        self.next_piece = self.next_piece.wrapping_add(Self::BLOCK_LEN);
    }
}

impl<M: Multiplier, const U: usize, const ROW_BY_ROW: bool> Prefetch
    for FromMemory<'_, M, U, ROW_BY_ROW>
{
    #[inline(always)]
    unsafe fn before_read(&mut self, source: *const u8) {
        if self.pieces_left > 0 {
            // SAFETY: a piece is left. The caller vouches for the rest.
            unsafe { self.prefetch_piece() };
        }
        // Lines that share a set would evict each other from L1 before their use.
        if !ROW_BY_ROW {
            let ahead = source.wrapping_add(self.input_distance);
            prefetch_block::<_, U>(self.multiplier.vectors(), ahead, Level::L1);
        }
    }
}

#[inline(always)]
fn prefetch_block<V: Vectors, const U: usize>(vectors: V, address: *const u8, level: Level) {
    unroll!(line < (U * V::BYTES).div_ceil(CACHE_LINE) => {
        vectors.prefetch(address.wrapping_add(line * CACHE_LINE), level);
    });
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
