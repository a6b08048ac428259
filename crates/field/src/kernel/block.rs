//! The inner loop, written once for every instruction set.
//!
//! A block is a few vectors of each output. It keeps its sums in registers across all terms and
//! stores them once.
//!
//! Everything here is inlined into a function that enables the instruction set. That rules out
//! closures around vector code, which would be compiled without it. Fuzzing builds leave the
//! larger parts out of line, since a sanitizer's checks in every copy would take minutes to compile.

use std::{ops::Range, ptr};

use bytemuck::Zeroable;

use super::{
    operands::{Closing, Operands, TermCounts},
    prefetch::Prefetch,
    terms::Terms,
    unroll::unroll,
    vector::{Multiplier, VectorOf, Vectors},
};
use crate::Gf;

/// The kinds of [`Block`]. Stable Rust takes no enum as a constant parameter.
pub(super) struct Kind;

impl Kind {
    /// Exactly `U` vectors, with ordinary stores.
    pub const CACHED: u8 = 0;
    /// Exactly `U` vectors, stored as the memory hints ask.
    pub const MEMORY: u8 = 1;
    /// More than `U - 1` vectors and at most `U`, with ordinary stores. The last vector may overlap
    /// the one before it.
    pub const OVERLAPPING: u8 = 2;
    /// At most one vector, stored as the memory hints ask. `U` is 1.
    pub const NARROW: u8 = 3;
}

/// `U` vectors of each of `R` outputs.
///
/// The unsafe methods need the contract of [`pass::run`](super::pass::run), and a block that lies
/// within the rows and suits its [`Kind`].
#[derive(Clone, Copy)]
pub(super) struct Block<'a, M: Multiplier, T, const R: usize, const U: usize, const KIND: u8> {
    multiplier: M,
    /// At the next term to add.
    terms: T,
    counts: &'a TermCounts,
    more_counts: Option<&'a TermCounts>,
    closing: Closing<'a>,
    outputs: [*mut u8; R],
    /// The write-through copy of each output, or null.
    copies: [*mut u8; R],
    /// Whether the results are added to the outputs.
    add: bool,
    /// Bit `j` asks for non-temporal stores to output `j`.
    non_temporal: u8,
    offset: usize,
    len: usize,
    sums: [[VectorOf<M>; U]; R],
}

