//! The product, written once for every instruction set.
//!
//! A *pass* computes up to [`PASS_OUTPUTS`] outputs. It walks the rows in *blocks* of a few
//! vectors. A block keeps its sums in registers across all terms and stores them once.
//!
//! Everything here is inlined into a function that enables the instruction set. That rules out
//! closures around vector code, which would be compiled without it.

#![allow(clippy::needless_range_loop, reason = "the indices are registers of unrolled loops")]

use bytemuck::Zeroable;

use super::{
    raw::{PASS_OUTPUTS, Product, Row, TWIST},
    vector::{Multiplier, VectorOf, Vectors},
};
use crate::Gf;

const CACHE_LINE: usize = 64;

/// Defines a kernel's [`Entry`](super::Entry). `unroll` gives the vectors per block for passes of
/// 1 to 6 outputs: as many as fit in the registers.
macro_rules! entry_point {
    ($name:ident $(with $features:literal)?, $multiplier:expr, unroll: [$($unroll:literal),*]) => {
        $crate::kernel::product::entry_point!(
            @define $name, [$($features)?], $multiplier, [1, 2, 3, 4, 5, 6], [$($unroll),*]
        );
    };
    (@define $name:ident, [$($features:literal)?], $multiplier:expr, [$($outputs:literal),*], [$($unroll:literal),*]) => {
        /// # Safety
        ///
        /// As for [`Entry`](crate::kernel::Entry).
        pub(super) unsafe fn $name(
            product: &$crate::kernel::raw::Product<'_>,
            rows: &[*mut u8],
            len: usize,
        ) {
            use $crate::kernel::product::{Pass, passes};

            $(#[target_feature(enable = $features)])?
            #[inline(never)]
            unsafe fn run<const R: usize, const U: usize, const CLOSED: bool>(pass: &Pass<'_>) {
                let multiplier = $multiplier;
                // SAFETY: the caller's contract is this method's.
                unsafe { pass.run::<_, R, U, CLOSED>(multiplier) }
            }

            for pass in passes(product, rows, len) {
                // SAFETY: the caller vouches for the CPU and the product, and the constants are
                // those of the pass.
                unsafe {
                    match (pass.outputs.len(), product.form.closed) {
                        $(
                            ($outputs, false) => run::<$outputs, $unroll, false>(&pass),
                            ($outputs, true) => run::<$outputs, $unroll, true>(&pass),
                        )*
                        _ => unreachable!("a pass has 1 to 6 outputs"),
                    }
                }
            }
        }
    };
}
pub(super) use entry_point;

/// The share of a product that fits in registers.
pub(super) struct Pass<'a> {
    pub(super) outputs: &'a [Row],
    product: &'a Product<'a>,
    rows: &'a [*mut u8],
    len: usize,
    /// The index of `outputs[0]` among the product's outputs.
    first: usize,
}

/// Splits `product` into the fewest passes.
#[inline(always)]
pub(super) fn passes<'a>(
    product: &'a Product<'a>,
    rows: &'a [*mut u8],
    len: usize,
) -> impl Iterator<Item = Pass<'a>> {
    let passes = product.outputs.chunks(PASS_OUTPUTS).zip((0..).step_by(PASS_OUTPUTS));
    passes.map(move |(outputs, first)| Pass { outputs, product, rows, len, first })
}

impl Pass<'_> {
    /// Covers the rows with blocks of `U` vectors, then single vectors, then the remaining bytes.
    ///
    /// # Safety
    ///
    /// The arguments of [`passes`] meet the contract of [`Kernel::run`](super::Kernel::run). `R`
    /// is the number of outputs, and `CLOSED` is the product's.
    #[inline(always)]
    pub(super) unsafe fn run<M: Multiplier, const R: usize, const U: usize, const CLOSED: bool>(
        &self,
        multiplier: M,
    ) {
        let (len, bytes) = (self.len, M::Vectors::BYTES);
        let mut offset = 0;
        // SAFETY: every block ends at or before `len`. The caller vouches for the rest.
        unsafe {
            while len - offset >= U * bytes {
                Block::<M, R, U, CLOSED, false>::new(self, multiplier, offset).run();
                offset += U * bytes;
            }
            while offset < len {
                if len - offset < bytes {
                    // Going back to end on a whole vector computes some bytes twice, which is
                    // harmless unless they are being added to.
                    if len < bytes || self.product.form.add {
                        return Block::<M, R, 1, CLOSED, true>::new(self, multiplier, offset).run();
                    }
                    offset = len - bytes;
                }
                Block::<M, R, 1, CLOSED, false>::new(self, multiplier, offset).run();
                offset += bytes;
            }
        }
    }
}

/// `U` vectors of each of `R` outputs. A `PARTIAL` block is less than one vector wide and ends
/// with the rows.
///
/// Its unsafe methods need the contract of [`Pass::run`] and a block that lies within the rows.
struct Block<'a, M, const R: usize, const U: usize, const CLOSED: bool, const PARTIAL: bool>
where
    M: Multiplier,
{
    pass: &'a Pass<'a>,
    multiplier: M,
    offset: usize,
    sums: [[VectorOf<M>; U]; R],
    /// The next term's coefficients.
    coefficients: *const Gf,
    /// The rows still to be prefetched in this block.
    upcoming: &'a [Row],
}

impl<'a, M, const R: usize, const U: usize, const CLOSED: bool, const PARTIAL: bool>
    Block<'a, M, R, U, CLOSED, PARTIAL>
