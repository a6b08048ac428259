//! A copy whose target bypasses the caches, written once for every instruction set.

use super::vector::{CACHE_LINE, Level, Vectors};

/// Copies `len` bytes. The cache lines that lie wholly within the target get non-temporal stores.
///
/// # Safety
///
/// The contract of [`Kernel::copy_non_temporal`](super::Kernel::copy_non_temporal) is met.
#[inline(always)]
pub(super) unsafe fn non_temporal<V: Vectors>(
    vectors: V,
    source: *const u8,
    target: *mut u8,
    len: usize,
) {
    let head_len = len.min(target.addr().wrapping_neg() % CACHE_LINE);
    let tail_len = (len - head_len) % CACHE_LINE;
    let tail_start = len - tail_len;
    // The partial lines at the ends are stored last, so that they have time to arrive.
    if head_len > 0 {
        vectors.prefetch(target, Level::L1);
    }
    if tail_len > 0 {
        vectors.prefetch(target.wrapping_add(tail_start), Level::L1);
    }
    // SAFETY: all three parts lie within `len` bytes, and the middle one is aligned in the target.
    unsafe {
        let mut offset = head_len;
        while offset < tail_start {
            let vector = source.add(offset).cast::<V::Vector>().read_unaligned();
            vectors.store_non_temporal(target.add(offset).cast(), vector);
            offset += V::BYTES;
        }
        if head_len > 0 {
            target.copy_from_nonoverlapping(source, head_len);
        }
        if tail_len > 0 {
            target.add(tail_start).copy_from_nonoverlapping(source.add(tail_start), tail_len);
        }
    }
}