impl<'a, M: Multiplier, T: Terms<M>, const R: usize, const U: usize, const KIND: u8>
    Block<'a, M, T, R, U, KIND>
{
    const BYTES: usize = U * M::Vectors::BYTES;

    const FOLLOWS_HINTS: bool = KIND == Kind::MEMORY || KIND == Kind::NARROW;

    /// A byte must not be stored again after a non-temporal store. Without masks, a narrow block may
    /// overlap its neighbour, and so it uses ordinary stores.
    const HAS_NON_TEMPORAL_STORES: bool = M::Vectors::HAS_NON_TEMPORAL_STORES
        && (KIND == Kind::MEMORY || KIND == Kind::NARROW && M::Vectors::HAS_MASKS);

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
            unroll!(index < R => {
                outputs[index] = operands.output(index, 0);
            });
            if const { Self::FOLLOWS_HINTS }
                && let Some(hints) = operands.hints()
            {
                non_temporal = hints.non_temporal;
                unroll!(index < R => {
                    if hints.write_through >> index & 1 == 1 {
                        copies[index] = operands.output(index, hints.copy_distance);
                    }
                });
            }
        }
        Self {
            multiplier,
            terms,
            counts: &operands.terms,
            more_counts: operands.more_terms.as_ref(),
            closing: operands.closing,
            outputs,
            copies,
            add: operands.product.form.add,
            non_temporal,
            offset: 0,
            len: Self::BYTES,
            sums: [[Zeroable::zeroed(); U]; R],
        }
    }

    /// Computes and stores these `bytes` of each output.
    #[cfg_attr(not(fuzzing), inline(always))]
    pub unsafe fn run(mut self, bytes: Range<usize>, prefetch: &mut impl Prefetch) {
        self.offset = bytes.start;
        if const { KIND == Kind::OVERLAPPING || KIND == Kind::NARROW } {
            self.len = bytes.end - bytes.start;
        }
        // SAFETY: the rows are the product's, and each of its terms is added once, in order.
        unsafe {
            loop {
                let counts = self.counts;
                if counts.scaled > 0 {
                    self.add_rows::<true>(counts.scaled, prefetch);
                    self.sums[R - 1] =
                        self.add_gamma_times(self.sums[R - 1], [Zeroable::zeroed(); U]);
                }
                if counts.pairs > 0 {
                    // Pairs need the most registers, and must not push the other loops' sums out.
                    if const { M::IS_SHORT_OF_REGISTERS } {
                        unlikely();
                    }
                    self.add_pairs(counts.pairs, prefetch);
                }
                self.add_rows::<true>(counts.summed, prefetch);
                self.add_rows::<false>(counts.multiplied, prefetch);
                let Some(more) = self.more_counts.take() else { break };
                unlikely();
                self.counts = more;
            }
            self.close();
            self.write_outputs();
        }
    }

    /// Adds the next `count` terms, which are single rows.
    #[inline(always)]
    unsafe fn add_rows<const SUMMED: bool>(
        &mut self,
        mut count: usize,
        prefetch: &mut impl Prefetch,
    ) {
        // SAFETY: the caller's contract is this method's.
        unsafe {
            // Two terms must fit beside the sums in 32 registers.
            if const { M::TWO_AT_A_TIME && (R + 2) * U <= 28 } {
                for _ in 0..count / 2 {
                    let terms = [self.read(prefetch), self.read(prefetch)];
                    self.add_terms(terms, SUMMED);
                }
                count %= 2;
            }
            for _ in 0..count {
                let term = self.read(prefetch);
                self.add_terms([term], SUMMED);
            }
        }
    }

    /// Adds the next `count` terms, which are pairs of rows.
    #[inline(always)]
    unsafe fn add_pairs(&mut self, count: usize, prefetch: &mut impl Prefetch) {
        let is_summed = !matches!(self.closing, Closing::None);
        for _ in 0..count {
            // SAFETY: the caller's contract is this method's.
            unsafe {
                let a = self.read(prefetch);
                let b = self.read(prefetch);
                self.add_terms([self.add_gamma_times(b, a)], is_summed);
            }
        }
    }

    /// Adds the next one or two terms to every sum. If they are summed, the last sum takes them as
    /// they are, and they have no coefficient for it.
    #[cfg_attr(not(fuzzing), inline(always))]
    unsafe fn add_terms<const N: usize>(&mut self, terms: [[VectorOf<M>; U]; N], is_summed: bool) {
        let stride = self.terms.stride(R) - usize::from(is_summed);
        // SAFETY: each term has a coefficient for each of the outputs that it is multiplied for.
        unsafe {
            // The plain sum comes first, so that the terms need no registers once they are prepared.
            if is_summed {
                self.sums[R - 1] = self.sum(self.sums[R - 1], terms);
            }
            let mut prepared = [self.prepare(terms[0]); N];
            if const { N == 2 } {
                prepared[N - 1] = self.prepare(terms[N - 1]);
            }
            if !is_summed {
                self.add_products(R - 1, prepared, stride);
            }
            unroll!(output < R - 1 => {
                self.add_products(output, prepared, stride);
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
        terms: [[M::Prepared; U]; N],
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
                unroll!(output < R - 1 => {
                    self.sums[R - 1] = self.sum(self.sums[R - 1], [self.sums[output]]);
                });
            }
            Closing::Weighted(weights) => {
                let mut last = [Zeroable::zeroed(); U];
                unroll!(output < R => {
                    let sum = self.sums[output];
                    // SAFETY: a closed product has `R` outputs, and a weight for each.
                    last = match unsafe { *weights.get_unchecked(output) } {
                        Gf::ONE => self.sum(last, [sum]),
                        weight => self.multiplier.multiply_add(M::table(weight), self.prepare(sum), last),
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
            if const { KIND == Kind::NARROW } {
                let Self { outputs, copies, sums, .. } = *self;
                for index in 0..std::hint::black_box(R).min(R) {
                    self.write_output(index, outputs[index], copies[index], sums[index]);
                }
            } else {
                unroll!(index < R => {
                    self.write_output(index, self.outputs[index], self.copies[index], self.sums[index]);
                });
            }
        }
    }

    /// Stores or adds `sum` to `row`, which is output number `index`, and to its `copy` if it has one.
    #[cfg_attr(not(fuzzing), inline(always))]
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
            if const { Self::FOLLOWS_HINTS } && !copy.is_null() {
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
            if const { KIND == Kind::NARROW } && self.is_partial_vector() {
                vectors.store_partial(target.cast(), self.len, sum[0]);
            } else if const { Self::HAS_NON_TEMPORAL_STORES }
                && is_non_temporal
                && self.len == Self::BYTES
                && target.is_aligned()
            {
                unroll!(index < U => {
                    vectors.store_non_temporal(target.add(index), sum[index]);
                });
            } else {
                unroll!(index < U => {
                    target.byte_add(self.vector_offset(index)).write_unaligned(sum[index]);
                });
            }
        }
    }

    #[inline(always)]
    fn prepare(&self, vectors: [VectorOf<M>; U]) -> [M::Prepared; U] {
        let mut prepared = [Zeroable::zeroed(); U];
        unroll!(index < U => {
            prepared[index] = self.multiplier.prepare(vectors[index]);
        });
        prepared
    }

    #[inline(always)]
    fn scale(&self, coefficient: &M::Table, vectors: [M::Prepared; U]) -> [VectorOf<M>; U] {
        self.multiplier.multiply_add(coefficient, vectors, [Zeroable::zeroed(); U])
    }

    #[inline(always)]
    fn add_gamma_times(
        &self,
        term: [VectorOf<M>; U],
        mut sum: [VectorOf<M>; U],
    ) -> [VectorOf<M>; U] {
        unroll!(index < U => {
            sum[index] = self.multiplier.add_gamma_times(term[index], sum[index]);
        });
        sum
    }

    /// `sum` plus one or two others.
    #[inline(always)]
    fn sum<const N: usize>(
        &self,
        mut sum: [VectorOf<M>; U],
        others: [[VectorOf<M>; U]; N],
    ) -> [VectorOf<M>; U] {
        let vectors = self.multiplier.vectors();
        unroll!(index < U => {
            sum[index] = if const { N == 1 } {
                vectors.xor(sum[index], others[0][index])
            } else {
                vectors.xor3(sum[index], others[0][index], others[N - 1][index])
            };
        });
        sum
    }

    #[inline(always)]
    fn is_partial_vector(&self) -> bool {
        KIND == Kind::NARROW && self.len < Self::BYTES
    }

    /// Where vector `index` starts in the block. The last vector ends with the block, even if it
    /// then overlaps the one before. That is harmless, since both are loaded before either is stored.
    #[inline(always)]
    fn vector_offset(&self, index: usize) -> usize {
        if KIND == Kind::OVERLAPPING && index + 1 == U {
            self.len - M::Vectors::BYTES
        } else {
            index * M::Vectors::BYTES
        }
    }

    /// Loads the next input, of which there must be one.
    #[inline(always)]
    unsafe fn read(&mut self, prefetch: &mut impl Prefetch) -> [VectorOf<M>; U] {
        // SAFETY: the caller's contract is this method's.
        unsafe {
            let source = self.terms.next_row().wrapping_add(self.offset);
            prefetch.before_read(source);
            self.load(source)
        }
    }

    /// `source` must be this block's place in an input or an output.
    #[cfg_attr(not(fuzzing), inline(always))]
    unsafe fn load(&self, source: *const u8) -> [VectorOf<M>; U] {
        let mut vectors = [Zeroable::zeroed(); U];
        // SAFETY: the row is readable, and the block lies within it.
        unsafe {
            if const { KIND == Kind::NARROW } && self.is_partial_vector() {
                vectors[0] = self.multiplier.vectors().load_partial(source, self.len);
                return vectors;
            }
            unroll!(index < U => {
                let vector = source.add(self.vector_offset(index)).cast::<VectorOf<M>>();
                vectors[index] = vector.read_unaligned();
            });
        }
        vectors
    }
}

/// Tells the compiler to favour the other side of a branch, as `hint::cold_path` does from Rust 1.95 on.
#[cold]
#[inline(always)]
fn unlikely() {}
