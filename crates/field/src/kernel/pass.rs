//! A pass: as many outputs of a product as fit in registers, over the whole length of the rows.
//!
//! Wide blocks of `U` vectors cover most of each row, and narrow blocks of one vector or less cover
//! its ends. Every kind of block is compiled for each instruction set and number of outputs, so
//! there are as few kinds as speed allows. The form of the product is a flag. Prefetching is not,
//! since a test for it in the inner loop costs cached rows a tenth of their speed.

use std::ops::Range;

use super::{
    block::{Block, Kind},
    locality::MemoryHints,
    operands::Operands,
    prefetch::{FromCache, FromMemory, NoPrefetch, prefetch_row_ends},
    terms::{Gather, GatherBuffer, LookedUp, Terms},
    vector::{CACHE_LINE, Level, Multiplier, Vectors},
};

/// From this length on, one extra block is a small price for aligning all the others.
const LONG_ROW: usize = 1024;

/// The widest block for rows in memory. On Zen 4, two cache lines at a time are about 10% faster
/// there than four, and 15% slower on cached rows.
const MEMORY_BLOCK_LEN: usize = 2 * CACHE_LINE;

/// How a pass divides its rows. The *tail* is what remains after the last wide block.
struct Division {
    /// The bytes before the first output is aligned.
    head: Range<usize>,
    /// Where wide blocks may lie.
    body: Range<usize>,
    /// Whether the last block of the head or the tail moves back to fill a whole vector. Without
    /// masks, that is cheaper than a partial vector. If so, the rows are at least a vector long, and
    /// so is a head that is not empty.
    overlaps: bool,
}

/// Computes `R` outputs.
///
/// # Safety
///
/// The operands meet the contract of [`Kernel::run`](super::Kernel::run). The product has `R`
/// outputs from the pass's first on, and no others if it is closed.
#[inline(always)]
pub(super) unsafe fn run<M: Multiplier, const R: usize, const U: usize>(
    multiplier: M,
    operands: &Operands<'_>,
    gather: Gather<M>,
) {
    let len = operands.len;
    let vector_len = M::Vectors::BYTES;
    let terms = LookedUp::new(operands);
    // SAFETY: every block lies within `len` bytes. The caller vouches for the rest.
    unsafe {
        let Division { head, body, overlaps } = divide(multiplier.vectors(), operands, R);
        let mut offset = body.start;
        let wide_len = match operands.hints() {
            Some(_) => MEMORY_BLOCK_LEN.min(U * vector_len),
            None => U * vector_len,
        };
        // Gathering does not pay for a row that one double block covers.
        let is_short =
            const { M::HAS_DOUBLE_BLOCKS && M::GATHERS && U >= 2 } && len <= 2 * vector_len;
        if const { M::HAS_WIDE_BLOCKS } && body.len() >= wide_len && !is_short {
            if const { !M::GATHERS } {
                offset = wide_blocks::<M, R, U>(multiplier, operands, terms, body);
            } else if let Some(terms) = GatherBuffer::<M, R>::new().gather(operands, gather) {
                offset = wide_blocks::<M, R, U>(multiplier, operands, terms, body);
            }
        }

        if let Some(hints) = operands.hints() {
            prefetch_row_ends(multiplier.vectors(), hints, operands.rows, offset - head.end, len);
        }

        // In a tail, looking up a term takes as long as its arithmetic. Blocks of two vectors share
        // the look-ups, and gain 15% on rows of 342 bytes.
        if const { M::HAS_DOUBLE_BLOCKS && U >= 2 } && !operands.wants_non_temporal_stores() {
            while len - offset > vector_len {
                let end = len.min(offset + 2 * vector_len);
                let block =
                    Block::<M, _, R, 2, { Kind::OVERLAPPING }>::new(multiplier, operands, terms);
                block.run(offset..end, &mut FromCache::<M, 2>::new(multiplier, operands));
                offset = end;
            }
        }

        if offset == len && head.is_empty() {
            return;
        }
        let mut rest = offset..len;
        let mut head = head;
        loop {
            if rest.is_empty() {
                if head.is_empty() {
                    return;
                }
                rest = std::mem::take(&mut head);
            }
            let end = rest.end.min(rest.start + vector_len);
            let start = if overlaps { end - vector_len } else { rest.start };
            let block = Block::<M, _, R, 1, { Kind::NARROW }>::new(multiplier, operands, terms);
            block.run(start..end, &mut NoPrefetch);
            rest.start = end;
        }
    }
}

