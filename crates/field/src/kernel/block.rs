//! The inner loop, written once for every instruction set.
//!
//! A block is a few vectors of each output. It keeps its sums in registers across all terms and
//! stores them once.
//!
//! Everything here is inlined into a function that enables the instruction set. That rules out
//! closures around vector code, which would be compiled without it.

#![allow(clippy::needless_range_loop, reason = "the indices are registers of unrolled loops")]

use std::{ops::Range, ptr};

use bytemuck::Zeroable;

use super::{
    operands::{Closing, Operands, TermGroup, TermKind},
    prefetch::Prefetcher,
    product::GAMMA,
    terms::Terms,
    vector::{Multiplier, VectorOf, Vectors},
};
use crate::Gf;

/// Repeats `body` for each of `count` outputs. A loop would do if it were always unrolled; when it
/// is not, the sums are indexed at run time and fall out of the registers.
macro_rules! for_each_output {
    ($output:ident < $count:expr => $body:block) => {
        for_each_output!($output < $count => $body, 0 1 2 3 4 5)
    };
    ($output:ident < $count:expr => $body:block, $($index:literal)*) => {$({
        let $output: usize = $index;
        if const { $index < $count } $body
    })*};
}

/// How many bytes a [`Block`] may have. Stable Rust takes no enum as a constant parameter.
pub(super) struct Width;

impl Width {
    /// Exactly `U` vectors.
    pub const WIDE: u8 = 0;
    /// More than `U - 1` vectors, and at most `U`. The last vector may overlap the one before it.
    pub const OVERLAPPING: u8 = 1;
    /// At most one vector, and `U` is 1. Such a block does not prefetch.
    pub const NARROW: u8 = 2;
}

/// `U` vectors of each of `R` outputs.
///
/// The unsafe methods need the contract of [`pass::run`](super::pass::run), and a block that lies
/// within the rows and suits its [`Width`].
#[derive(Clone, Copy)]
pub(super) struct Block<'a, M: Multiplier, T, const R: usize, const U: usize, const WIDTH: u8> {
    multiplier: M,
    /// At the next term to add.
    terms: T,
    groups: &'a [TermGroup],
    closing: Closing<'a>,
    outputs: [*mut u8; R],
    /// The write-through copy of each output, or null.
    copies: [*mut u8; R],
    /// Whether the results are added to the outputs.
    add: bool,
    /// Bit `j` asks for non-temporal stores to output `j`.
    non_temporal: u8,
    prefetcher: Option<Prefetcher<'a, M::Vectors, U>>,
    offset: usize,
    len: usize,
    sums: [[VectorOf<M>; U]; R],
}

