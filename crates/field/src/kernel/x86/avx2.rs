//! 256-bit vectors.

use std::arch::x86_64::*;

use crate::{
    Gf,
    kernel::{
        product::GAMMA,
        vector::{Level, Shuffles, Vectors},
    },
};

/// Proof that the CPU has AVX2.
#[derive(Clone, Copy)]
pub(super) struct Avx2(());

impl Avx2 {
    #[inline]
    #[target_feature(enable = "avx2")]
    pub(super) fn new() -> Self {
        Self(())
    }
}

impl Vectors for Avx2 {
    type Vector = __m256i;

    const HAS_NON_TEMPORAL_STORES: bool = true;

    #[inline(always)]
    fn xor(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_xor_si256(a, b) }
    }

    #[inline(always)]
    fn second_half<const HALF: usize>(self, vector: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe {
            match HALF {
                1 => _mm256_bsrli_epi128::<1>(vector),
                2 => _mm256_bsrli_epi128::<2>(vector),
                4 => _mm256_bsrli_epi128::<4>(vector),
                8 => _mm256_bsrli_epi128::<8>(vector),
                _ => _mm256_permute2x128_si256::<1>(vector, vector),
            }
        }
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8, level: Level) {
        super::prefetch(address, level);
    }

    #[inline(always)]
    unsafe fn store_non_temporal(self, target: *mut __m256i, vector: __m256i) {
        // SAFETY: `self` proves AVX2, and the caller vouches for `target`.
        unsafe { _mm256_stream_si256(target, vector) }
    }
}

impl Shuffles for Avx2 {
    #[inline(always)]
    fn broadcast(self, table: &[u8; 16]) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_broadcastsi128_si256(bytemuck::cast(*table)) }
    }

    #[inline(always)]
    fn nibbles(self, bytes: __m256i) -> [__m256i; 2] {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let mask = bytemuck::cast([0x0f_u8; 32]);
            [_mm256_and_si256(bytes, mask), _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), mask)]
        }
    }

    #[inline(always)]
    fn look_up(self, table: __m256i, nibbles: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_shuffle_epi8(table, nibbles) }
    }

    /// γ is 2, so this shifts each byte, and adds the field's polynomial where a bit is shifted out.
    #[inline(always)]
    fn times_gamma(self, bytes: __m256i) -> Option<__m256i> {
        const { assert!(GAMMA.0 == 2) };
        let polynomial = bytemuck::cast([const { GAMMA.times(Gf(0x80)).0 }; 32]);
        // SAFETY: `self` proves AVX2.
        unsafe {
            let has_top_bit = _mm256_cmpgt_epi8(_mm256_setzero_si256(), bytes);
            let shifted = _mm256_add_epi8(bytes, bytes);
            Some(_mm256_xor_si256(shifted, _mm256_and_si256(has_top_bit, polynomial)))
        }
    }
}
