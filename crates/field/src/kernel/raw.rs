//! The unchecked interface that `smalld`'s executor drives. It is private to this workspace and
//! may change in any release.

use super::{Kernel, pass::Pass};
use crate::Gf;

/// An index into a table of row pointers.
pub type Row = u32;

/// The size of a cache line on the CPUs that the kernels are tuned for.
pub const CACHE_LINE: usize = 64;

/// More bytes than the private caches of a core hold.
pub const BEYOND_CACHE: usize = 2 << 20;

/// The most outputs that one pass over the inputs keeps in registers.
pub const PASS_OUTPUTS: usize = 6;

/// The factor that [`Form::scaled`] and [`Form::pairs`] apply.
pub const TWIST: Gf = Gf(2);

/// A matrix times some rows of bytes.
///
/// The inputs make up *terms*: `form.scaled` single rows, then `form.pairs` pairs of rows, then
/// single rows again, of which the last are `form.weighted`. Output `j` is the sum over all terms `i` of
/// `coefficients[i * dense + j] * term(i)`, where `dense` counts the outputs computed this way.
#[derive(Clone, Copy, Debug, Default)]
pub struct Product<'a> {
    /// The rows to read.
    pub inputs: &'a [Row],
    /// The rows to write.
    pub outputs: &'a [Row],
    /// One per term and dense output; in a closed product, one more per output follows.
    pub coefficients: &'a [Gf],
    /// How to read the fields above.
    pub form: Form,
}

/// How a product should go about rows that are not in this core's cache.
///
/// Of a product with more than [`PASS_OUTPUTS`] outputs, only the first pass heeds it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cold<'a> {
    /// Rows that the caller needs soon, to be prefetched while this product runs. It gets through
    /// one per input and output, and ignores the rest.
    pub upcoming: &'a [Row],
    /// Where in the upcoming rows to start.
    pub upcoming_offset: usize,
    /// Bit `j` says that output `j` should bypass the caches, which saves reading it first. Only
    /// kernels that [stream](Kernel::streams) do so, and only for rows aligned like the first.
    pub streamed: u8,
    /// Bit `j` says that output `j` is stored twice: as usual, where later products find it in the
    /// cache, and streamed to its *echo*.
    pub echoed: u8,
    /// From an output's index in the table of rows to its echo's.
    pub echo_distance: usize,
}

/// The structure of a [`Product`]. The default is a plain matrix product.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Form {
    /// How many leading terms count [`TWIST`] times in the sum of a closed product.
    pub scaled: u16,
    /// How many terms are pairs of rows `a`, `b` that stand for `a + TWIST * b`.
    pub pairs: u16,
    /// How many final terms have one more coefficient each, their weight in that sum.
    pub weighted: u16,
    /// Whether the last output is not dense, but comes from the other outputs and the plain sum of
    /// the terms, which costs no multiplication per term. The closing coefficients weigh each
    /// other output, and then that sum. Needs 1 to [`PASS_OUTPUTS`] outputs.
    pub closed: bool,
    /// Whether the results are added to the outputs instead of replacing them.
    pub add: bool,
}

impl Product<'_> {
    /// Whether the lengths of the fields agree with the form.
    pub fn is_well_formed(&self) -> bool {
        let Form { scaled, pairs, weighted, closed, .. } = self.form;
        let outputs = self.outputs.len();
        usize::from(scaled) + 2 * usize::from(pairs) + usize::from(weighted) <= self.inputs.len()
            && if closed { (1..=PASS_OUTPUTS).contains(&outputs) } else { weighted == 0 }
            && self.coefficients.len() == self.dense_len() + usize::from(closed) * outputs
    }

    /// The field multiplications that a well-formed product spends on each byte column.
    pub fn multiplications(&self) -> usize {
        let Form { scaled, pairs, closed, .. } = self.form;
        let closing = self.coefficients[self.dense_len()..].iter().filter(|&&c| c != Gf::ONE);
        self.dense_len()
            + usize::from(pairs) * self.outputs.len().div_ceil(PASS_OUTPUTS)
            + usize::from(closed && scaled > 0)
            + closing.count()
    }

    fn dense_len(&self) -> usize {
        let terms = self.inputs.len() - usize::from(self.form.pairs);
        terms * (self.outputs.len() - usize::from(self.form.closed))
            + usize::from(self.form.weighted)
    }
}

/// Completes this thread's streamed stores when it is dropped, so on unwinding too.
#[must_use = "it takes effect when it is dropped"]
pub struct Fence;

impl Drop for Fence {
    #[inline]
    fn drop(&mut self) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: SSE is part of x86-64.
        unsafe {
            std::arch::x86_64::_mm_sfence();
        }
    }
}

impl Kernel {
    /// Whether the kernel heeds [`Cold::streamed`]. Those with 16-byte vectors do not.
    #[doc(hidden)]
    pub fn streams(self) -> bool {
        self.name.starts_with("avx")
    }

    /// Computes `product` on the first `len` bytes of its rows.
    ///
    /// # Safety
    ///
    /// - `product` is [well formed](Product::is_well_formed), and every row it names, upcoming
    ///   ones and echoes too, is an index into `rows`.
    /// - Its input rows are valid for reads, and its outputs and echoes for writes, of `len` bytes.
    ///   Inputs are initialised, and so are outputs that are added to. Upcoming rows may point anywhere.
    /// - During the call no other thread writes any of these bytes or reads the outputs.
    /// - This thread drops a [`Fence`] before anything touches a streamed output or an echo again.
    ///
    /// The result is unspecified if an output overlaps another row of the product.
    #[doc(hidden)]
    #[inline]
    pub unsafe fn run(
        self,
        product: &Product<'_>,
        cold: Option<&Cold<'_>>,
        rows: &[*mut u8],
        len: usize,
    ) {
        debug_assert!(product.is_well_formed());
        let mut first = 0;
        while let left @ 1.. = product.outputs.len() - first {
            // Two middling passes are faster than a wide and a narrow one.
            let outputs =
                if left <= PASS_OUTPUTS { left } else { left.div_ceil(2).min(PASS_OUTPUTS) };
            let pass = self.passes[outputs - 1][usize::from(product.form.closed)];
            // SAFETY: `self` exists, so the CPU supports it, and the pass is the one for these
            // outputs and this form. The caller vouches for the rest.
            unsafe { pass(&Pass { product, cold, rows, len, first }) };
            first += outputs;
        }
    }
}
