//! Hints on where a product's rows are, which decide what to prefetch and how to store.

use super::product::Row;

/// A stripe of more bytes than this does not fit in the private caches of a core.
pub const BEYOND_CACHE: usize = 2 << 20;

/// Where the rows of a product are. It changes the speed of a product, and never its result.
#[derive(Clone, Copy, Debug)]
pub enum Locality<'a> {
    /// In this core's L1 or L2 cache. Nothing is prefetched.
    PrivateCache,
    /// In the last-level cache. A kernel that is fast enough to wait for that cache prefetches
    /// along each input.
    SharedCache,
    /// In memory. Every kernel prefetches along each input, and follows the hints.
    Memory(&'a MemoryHints<'a>),
}

/// What to prefetch and how to store, for a product whose rows are in memory.
///
/// If the product needs several passes, only the first one follows the hints.
#[derive(Clone, Copy, Debug, Default)]
pub struct MemoryHints<'a> {
    /// Rows that the caller needs soon, which are prefetched while this product runs. They should
    /// be no more than the product's own rows, or the arithmetic cannot hide the prefetching.
    pub upcoming: &'a [Row],
    /// Where in each upcoming row to start prefetching.
    pub upcoming_offset: usize,
    /// Whether the rows lie a multiple of 4 KiB apart, and so share a set of the L1 cache at each
    /// offset. It matters only to a kernel that [avoids such conflicts](crate::Kernel::avoids_set_conflicts).
    pub has_set_conflicts: bool,
    /// Bit `j` asks for non-temporal stores to output `j`. They bypass the caches, which saves
    /// reading the output first. A kernel uses them if it
    /// [has them](crate::Kernel::has_non_temporal_stores) and the output is aligned like the first.
    pub non_temporal: u8,
    /// Bit `j` asks for a *write-through copy* of output `j`: the output gets ordinary stores, and
    /// its copy gets the same bytes by non-temporal stores. Needs a product of one pass.
    pub write_through: u8,
    /// The copy of the output in row `i` is row `i + copy_distance`.
    pub copy_distance: usize,
}

/// Completes this thread's non-temporal stores when it is dropped, and so also during unwinding.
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
