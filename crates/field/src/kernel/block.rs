//! The inner loop, written once for every instruction set.
//!
//! A block is a few vectors of each output. It keeps its sums in registers across all terms and
//! stores them once.
//!
//! Everything here is inlined into a function that enables the instruction set. That rules out
//! closures around vector code, which would be compiled without it.

#![allow(clippy::needless_range_loop, reason = "the indices are registers of unrolled loops")]

use std::{array, ops::Range, ptr};

use bytemuck::Zeroable;

use super::{
    locality::{Cold, Locality},
    operands::Operands,
    product::{Product, TWIST},
    terms::Terms,
    vector::{CACHE_LINE, Level, Multiplier, VectorOf, Vectors},
};
use crate::Gf;

/// How far ahead a block prefetches its own rows. At 1 KiB and more, the hardware prefetcher
/// takes the requests for streams of their own, and runs out of trackers.
const OWN_ROW_DISTANCE: usize = 256;

/// Repeats `body` for each of `count` outputs. A loop would do if it were always unrolled; when it
/// is not, the sums are indexed at run time and fall out of the registers.
macro_rules! for_each_output {
    ($output:ident < $count:expr => $body:block) => {
        for_each_output!($output < $count => $body, 0 1 2 3 4 5)
    };
    ($output:ident < $count:expr => $body:block, $($index:literal)*) => {$({
        let $output: usize = $index;
        if $output < $count $body
    })*};
}

/// `U` vectors of each of `R` outputs. Only a `COLD` block follows the pass's [`Cold`] advice.
/// Where a method is `PARTIAL`, the block is `width` bytes, less than one vector. Otherwise its last
/// vector may [overlap](Self::place) the one before, unless the block is `COLD`.
///
/// The unsafe methods need the contract of [`Kernel::run`](super::Kernel::run) and a block that lies within the rows.
#[derive(Clone, Copy)]
pub(super) struct Block<
    'a,
    M,
    T,
    const R: usize,
    const U: usize,
    const CLOSED: bool,
    const COLD: bool,
> where
    M: Multiplier,
{
    terms: T,
    /// How many terms there are of each kind, in the order of the product's form.
    scaled: usize,
    pairs: usize,
    plain: usize,
    weighted: usize,
    /// The last `R` coefficients of a closed product.
    closing: *const Gf,
    /// Whether they are all 1, as they mostly are.
    closes_by_sum: bool,
    /// Whether the rows are in the shared cache, and this kernel would wait for them.
    is_warm: bool,
    outputs: [*mut u8; R],
    /// Where each output is streamed to as well, if it is [echoed](Cold::echoed).
    echoes: [*mut u8; R],
    add: bool,
    /// Blocks that may overlap others do not, since a streamed byte must not be stored again.
    streams: bool,
    rows: &'a [*mut u8],
    len: usize,
    multiplier: M,
    offset: usize,
    width: usize,
    sums: [[VectorOf<M>; U]; R],
    /// Its `upcoming` rows are those still to be prefetched in this block.
    cold: Cold<'a>,
}

impl<'a, M, T, const R: usize, const U: usize, const CLOSED: bool, const COLD: bool>
    Block<'a, M, T, R, U, CLOSED, COLD>
