//! 512-bit vectors.

use std::arch::x86_64::*;

use crate::kernel::vector::{Level, Shuffles, Vectors};

/// Proof that the CPU has AVX-512BW and VL.
#[derive(Clone, Copy)]
pub(super) struct Avx512(());

impl Avx512 {
    #[inline]
    #[target_feature(enable = "avx512bw,avx512vl")]
    pub(super) fn new() -> Self {
        Self(())
    }
}

impl Vectors for Avx512 {
    type Vector = __m512i;

    const HAS_MASKS: bool = true;
    const HAS_NON_TEMPORAL_STORES: bool = true;

    #[inline(always)]
    fn xor(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512BW and VL.
        unsafe { _mm512_xor_si512(a, b) }
    }

    #[inline(always)]
    fn xor3(self, a: __m512i, b: __m512i, c: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512BW and VL. 0x96 is the truth table of `a ^ b ^ c`.
        unsafe { _mm512_ternarylogic_epi64::<0x96>(a, b, c) }
    }

    #[inline(always)]
    fn second_half<const HALF: usize>(self, vector: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512BW and VL.
        unsafe {
            match HALF {
                1 => _mm512_bsrli_epi128::<1>(vector),
                2 => _mm512_bsrli_epi128::<2>(vector),
                4 => _mm512_bsrli_epi128::<4>(vector),
                8 => _mm512_bsrli_epi128::<8>(vector),
                16 => _mm512_alignr_epi64::<2>(vector, vector),
                _ => _mm512_alignr_epi64::<4>(vector, vector),
            }
        }
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8, level: Level) {
        super::prefetch(address, level);
    }

    #[inline(always)]
    unsafe fn store_non_temporal(self, target: *mut __m512i, vector: __m512i) {
        // SAFETY: `self` proves AVX-512BW, and the caller vouches for `target`.
        unsafe { _mm512_stream_si512(target, vector) }
    }

    #[inline(always)]
    unsafe fn load_partial(self, source: *const u8, len: usize) -> __m512i {
        // SAFETY: `self` proves AVX-512BW, and bytes outside the mask are not accessed.
        unsafe {
            // A wide access waits for every line and every store under it, masked or not.
            let (mask, source) = ((1u64 << len) - 1, source.cast());
            match len {
                ..=16 => _mm512_zextsi128_si512(_mm_maskz_loadu_epi8(mask as u16, source)),
                17..=32 => _mm512_zextsi256_si512(_mm256_maskz_loadu_epi8(mask as u32, source)),
                _ => _mm512_maskz_loadu_epi8(mask, source),
            }
        }
    }

    #[inline(always)]
    unsafe fn store_partial(self, target: *mut u8, len: usize, vector: __m512i) {
        // SAFETY: `self` proves AVX-512BW, and bytes outside the mask are not accessed.
        unsafe {
            let (mask, target) = ((1u64 << len) - 1, target.cast());
            match len {
                ..=16 => _mm_mask_storeu_epi8(target, mask as u16, _mm512_castsi512_si128(vector)),
                17..=32 => {
                    _mm256_mask_storeu_epi8(target, mask as u32, _mm512_castsi512_si256(vector))
                }
                _ => _mm512_mask_storeu_epi8(target, mask, vector),
            }
        }
    }
}

impl Shuffles for Avx512 {
    #[inline(always)]
    fn broadcast(self, table: &[u8; 16]) -> __m512i {
        // SAFETY: `self` proves AVX-512BW and VL.
        unsafe { _mm512_broadcast_i32x4(bytemuck::cast(*table)) }
    }

    #[inline(always)]
    fn nibbles(self, bytes: __m512i) -> [__m512i; 2] {
        // SAFETY: `self` proves AVX-512BW and VL.
        unsafe {
            let mask = bytemuck::cast([0x0f_u8; 64]);
            [_mm512_and_si512(bytes, mask), _mm512_and_si512(_mm512_srli_epi16::<4>(bytes), mask)]
        }
    }

    #[inline(always)]
    fn look_up(self, table: __m512i, nibbles: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512BW and VL.
        unsafe { _mm512_shuffle_epi8(table, nibbles) }
    }
}
