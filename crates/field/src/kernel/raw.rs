//! The unchecked interface that `smalld`'s executor drives. It is private to this workspace and
//! may change in any release.

use super::{Kernel, operands::Operands};
pub use super::{
    locality::{BEYOND_CACHE, Fence, Locality, MemoryHints},
    product::{Form, GAMMA, PASS_OUTPUTS, Product, Row},
    vector::CACHE_LINE,
};

impl Kernel {
    /// Whether the kernel has stores that bypass the caches. Those with 16-byte vectors do not.
    #[doc(hidden)]
    pub fn has_non_temporal_stores(self) -> bool {
        self.routines.has_non_temporal_stores
    }

    /// Whether the kernel multiplies faster than memory can supply its rows.
    #[doc(hidden)]
    pub fn outruns_memory(self) -> bool {
        self.routines.outruns_memory
    }

    /// Whether the kernel is meant for CPUs that slow down when many rows share a set of the L1 cache.
    #[doc(hidden)]
    pub fn avoids_set_conflicts(self) -> bool {
        self.routines.avoids_set_conflicts
    }

    /// Computes `product` on the first `len` bytes of its rows.
    ///
    /// # Safety
    ///
    /// - `product` is [well formed](Product::is_well_formed). Every row that it names, and every
    ///   upcoming row, is an index into `rows`.
    /// - Its inputs are valid for reads, and its outputs for writes, of `len` bytes. Inputs are
    ///   initialised, and so are outputs that are added to. Upcoming rows may point anywhere.
    /// - During the call no other thread writes any of these bytes or reads the outputs.
    /// - If the hints ask for non-temporal stores to an output, this thread drops a [`Fence`] before
    ///   anything touches that output again.
    ///
    /// The result is unspecified if an output overlaps another row of the product.
    #[doc(hidden)]
    #[inline]
    pub unsafe fn run(
        self,
        product: &Product<'_>,
        locality: Locality<'_>,
        rows: &[*mut u8],
        len: usize,
    ) {
        debug_assert!(product.is_well_formed());
        if len == 0 {
            return;
        }
        let total = product.outputs.len();
        let widest = if total <= PASS_OUTPUTS { PASS_OUTPUTS } else { self.routines.fastest_pass };
        let mut operands = Operands::new(product, locality, rows, len);
        while let left @ 1.. = total - operands.first_output {
            // Two middling passes are faster than a wide and a narrow one.
            let outputs = if left <= widest { left } else { left.div_ceil(2).min(widest) };
            // SAFETY: `self` exists, so the CPU supports it. The pass is the one for so many
            // outputs, and a closed product has only one pass. The caller vouches for the rest.
            unsafe { self.routines.passes[outputs - 1](&operands) };
            operands.first_output += outputs;
            // The first pass has brought the inputs into the cache, and has followed the hints.
            if let Locality::Memory(_) = locality {
                operands.locality = Locality::SharedCache;
            }
        }
    }

    /// Copies `len` bytes to a `target` of any alignment, with non-temporal stores if the kernel
    /// has them.
    ///
    /// # Safety
    ///
    /// - `source` is initialised and valid for reads, and `target` is valid for writes, of `len`
    ///   bytes. They do not overlap, and no other thread is using `target` or writing `source`.
    /// - This thread drops a [`Fence`] before anything touches `target` again.
    #[doc(hidden)]
    #[inline]
    pub unsafe fn copy_non_temporal(self, source: *const u8, target: *mut u8, len: usize) {
        // SAFETY: `self` exists, so the CPU supports it. The caller vouches for the rest.
        unsafe { (self.routines.copy_non_temporal)(source, target, len) }
    }
}
