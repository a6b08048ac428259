//! A pass: the outputs of a product that fit in registers, over the whole length of the rows.

use std::ops::Range;

use super::{
    block::Block,
    raw::{CACHE_LINE, Cold, PASS_OUTPUTS, Product},
    terms::{LookedUp, Store, Terms},
    vector::{Level, Multiplier, Vectors},
};

/// The widest block for cold rows. On rows that come from memory, two lines at a time are about
/// 10% faster than four; on cached rows they are 15% slower.
const COLD_BLOCK: usize = 2 * CACHE_LINE;

/// Whether a block of so many `vectors` is narrow enough. Three would stream a line and a half.
const fn suits_cold_rows<V: Vectors>(vectors: usize) -> bool {
    vectors * V::BYTES <= COLD_BLOCK && !(V::STREAMS && vectors == 3)
}

/// From this length on, one extra block is a small price for aligning all the others.
const LONG_ROW: usize = 1024;

/// A kernel's code: by number of outputs less one, an open pass and a closed one.
///
/// Calling one needs the contract of [`Pass::run`] and a CPU that supports the kernel.
pub(super) type Passes = [[unsafe fn(&Pass<'_>); 2]; PASS_OUTPUTS];

/// Defines a kernel's [`Passes`]. `unroll` gives the vectors per block for 1 to 6 outputs: as many
/// as fit in the registers.
macro_rules! passes {
    ($name:ident $(with $features:literal)?, $multiplier:expr, unroll: $unroll:expr) => {
        pub(super) static $name: $crate::kernel::pass::Passes = {
            use $crate::kernel::pass::Pass;

            $(#[target_feature(enable = $features)])?
            unsafe fn pass<const R: usize, const U: usize, const CLOSED: bool>(pass: &Pass<'_>) {
                let multiplier = $multiplier;
                // SAFETY: the caller's contract is this method's.
                unsafe { pass.run::<_, R, U, CLOSED>(multiplier) }
            }

            const fn both<const R: usize, const U: usize>() -> [unsafe fn(&Pass<'_>); 2] {
                [pass::<R, U, false>, pass::<R, U, true>]
            }

            const U: [usize; 6] = $unroll;
            [
                both::<1, { U[0] }>(),
                both::<2, { U[1] }>(),
                both::<3, { U[2] }>(),
                both::<4, { U[3] }>(),
                both::<5, { U[4] }>(),
                both::<6, { U[5] }>(),
            ]
        };
    };
}
pub(super) use passes;

pub(super) struct Pass<'a> {
    pub product: &'a Product<'a>,
    pub cold: Option<&'a Cold<'a>>,
    pub rows: &'a [*mut u8],
    pub len: usize,
    /// The index of its first output among the product's.
    pub first: usize,
}

/// How a pass covers its rows. What whole blocks leave of the body and after it is the *tail*.
struct Cover {
    /// The bytes before the first output is aligned.
    head: Range<usize>,
    /// Where whole blocks may lie.
    body: Range<usize>,
    /// Whether the head and the tail go back to end on a whole vector, which is cheaper than a
    /// partial one without masks. If so, a head is empty or a vector long at least, as the rows are.
    overlaps: bool,
}

impl Pass<'_> {
    /// Covers the rows with blocks of `U` vectors, then single vectors, then the bytes at the ends.
    ///
    /// # Safety
    ///
    /// The fields meet the contract of [`Kernel::run`](super::Kernel::run). The product has `R`
    /// outputs from `first` on, and `CLOSED` is the product's.
    #[inline(always)]
    pub unsafe fn run<M: Multiplier, const R: usize, const U: usize, const CLOSED: bool>(
        &self,
        multiplier: M,
    ) {
        let Cover { head, body, overlaps } = self.cover::<_, R>(multiplier.vectors());
        let (len, bytes, dense) = (self.len, M::Vectors::BYTES, R - usize::from(CLOSED));
        let mut offset = body.start;
        let stride = if CLOSED { dense } else { self.product.outputs.len() };
        let terms = LookedUp::new(self.product, self.rows, self.first, stride);
        // SAFETY: every block lies within `len` bytes. The caller vouches for the rest.
        unsafe {
            if const { !M::GATHERS } {
                offset = self.blocks::<M, R, U, CLOSED>(multiplier, terms, body);
            } else if body.len() >= U * bytes
                && let Some(terms) = Store::<M, R>::new().gather(terms, self.product, dense)
            {
                offset = self.blocks::<M, R, U, CLOSED>(multiplier, terms, body);
            }
            if offset == len && head.is_empty() {
                return;
            }
            let single = Block::<M, _, R, 1, CLOSED, true>::first(self, multiplier, terms);
            for Range { mut start, end } in [offset..len, head] {
                while start < end && (overlaps || end - start >= bytes) {
                    start = start.min(end - bytes);
                    single.at(start..start + bytes).run::<false>();
                    start += bytes;
                }
                if start < end {
                    single.at(start..end).run::<true>();
                }
            }
        }
    }

    /// Runs as many whole blocks as fit in `bytes`, and returns where they end.
    ///
    /// # Safety
    ///
    /// As for [`run`](Self::run), and `terms` is at the start of this pass's. `bytes` lie within the
    /// rows.
    #[inline(always)]
    unsafe fn blocks<M: Multiplier, const R: usize, const U: usize, const CLOSED: bool>(
        &self,
        multiplier: M,
        terms: impl Terms<M>,
        bytes: Range<usize>,
    ) -> usize {
        // SAFETY: the caller's contract is this method's.
        unsafe {
            if self.cold.is_none() {
                Block::<M, _, R, U, CLOSED, false>::repeat(self, multiplier, terms, bytes)
            } else if const { suits_cold_rows::<M::Vectors>(U) } {
                Block::<M, _, R, U, CLOSED, true>::repeat(self, multiplier, terms, bytes)
            } else {
                Block::<M, _, R, 2, CLOSED, true>::repeat(self, multiplier, terms, bytes)
            }
        }
    }

    #[inline(always)]
    fn cover<V: Vectors, const R: usize>(&self, vectors: V) -> Cover {
        let streams = V::STREAMS && self.cold.is_some_and(|it| it.streamed | it.echoed != 0);
        let aligns = self.len >= LONG_ROW && (V::MASKED || streams);
        let mut body = if aligns { self.head::<R>(vectors) } else { 0 }..self.len;
        // Computing some bytes twice is harmless, unless they are added to or have been streamed.
        let overlaps = !V::MASKED && self.len >= V::BYTES && !self.product.form.add;
        if overlaps && streams {
            if (1..V::BYTES).contains(&body.start) {
                body.start += CACHE_LINE;
            }
            if !body.len().is_multiple_of(V::BYTES) {
                body.end -= V::BYTES;
            }
        }
        Cover { head: 0..body.start, body, overlaps }
    }

    /// The bytes before the first output is aligned. Rows of one step mostly share its alignment.
    #[inline(always)]
    fn head<const R: usize>(&self, vectors: impl Vectors) -> usize {
        let outputs = &self.product.outputs[self.first..][..R];
        let head = self.rows[outputs[0] as usize].addr().wrapping_neg() % CACHE_LINE;
        if head > 0 {
            // The ends of an output are never streamed, so they will be needed in the cache.
            for &row in outputs {
                vectors.prefetch(self.rows[row as usize], Level::Second);
                vectors.prefetch(self.rows[row as usize].wrapping_add(self.len - 1), Level::Second);
            }
        }
        head
    }
}
