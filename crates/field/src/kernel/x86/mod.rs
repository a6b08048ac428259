//! The x86-64 kernels: three vector widths, and two ways to multiply.

mod avx2;
mod avx512;
mod gfni;
mod ssse3;

use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

use self::{avx2::Avx2, avx512::Avx512, gfni::Gfni, ssse3::Ssse3};
use super::{Entry, nibbles::Nibbles, product::entry_point};

cpufeatures::new!(has_ssse3, "ssse3");
cpufeatures::new!(has_avx2, "avx2");
cpufeatures::new!(has_avx512, "avx512f", "avx512bw");
cpufeatures::new!(has_gfni, "gfni");

entry_point!(ssse3 with "ssse3", Nibbles(Ssse3::new()), unroll: [4, 2, 2, 2, 1, 1]);
entry_point!(avx2 with "avx2", Nibbles(Avx2::new()), unroll: [4, 2, 2, 2, 1, 1]);
entry_point!(avx512 with "avx512bw", Nibbles(Avx512::new()), unroll: [4, 4, 4, 4, 2, 2]);
entry_point!(avx2_gfni with "avx2,gfni", Gfni::new(Avx2::new()), unroll: [4, 4, 2, 2, 2, 2]);
entry_point!(avx512_gfni with "avx512bw,gfni", Gfni::new(Avx512::new()), unroll: [4, 4, 4, 4, 4, 4]);

/// The entry point of kernel `name`, if this CPU can run it.
pub(super) fn detect(name: &str) -> Option<Entry> {
    match name {
        "ssse3" if has_ssse3::get() => Some(ssse3),
        "avx2" if has_avx2::get() => Some(avx2),
        "avx512" if has_avx512::get() => Some(avx512),
        "avx2-gfni" if has_avx2::get() && has_gfni::get() => Some(avx2_gfni),
        "avx512-gfni" if has_avx512::get() && has_gfni::get() => Some(avx512_gfni),
        _ => None,
    }
}

#[inline(always)]
fn prefetch(address: *const u8) {
    // SAFETY: SSE is part of x86-64, and a prefetch never faults.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
}
