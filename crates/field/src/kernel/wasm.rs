//! 128-bit vectors in WebAssembly.
//!
//! A module cannot ask what its engine supports, and does not load if it has an instruction that the
//! engine lacks. So this file is compiled only with `-C target-feature=+simd128`.

use std::arch::wasm32::*;

use super::{
    nibbles::Nibbles,
    routines::routines,
    vector::{Shuffles, Vectors},
};

#[derive(Clone, Copy)]
struct Simd128;

impl Vectors for Simd128 {
    type Vector = v128;

    #[inline(always)]
    fn xor(self, a: v128, b: v128) -> v128 {
        v128_xor(a, b)
    }

    #[inline(always)]
    fn second_half<const HALF: usize>(self, vector: v128) -> v128 {
        match HALF {
            8 => u64x2_shuffle::<1, 1>(vector, vector),
            _ => u64x2_shr(vector, 8 * HALF as u32),
        }
    }
}

impl Shuffles for Simd128 {
    #[inline(always)]
    fn broadcast(self, table: &[u8; 16]) -> v128 {
        bytemuck::cast(*table)
    }

    #[inline(always)]
    fn nibbles(self, bytes: v128) -> [v128; 2] {
        // x86 has no shift of single bytes, and an engine would take several instructions for one.
        let mask = u8x16_splat(0x0f);
        [v128_and(bytes, mask), v128_and(u16x8_shr(bytes, 4), mask)]
    }

    #[inline(always)]
    fn look_up(self, table: v128, nibbles: v128) -> v128 {
        u8x16_swizzle(table, nibbles)
    }
}

// For an engine on x86, which has 16 registers and keeps some for itself.
routines!(simd128_kernel, Nibbles<Simd128> = Nibbles(Simd128), unroll: [4, 2, 2, 1, 1, 1]);