where
    M: Multiplier,
    T: Terms<M>,
{
    const BYTES: usize = U * M::Vectors::BYTES;

    /// The outputs that take a multiplication per term.
    const DENSE: usize = R - CLOSED as usize;

    /// The block that starts the rows. `terms` must be at the start of the pass's.
    ///
    /// All that the blocks of a pass share is looked up here, once. Above all, a store whose
    /// address is still being looked up would hold back the loads of the next block.
    #[inline(always)]
    pub unsafe fn first(operands: &Operands<'a>, multiplier: M, terms: T) -> Self {
        let Operands { product, locality, rows, len, first } = *operands;
        let Product { inputs, outputs, coefficients, form } = *product;
        let [scaled, pairs, weighted] = [form.scaled, form.pairs, form.weighted].map(usize::from);
        let cold = match operands.cold() {
            Some(&advice) if COLD => advice,
            _ => Cold::default(),
        };
        // SAFETY: the product has `R` outputs from `first` on. They and their echoes are in the
        // table.
        let output = |at: usize, distance: usize| unsafe {
            *rows.get_unchecked(*outputs.get_unchecked(first + at) as usize + distance)
        };
        Self {
            terms,
            scaled,
            pairs,
            plain: inputs.len() - scaled - 2 * pairs - weighted,
            weighted,
            closing: coefficients.as_ptr_range().end.wrapping_sub(R),
            closes_by_sum: CLOSED && coefficients.last_chunk() == Some(&[Gf::ONE; R]),
            is_warm: !COLD && M::OUTRUNS_MEMORY && matches!(locality, Locality::SharedCache),
            outputs: array::from_fn(|at| output(at, 0)),
            echoes: array::from_fn(|at| match cold.echoed >> at & 1 {
                1 => output(at, cold.echo_distance),
                _ => ptr::null_mut(),
            }),
            add: form.add,
            streams: M::Vectors::STREAMS && M::Vectors::MASKED,
            rows,
            len,
            multiplier,
            offset: 0,
            width: Self::BYTES,
            sums: [[Zeroable::zeroed(); U]; R],
            cold,
        }
    }

    /// The same block, moved to `bytes`.
    #[inline(always)]
    pub fn at(self, bytes: Range<usize>) -> Self {
        Self { offset: bytes.start, width: bytes.end - bytes.start, ..self }
    }

    /// Runs as many whole blocks as fit in `bytes`, and returns where they end.
    #[inline(always)]
    pub unsafe fn repeat(
        operands: &Operands<'a>,
        multiplier: M,
        terms: T,
        bytes: Range<usize>,
    ) -> usize {
        let mut offset = bytes.start;
        // SAFETY: each block ends within the rows. The caller vouches for the rest.
        unsafe {
            let block =
                Self { streams: M::Vectors::STREAMS, ..Self::first(operands, multiplier, terms) };
            while bytes.end - offset >= Self::BYTES {
                block.at(offset..offset + Self::BYTES).run::<false>();
                offset += Self::BYTES;
            }
        }
        offset
    }

    /// For fuzzing it stays a function of its own: with a sanitizer's checks in every copy, a pass
    /// grows so large that it takes minutes to compile.
    #[cfg_attr(not(fuzzing), inline(always))]
    #[cfg_attr(fuzzing, inline(never))]
    pub unsafe fn run<const PARTIAL: bool>(mut self) {
        // SAFETY: the rows are the product's, and each of its terms is added once, in order.
        unsafe {
            if self.scaled > 0 {
                self.add_rows::<PARTIAL>(self.scaled);
                if CLOSED {
                    self.sums[R - 1] = self.scale(M::table(TWIST), self.sums[R - 1]);
                }
            }
            for _ in 0..self.pairs {
                let a = self.read::<PARTIAL>();
                let b = self.read::<PARTIAL>();
                self.add_terms::<1, false>([self.multiplier.multiply_add(M::table(TWIST), b, a)]);
            }
            self.add_rows::<PARTIAL>(self.plain);
            if CLOSED {
                for _ in 0..self.weighted {
                    let term = self.read::<PARTIAL>();
                    self.add_terms::<1, true>([term]);
                }
                self.close();
            }
            for_each_output!(output < R => {
                let target = self.outputs[output].wrapping_add(self.offset);
                let mut sum = self.sums[output];
                if self.add {
                    sum = self.sum(sum, [self.load::<PARTIAL>(target)]);
                }
                self.store::<PARTIAL>(target, sum, self.cold.streamed >> output & 1 == 1);
                if COLD && !self.echoes[output].is_null() {
                    self.store::<PARTIAL>(self.echoes[output].wrapping_add(self.offset), sum, true);
                }
                self.prefetch_next::<PARTIAL>();
            });
        }
    }

    /// Adds the next `count` terms, which are single rows.
    #[inline(always)]
    unsafe fn add_rows<const PARTIAL: bool>(&mut self, mut count: usize) {
        // SAFETY: the caller's contract is this method's.
        unsafe {
            // Two terms must fit beside the sums in 32 registers.
            if M::TWO_AT_A_TIME && (R + 2) * U <= 28 {
                for _ in 0..count / 2 {
                    let terms = [self.read::<PARTIAL>(), self.read::<PARTIAL>()];
                    self.add_terms::<2, false>(terms);
                }
                count %= 2;
            }
            for _ in 0..count {
                let term = self.read::<PARTIAL>();
                self.add_terms::<1, false>([term]);
            }
        }
    }

    /// Adds the next one or two terms to every sum. A `WEIGHTED` one has a coefficient for each.
    #[inline(always)]
    unsafe fn add_terms<const N: usize, const WEIGHTED: bool>(
        &mut self,
        terms: [[VectorOf<M>; U]; N],
    ) {
        // The plain sum comes first, so that a multiplier that splits the terms can drop them.
        if CLOSED && !WEIGHTED {
            self.sums[R - 1] = self.sum(self.sums[R - 1], terms);
        }
        for_each_output!(output < Self::DENSE + usize::from(WEIGHTED) => {
            // SAFETY: each term has a coefficient for each of these outputs.
            let table = |term: usize| unsafe { self.terms.table(term, output) };
            self.sums[output] = if N == 1 {
                self.multiplier.multiply_add(table(0), terms[0], self.sums[output])
            } else {
                let products = [self.scale(table(0), terms[0]), self.scale(table(1), terms[1])];
                self.sum(self.sums[output], products)
            };
        });
        self.terms.advance(N, WEIGHTED.into());
    }

    /// Turns the plain sum of the terms into the last output. To be called after the last term.
    #[inline(always)]
    unsafe fn close(&mut self) {
        if self.closes_by_sum {
            for_each_output!(output < R - 1 => {
                self.sums[R - 1] = self.sum(self.sums[R - 1], [self.sums[output]]);
            });
            return;
        }
        let mut last = [Zeroable::zeroed(); U];
        for_each_output!(output < R => {
            // SAFETY: a closed product's coefficients end with one per output.
            last = match unsafe { *self.closing.add(output) } {
                Gf::ONE => self.sum(last, [self.sums[output]]),
                weight => self.multiplier.multiply_add(M::table(weight), self.sums[output], last),
            };
        });
        self.sums[R - 1] = last;
    }

    #[inline(always)]
    fn scale(&self, coefficient: &M::Table, vectors: [VectorOf<M>; U]) -> [VectorOf<M>; U] {
        self.multiplier.multiply_add(coefficient, vectors, [Zeroable::zeroed(); U])
    }

    /// `sum` plus one or two others.
    #[inline(always)]
    fn sum<const N: usize>(
        &self,
        mut sum: [VectorOf<M>; U],
        others: [[VectorOf<M>; U]; N],
    ) -> [VectorOf<M>; U] {
        let vectors = self.multiplier.vectors();
        for index in 0..U {
            sum[index] = match &others[..] {
                [a, b] => vectors.xor3(sum[index], a[index], b[index]),
                _ => vectors.xor(sum[index], others[0][index]),
            };
        }
        sum
    }

    /// Prefetches this block's bytes of one upcoming row. Doing so once per row read or written
    /// spreads the requests over the arithmetic, so that neither waits for the other.
    #[inline(always)]
    unsafe fn prefetch_next<const PARTIAL: bool>(&mut self) {
        if COLD && let Some(&row) = self.cold.upcoming.split_off_first() {
            // SAFETY: upcoming rows are in the table.
            let start = unsafe { self.rows.get_unchecked(row as usize) };
            let address = start.wrapping_add(self.offset).wrapping_add(self.cold.upcoming_offset);
            self.prefetch(address, Level::Second);
            if PARTIAL {
                self.prefetch(address.wrapping_add(self.width - 1), Level::Second);
            }
        }
    }

    /// Prefetches further along the row that has this block at `address`. That runs past the row's
    /// end on purpose: the next sub-chunk lies there, and is most often what the next step needs.
    #[inline(always)]
    fn prefetch_if_warm(&self, address: *const u8) {
        if self.is_warm {
            self.prefetch(address.wrapping_add(OWN_ROW_DISTANCE), Level::First);
        }
    }

    #[inline(always)]
    fn prefetch(&self, address: *const u8, level: Level) {
        for line in 0..Self::BYTES.div_ceil(CACHE_LINE) {
            self.multiplier.vectors().prefetch(address.wrapping_add(line * CACHE_LINE), level);
        }
    }

    /// Where vector `index` starts in the block. The last one ends with the block, even if it then
    /// overlaps the one before. That is harmless, since a block loads both before it stores either.
    #[inline(always)]
    fn place(&self, index: usize) -> usize {
        if index + 1 == U { self.width - M::Vectors::BYTES } else { index * M::Vectors::BYTES }
    }

    /// Loads the next input, of which there must be one.
    #[inline(always)]
    unsafe fn read<const PARTIAL: bool>(&mut self) -> [VectorOf<M>; U] {
        // SAFETY: the caller's contract is this method's.
        unsafe {
            self.prefetch_next::<PARTIAL>();
            let source = self.terms.next_row().wrapping_add(self.offset);
            if COLD && self.offset + OWN_ROW_DISTANCE < self.len {
                self.prefetch(source.wrapping_add(OWN_ROW_DISTANCE), Level::First);
            }
            self.prefetch_if_warm(source);
            self.load::<PARTIAL>(source)
        }
    }

    /// `source` must be this block's place in an input or an output.
    #[inline(always)]
    unsafe fn load<const PARTIAL: bool>(&self, source: *const u8) -> [VectorOf<M>; U] {
        let mut vectors = [Zeroable::zeroed(); U];
        // SAFETY: the row is readable, and the block lies within it.
        unsafe {
            for index in 0..U {
                vectors[index] = match PARTIAL {
                    true => self.multiplier.vectors().load_partial(source, self.width),
                    false => source.add(self.place(index)).cast::<VectorOf<M>>().read_unaligned(),
                };
            }
        }
        vectors
    }

    /// `target` must be this block's place in an output.
    #[inline(always)]
    unsafe fn store<const PARTIAL: bool>(
        &self,
        target: *mut u8,
        values: [VectorOf<M>; U],
        streamed: bool,
    ) {
        let vectors = self.multiplier.vectors();
        // SAFETY: the row is writable, and the block lies within it. Whoever asks for streaming
        // provides the fence.
        unsafe {
            let target = target.cast::<VectorOf<M>>();
            if PARTIAL {
                vectors.store_partial(target.cast(), self.width, values[0]);
            } else if COLD && self.streams && streamed && target.is_aligned() {
                for index in 0..U {
                    vectors.stream(target.add(index), values[index]);
                }
            } else {
                for index in 0..U {
                    target.byte_add(self.place(index)).write_unaligned(values[index]);
                }
            }
        }
    }
}
