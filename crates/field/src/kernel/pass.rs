//! A pass: the outputs of a product that fit in registers, over the whole length of the rows.

use super::{
    block::Block,
    raw::{CACHE_LINE, PASS_OUTPUTS, Product},
    vector::{Level, Multiplier, Vectors},
};

/// The widest block for cold rows. On rows that come from memory, two lines at a time are about
/// 10% faster than four; on cached rows they are 15% slower.
const COLD_BLOCK: usize = 2 * CACHE_LINE;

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
    pub rows: &'a [*mut u8],
    pub len: usize,
    /// The index of its first output among the product's.
    pub first: usize,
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
        let (len, bytes, masked) = (self.len, M::Vectors::BYTES, M::Vectors::MASKED);
        let head = if masked && len >= LONG_ROW { self.head::<R>(multiplier.vectors()) } else { 0 };
        let mut offset = head;
        // SAFETY: every block lies within `len` bytes. The caller vouches for the rest.
        unsafe {
            offset = match self.product.cold {
                None => Block::<M, R, U, CLOSED, false>::repeat(self, multiplier, offset),
                Some(_) if U * bytes <= COLD_BLOCK => {
                    Block::<M, R, U, CLOSED, true>::repeat(self, multiplier, offset)
                }
                Some(_) => Block::<M, R, 2, CLOSED, true>::repeat(self, multiplier, offset),
            };
            if offset == len && head == 0 {
                return;
            }
            // Without masks it is cheaper to go back and end on a whole vector. Some bytes are
            // then computed twice, which is harmless unless they are being added to.
            let overlap = !masked && len >= bytes && !self.product.form.add;
            let single = Block::<M, R, 1, CLOSED, true>::first(self, multiplier);
            while offset < len && (overlap || len - offset >= bytes) {
                offset = offset.min(len - bytes);
                single.at(offset..offset + bytes).run::<false>();
                offset += bytes;
            }
            for end in [offset..len, 0..head].into_iter().filter(|end| !end.is_empty()) {
                single.at(end).run::<true>();
            }
        }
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
