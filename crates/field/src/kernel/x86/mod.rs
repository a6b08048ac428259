//! The x86-64 kernels: three vector widths, and two ways to multiply.

mod avx2;
mod avx512;
mod gfni;
mod ssse3;

use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};

use self::{avx2::Avx2, avx512::Avx512, gfni::Gfni, ssse3::Ssse3};
use super::{
    nibbles::Nibbles,
    routines::{Routines, routines},
    vector::Level,
};

cpufeatures::new!(has_ssse3, "ssse3");
cpufeatures::new!(has_avx2, "avx2");
cpufeatures::new!(has_avx512, "avx512f", "avx512bw", "avx512vl");
cpufeatures::new!(has_gfni, "gfni");

// Non-temporal stores must fill whole cache lines, so no block of 256-bit vectors has three.
routines!(
    ssse3_kernel with "ssse3",
    Nibbles<Ssse3> = Nibbles(Ssse3::new()),
    unroll: [4, 3, 2, 2, 1, 1]
);
routines!(
    avx2_kernel with "avx2",
    Nibbles<Avx2> = Nibbles(Avx2::new()),
    unroll: [4, 4, 2, 2, 2, 1]
);
routines!(
    avx512_kernel with "avx512bw,avx512vl",
    Nibbles<Avx512> = Nibbles(Avx512::new()),
    unroll: [4, 4, 4, 4, 2, 2]
);
routines!(
    avx2_gfni_kernel with "avx2,gfni",
    Gfni<Avx2> = Gfni::new(Avx2::new()),
    unroll: [4, 4, 2, 2, 2, 2]
);
routines!(
    avx512_gfni_kernel with "avx512bw,avx512vl,gfni",
    Gfni<Avx512> = Gfni::new(Avx512::new()),
    unroll: [4, 4, 4, 4, 4, 2]
);

/// The code of kernel `name`, if this CPU can run it.
pub(super) fn detect(name: &str) -> Option<&'static Routines> {
    match name {
        "ssse3" if has_ssse3::get() => Some(&ssse3_kernel::ROUTINES),
        "avx2" if has_avx2::get() => Some(&avx2_kernel::ROUTINES),
        "avx512" if has_avx512::get() => Some(&avx512_kernel::ROUTINES),
        "avx2-gfni" if has_avx2::get() && has_gfni::get() => Some(&avx2_gfni_kernel::ROUTINES),
        "avx512-gfni" if has_avx512::get() && has_gfni::get() => {
            Some(&avx512_gfni_kernel::ROUTINES)
        }
        _ => None,
    }
}

#[inline(always)]
fn prefetch(address: *const u8, level: Level) {
    // SAFETY: SSE is part of x86-64, and a prefetch never faults.
    unsafe {
        match level {
            Level::L1 => _mm_prefetch::<_MM_HINT_T0>(address.cast()),
            Level::L2 => _mm_prefetch::<_MM_HINT_T1>(address.cast()),
        }
    }
}