impl<'a, M: Multiplier, T: Terms<M>, const R: usize, const U: usize, const WIDTH: u8>
    Block<'a, M, T, R, U, WIDTH>
{
    const BYTES: usize = U * M::Vectors::BYTES;

    /// A byte must not be stored again after a non-temporal store. Without masks, a narrow block may
    /// overlap its neighbour, and so it uses ordinary stores.
    const HAS_NON_TEMPORAL_STORES: bool =
        M::Vectors::HAS_NON_TEMPORAL_STORES && (WIDTH == Width::WIDE || M::Vectors::HAS_MASKS);

    /// Looks up all that the blocks of a pass share. `terms` must be at the pass's first term.
    ///
    /// Above all, a store whose address is still being looked up would hold back the loads of the
    /// next block.
    #[inline(always)]
    pub unsafe fn new(multiplier: M, operands: &'a Operands<'a>, terms: T) -> Self {
        let mut outputs = [ptr::null_mut(); R];
        let mut copies = [ptr::null_mut(); R];
        let mut non_temporal = 0;
        // SAFETY: the pass has `R` outputs. They and their copies are in the table.
        unsafe {
            for index in 0..R {
                outputs[index] = operands.output(index, 0);
            }
            if let Some(hints) = operands.hints() {
                non_temporal = hints.non_temporal;
                for index in 0..R {
                    if hints.write_through >> index & 1 == 1 {
                        copies[index] = operands.output(index, hints.copy_distance);
                    }
                }
            }
        }
        Self {
            multiplier,
            terms,
            groups: operands.groups(),
            closing: operands.closing,
            outputs,
            copies,
            add: operands.product.form.add,
            non_temporal,
            prefetcher: None,
            offset: 0,
            len: Self::BYTES,
            sums: [[Zeroable::zeroed(); U]; R],
        }
    }

    /// Computes and stores these `bytes` of each output.
    #[inline(always)]
    pub unsafe fn run(
        mut self,
        bytes: Range<usize>,
        prefetcher: Option<Prefetcher<'a, M::Vectors, U>>,
    ) {
        self.offset = bytes.start;
        if WIDTH != Width::WIDE {
            self.len = bytes.end - bytes.start;
        }
        self.prefetcher = prefetcher;
        // SAFETY: the rows are the product's, and each of its terms is added once, in order.
        unsafe {
            for &TermGroup { kind, count } in self.groups {
                match kind {
                    TermKind::Summed | TermKind::Scaled => self.add_rows::<true>(count),
                    TermKind::Multiplied => self.add_rows::<false>(count),
                    TermKind::Pair => self.add_pairs(count),
                }
                if kind == TermKind::Scaled {
                    self.sums[R - 1] = self.scale(M::table(GAMMA), self.sums[R - 1]);
                }
            }
            self.close();
            self.write_outputs();
            if let Some(prefetcher) = &mut self.prefetcher {
                prefetcher.finish_block();
            }
        }
    }

    /// Adds the next `count` terms, which are single rows.
    #[inline(always)]
    unsafe fn add_rows<const SUMMED: bool>(&mut self, mut count: usize) {
        // SAFETY: the caller's contract is this method's.
        unsafe {
            // Two terms must fit beside the sums in 32 registers.
            if const { M::TWO_AT_A_TIME && (R + 2) * U <= 28 } {
                for _ in 0..count / 2 {
                    let terms = [self.read(), self.read()];
                    self.add_terms(terms, SUMMED);
                }
                count %= 2;
            }
            for _ in 0..count {
                let term = self.read();
                self.add_terms([term], SUMMED);
            }
        }
    }

    /// Adds the next `count` terms, which are pairs of rows.
    #[inline(always)]
    unsafe fn add_pairs(&mut self, count: usize) {
        let is_summed = !matches!(self.closing, Closing::None);
        for _ in 0..count {
            // SAFETY: the caller's contract is this method's.
            unsafe {
                let a = self.read();
                let b = self.read();
                self.add_terms([self.multiplier.multiply_add(M::table(GAMMA), b, a)], is_summed);
            }
        }
    }

    /// Adds the next one or two terms to every sum. If they are summed, the last sum takes them as
    /// they are, and they have no coefficient for it.
    #[inline(always)]
    unsafe fn add_terms<const N: usize>(&mut self, terms: [[VectorOf<M>; U]; N], is_summed: bool) {
        let stride = self.terms.stride(R) - usize::from(is_summed);
        // SAFETY: each term has a coefficient for each of the outputs that it is multiplied for.
        unsafe {
            // The plain sum comes first, so that a multiplier that splits the terms can drop them.
            if is_summed {
                self.sums[R - 1] = self.sum(self.sums[R - 1], terms);
            } else {
                self.add_products(R - 1, terms, stride);
            }
            for_each_output!(output < R - 1 => {
                self.add_products(output, terms, stride);
            });
        }
        self.terms.advance(N * stride);
    }

    /// Adds one or two terms, times their coefficients, to the sum for `output`. The coefficients
    /// of the two terms are `stride` apart.
    #[inline(always)]
    unsafe fn add_products<const N: usize>(
        &mut self,
        output: usize,
        terms: [[VectorOf<M>; U]; N],
        stride: usize,
    ) {
        // SAFETY: the caller's contract is this method's.
        unsafe {
            let first = self.terms.table(output);
            self.sums[output] = if const { N == 1 } {
                self.multiplier.multiply_add(first, terms[0], self.sums[output])
            } else {
                let second = self.terms.table(stride + output);
                let products = [self.scale(first, terms[0]), self.scale(second, terms[N - 1])];
                self.sum(self.sums[output], products)
            };
        }
    }

    /// Turns the last sum into the last output. To be called after the last term.
    #[inline(always)]
    unsafe fn close(&mut self) {
        match self.closing {
            Closing::None => {}
            Closing::Sum => {
                for_each_output!(output < R - 1 => {
                    self.sums[R - 1] = self.sum(self.sums[R - 1], [self.sums[output]]);
                });
            }
            Closing::Weighted(weights) => {
                let mut last = [Zeroable::zeroed(); U];
                for_each_output!(output < R => {
                    let sum = self.sums[output];
                    // SAFETY: a closed product has `R` outputs, and a weight for each.
                    last = match unsafe { *weights.get_unchecked(output) } {
                        Gf::ONE => self.sum(last, [sum]),
                        weight => self.multiplier.multiply_add(M::table(weight), sum, last),
                    };
                });
                self.sums[R - 1] = last;
            }
        }
    }

    #[inline(always)]
    unsafe fn write_outputs(&mut self) {
        // SAFETY: the outputs are writable, and initialised if they are added to.
        unsafe {
            // A narrow block has several ways to load and store. One loop for all of its outputs
            // is much less code, and passing a few sums through the stack costs little.
            if const { WIDTH == Width::NARROW } {
                let Self { outputs, copies, sums, .. } = *self;
                for index in 0..std::hint::black_box(R).min(R) {
                    self.write_output(index, outputs[index], copies[index], sums[index]);
                }
            } else {
                for_each_output!(index < R => {
                    self.write_output(index, self.outputs[index], self.copies[index], self.sums[index]);
                });
            }
        }
    }

    /// Stores or adds `sum` to `row`, which is output number `index`, and to its `copy` if it has one.
    #[inline(always)]
    unsafe fn write_output(
        &self,
        index: usize,
        row: *mut u8,
        copy: *mut u8,
        mut sum: [VectorOf<M>; U],
    ) {
        // SAFETY: both rows are writable, and the output is initialised if it is added to.
        unsafe {
            if self.add {
                sum = self.sum(sum, [self.load(row.wrapping_add(self.offset))]);
            }
            self.store(row, sum, self.non_temporal >> index & 1 == 1);
            if !copy.is_null() {
                self.store(copy, sum, true);
            }
        }
    }

    /// Stores `sum` at this block's place in `row`.
    #[inline(always)]
    unsafe fn store(&self, row: *mut u8, sum: [VectorOf<M>; U], is_non_temporal: bool) {
        let vectors = self.multiplier.vectors();
        let target = row.wrapping_add(self.offset).cast::<VectorOf<M>>();
        // SAFETY: the row is writable, and the block lies within it. Whoever asks for non-temporal
        // stores provides the fence.
        unsafe {
            if const { WIDTH == Width::NARROW } && self.is_partial_vector() {
                vectors.store_partial(target.cast(), self.len, sum[0]);
            } else if const { Self::HAS_NON_TEMPORAL_STORES }
                && is_non_temporal
                && self.len == Self::BYTES
                && target.is_aligned()
            {
                for index in 0..U {
                    vectors.store_non_temporal(target.add(index), sum[index]);
                }
            } else {
                for index in 0..U {
                    target.byte_add(self.vector_offset(index)).write_unaligned(sum[index]);
                }
            }
        }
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
            sum[index] = if const { N == 1 } {
                vectors.xor(sum[index], others[0][index])
            } else {
                vectors.xor3(sum[index], others[0][index], others[N - 1][index])
            };
        }
        sum
    }

    #[inline(always)]
    fn is_partial_vector(&self) -> bool {
        WIDTH == Width::NARROW && self.len < Self::BYTES
    }

    /// Where vector `index` starts in the block. The last vector ends with the block, even if it
    /// then overlaps the one before. That is harmless, since both are loaded before either is stored.
    #[inline(always)]
    fn vector_offset(&self, index: usize) -> usize {
        if WIDTH == Width::OVERLAPPING && index + 1 == U {
            self.len - M::Vectors::BYTES
        } else {
            index * M::Vectors::BYTES
        }
    }

    /// Loads the next input, of which there must be one.
    #[inline(always)]
    unsafe fn read(&mut self) -> [VectorOf<M>; U] {
        // SAFETY: the caller's contract is this method's.
        unsafe {
            let source = self.terms.next_row().wrapping_add(self.offset);
            if const { WIDTH != Width::NARROW }
                && let Some(prefetcher) = &mut self.prefetcher
            {
                prefetcher.before_read(source);
            }
            self.load(source)
        }
    }

    /// `source` must be this block's place in an input or an output.
    #[inline(always)]
    unsafe fn load(&self, source: *const u8) -> [VectorOf<M>; U] {
        let mut vectors = [Zeroable::zeroed(); U];
        // SAFETY: the row is readable, and the block lies within it.
        unsafe {
            if const { WIDTH == Width::NARROW } && self.is_partial_vector() {
                vectors[0] = self.multiplier.vectors().load_partial(source, self.len);
                return vectors;
            }
            for index in 0..U {
                let vector = source.add(self.vector_offset(index)).cast::<VectorOf<M>>();
                vectors[index] = vector.read_unaligned();
            }
        }
        vectors
    }
}