where
    M: Multiplier,
{
    /// The outputs that take a multiplication per term.
    const DENSE: usize = R - CLOSED as usize;

    #[inline(always)]
    fn new(pass: &'a Pass<'a>, multiplier: M, offset: usize) -> Self {
        let Product { coefficients, upcoming, .. } = *pass.product;
        Self {
            pass,
            multiplier,
            offset,
            sums: [[Zeroable::zeroed(); U]; R],
            coefficients: coefficients.as_ptr().wrapping_add(pass.first),
            upcoming,
        }
    }

    #[inline(always)]
    unsafe fn run(mut self) {
        let Product { inputs, form, .. } = *self.pass.product;
        // SAFETY: the product is well formed, so the inputs split as its form says and each term
        // has its coefficients. The rows named are the product's.
        unsafe {
            let (scaled, rest) = inputs.split_at_unchecked(form.scaled.into());
            let (pairs, plain) = rest.split_at_unchecked(2 * usize::from(form.pairs));
            for &row in scaled {
                self.add_term(self.load(row));
            }
            if CLOSED && !scaled.is_empty() {
                self.sums[R - 1] = self.scale(TWIST, self.sums[R - 1]);
            }
            for &[a, b] in pairs.as_chunks().0 {
                self.prefetch_next();
                self.add_term(self.xor(self.load(a), self.scale(TWIST, self.load(b))));
            }
            for &row in plain {
                self.add_term(self.load(row));
            }
            while !self.upcoming.is_empty() {
                self.prefetch_next();
            }
            if CLOSED {
                self.close();
            }
            for output in 0..R {
                let row = *self.pass.outputs.get_unchecked(output);
                let sum = self.sums[output];
                self.store(row, if form.add { self.xor(sum, self.load(row)) } else { sum });
            }
        }
    }

    /// Adds one term to every sum. To be called once per term, in order.
    #[inline(always)]
    unsafe fn add_term(&mut self, term: [VectorOf<M>; U]) {
        if CLOSED {
            self.sums[R - 1] = self.xor(self.sums[R - 1], term);
        }
        for output in 0..Self::DENSE {
            // SAFETY: the term has a coefficient for each dense output.
            let coefficient = unsafe { *self.coefficients.add(output) };
            self.sums[output] = self.xor(self.sums[output], self.scale(coefficient, term));
        }
        let stride = if CLOSED { Self::DENSE } else { self.pass.product.outputs.len() };
        self.coefficients = self.coefficients.wrapping_add(stride);
        // SAFETY: the caller's contract is this method's.
        unsafe { self.prefetch_next() };
    }

    /// Turns the plain sum of the terms into the last output. To be called after the last term.
    #[inline(always)]
    unsafe fn close(&mut self) {
        let mut last = [Zeroable::zeroed(); U];
        for output in 0..R {
            // SAFETY: a closed product's coefficients end with one per output.
            let weighted = match unsafe { *self.coefficients.add(output) } {
                Gf::ONE => self.sums[output],
                weight => self.scale(weight, self.sums[output]),
            };
            last = self.xor(last, weighted);
        }
        self.sums[R - 1] = last;
    }

    /// Prefetches this block's bytes of one upcoming row. One row per term spreads the requests
    /// over the arithmetic, so that neither waits for the other.
    #[inline(always)]
    unsafe fn prefetch_next(&mut self) {
        if let Some((&row, rest)) = self.upcoming.split_first() {
            self.upcoming = rest;
            // SAFETY: upcoming rows are in the table.
            let address = unsafe { self.address(row) };
            for line in 0..(U * M::Vectors::BYTES).div_ceil(CACHE_LINE) {
                self.multiplier.vectors().prefetch(address.wrapping_add(line * CACHE_LINE));
            }
        }
    }

    #[inline(always)]
    fn scale(&self, coefficient: Gf, mut vectors: [VectorOf<M>; U]) -> [VectorOf<M>; U] {
        let factor = self.multiplier.factor(coefficient);
        for vector in &mut vectors {
            *vector = self.multiplier.multiply(*vector, factor);
        }
        vectors
    }

    #[inline(always)]
    fn xor(&self, mut a: [VectorOf<M>; U], b: [VectorOf<M>; U]) -> [VectorOf<M>; U] {
        for index in 0..U {
            a[index] = self.multiplier.vectors().xor(a[index], b[index]);
        }
        a
    }

    /// `row` must be one that the product names.
    #[inline(always)]
    unsafe fn address(&self, row: Row) -> *mut u8 {
        // SAFETY: the product's rows are in the table.
        unsafe { self.pass.rows.get_unchecked(row as usize) }.wrapping_add(self.offset)
    }

    /// `row` must be an input or an output of the product.
    #[inline(always)]
    unsafe fn load(&self, row: Row) -> [VectorOf<M>; U] {
        // SAFETY: the row is readable, and the block lies within it.
        unsafe {
            let source = self.address(row);
            if PARTIAL {
                [self.multiplier.vectors().load_partial(source, self.pass.len - self.offset); U]
            } else {
                let mut vectors = [Zeroable::zeroed(); U];
                for index in 0..U {
                    vectors[index] = source.cast::<VectorOf<M>>().add(index).read_unaligned();
                }
                vectors
            }
        }
    }

    /// `row` must be an output of the product.
    #[inline(always)]
    unsafe fn store(&self, row: Row, vectors: [VectorOf<M>; U]) {
        // SAFETY: the row is writable, and the block lies within it.
        unsafe {
            let target = self.address(row);
            if PARTIAL {
                let len = self.pass.len - self.offset;
                self.multiplier.vectors().store_partial(target, len, vectors[0]);
            } else {
                for index in 0..U {
                    target.cast::<VectorOf<M>>().add(index).write_unaligned(vectors[index]);
                }
            }
        }
    }
}
