//! 128-bit vectors.

use std::arch::x86_64::*;

use crate::kernel::vector::{Level, Shuffles, Vectors};

/// Proof that the CPU has SSSE3.
#[derive(Clone, Copy)]
pub(super) struct Ssse3(());

impl Ssse3 {
    #[inline]
    #[target_feature(enable = "ssse3")]
    pub(super) fn new() -> Self {
        Self(())
    }
}

impl Vectors for Ssse3 {
    type Vector = __m128i;

    #[inline(always)]
    fn xor(self, a: __m128i, b: __m128i) -> __m128i {
        // SAFETY: `self` proves SSSE3.
        unsafe { _mm_xor_si128(a, b) }
    }

    #[inline(always)]
    fn second_half<const HALF: usize>(self, vector: __m128i) -> __m128i {
        // SAFETY: `self` proves SSSE3.
        unsafe {
            match HALF {
                1 => _mm_bsrli_si128::<1>(vector),
                2 => _mm_bsrli_si128::<2>(vector),
                4 => _mm_bsrli_si128::<4>(vector),
                _ => _mm_bsrli_si128::<8>(vector),
            }
        }
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8, level: Level) {
        super::prefetch(address, level);
    }
}

impl Shuffles for Ssse3 {
    #[inline(always)]
    fn broadcast(self, table: &[u8; 16]) -> __m128i {
        bytemuck::cast(*table)
    }

    #[inline(always)]
    fn nibbles(self, bytes: __m128i) -> [__m128i; 2] {
        // SAFETY: `self` proves SSSE3.
        unsafe {
            let mask = bytemuck::cast([0x0f_u8; 16]);
            [_mm_and_si128(bytes, mask), _mm_and_si128(_mm_srli_epi16::<4>(bytes), mask)]
        }
    }

    #[inline(always)]
    fn look_up(self, table: __m128i, nibbles: __m128i) -> __m128i {
        // SAFETY: `self` proves SSSE3.
        unsafe { _mm_shuffle_epi8(table, nibbles) }
    }
}