/// Runs as many wide blocks as fit in `body`, and returns where they end.
///
/// # Safety
///
/// As for [`run`]. `terms` is at the pass's first term, and `body` lies within the rows.
#[inline(always)]
unsafe fn wide_blocks<M: Multiplier, const R: usize, const U: usize>(
    multiplier: M,
    operands: &Operands<'_>,
    terms: impl Terms<M>,
    body: Range<usize>,
) -> usize {
    // SAFETY: the caller's contract is that of each call.
    unsafe {
        let Some(hints) = operands.hints() else {
            return cached_blocks::<M, R, U>(multiplier, operands, terms, body);
        };
        if const { U * M::Vectors::BYTES > MEMORY_BLOCK_LEN } {
            memory_blocks::<M, R, 2, false>(multiplier, operands, hints, terms, body)
        } else if const { M::AVOIDS_SET_CONFLICTS } && hints.has_set_conflicts {
            memory_blocks::<M, R, U, true>(multiplier, operands, hints, terms, body)
        } else {
            memory_blocks::<M, R, U, false>(multiplier, operands, hints, terms, body)
        }
    }
}

/// # Safety
///
/// As for [`wide_blocks`].
#[inline(always)]
unsafe fn cached_blocks<M: Multiplier, const R: usize, const U: usize>(
    multiplier: M,
    operands: &Operands<'_>,
    terms: impl Terms<M>,
    body: Range<usize>,
) -> usize {
    let block_len = U * M::Vectors::BYTES;
    let mut prefetch = FromCache::<M, U>::new(multiplier, operands);
    let mut offset = body.start;
    // SAFETY: each block ends within the body. The caller vouches for the rest.
    unsafe {
        let block = Block::<M, _, R, U, { Kind::CACHED }>::new(multiplier, operands, terms);
        while body.end - offset >= block_len {
            block.run(offset..offset + block_len, &mut prefetch);
            offset += block_len;
        }
    }
    offset
}

/// # Safety
///
/// As for [`wide_blocks`], and `hints` are those of the operands.
#[inline(always)]
unsafe fn memory_blocks<M: Multiplier, const R: usize, const U: usize, const ROW_BY_ROW: bool>(
    multiplier: M,
    operands: &Operands<'_>,
    hints: &MemoryHints<'_>,
    terms: impl Terms<M>,
    body: Range<usize>,
) -> usize {
    let block_len = U * M::Vectors::BYTES;
    let span_len = body.len() / block_len * block_len;
    let mut prefetch =
        FromMemory::<M, U, ROW_BY_ROW>::new(multiplier, operands.rows, hints, span_len);
    let mut offset = body.start;
    // SAFETY: each block ends within the body, and so the span has room for it. The caller vouches
    // for the rest.
    unsafe {
        let block = Block::<M, _, R, U, { Kind::MEMORY }>::new(multiplier, operands, terms);
        while body.end - offset >= block_len {
            prefetch.start_block(operands.len - offset);
            block.run(offset..offset + block_len, &mut prefetch);
            prefetch.finish_block();
            offset += block_len;
        }
    }
    offset
}

/// # Safety
///
/// As for [`run`].
#[inline(always)]
unsafe fn divide<V: Vectors>(vectors: V, operands: &Operands<'_>, outputs: usize) -> Division {
    let is_non_temporal = V::HAS_NON_TEMPORAL_STORES && operands.wants_non_temporal_stores();
    let mut body = 0..operands.len;
    if operands.len >= LONG_ROW && (V::HAS_MASKS || is_non_temporal) {
        // The rows of a step mostly share their alignment, so the first output speaks for all.
        // SAFETY: a pass has an output.
        body.start = unsafe { operands.output(0, 0) }.addr().wrapping_neg() % CACHE_LINE;
    }
    if body.start > 0 {
        // The ends of an unaligned output get ordinary stores, so they are needed in the cache.
        for index in 0..outputs {
            // SAFETY: the pass has so many outputs.
            let output = unsafe { operands.output(index, 0) };
            vectors.prefetch(output, Level::L2);
            vectors.prefetch(output.wrapping_add(operands.len - 1), Level::L2);
        }
    }

    // Computing some bytes twice is harmless, unless they are added to the outputs.
    let overlaps = !V::HAS_MASKS && operands.len >= V::BYTES && !operands.product.form.add;
    // A byte must not be stored again after a non-temporal store, so the head and the tail each
    // get room for a whole vector.
    if overlaps && is_non_temporal {
        if (1..V::BYTES).contains(&body.start) {
            body.start += CACHE_LINE;
        }
        if !body.len().is_multiple_of(V::BYTES) {
            body.end -= V::BYTES;
        }
    }
    Division { head: 0..body.start, body, overlaps }
}
