//! Multiplication in one instruction. GFNI's own multiply is tied to another polynomial, but
//! multiplying by a constant is linear over GF(2), so its affine transform serves for any.

use std::arch::x86_64::*;

use super::{Avx2, Avx512};
use crate::{
    Gf,
    kernel::{
        unroll::unroll,
        vector::{Multiplier, Vectors},
    },
};

/// Each coefficient's 8 x 8 bit matrix. Byte `7 - i` selects the input bits of output bit `i`.
static MATRICES: [i64; 256] = {
    let mut matrices = [0; 256];
    let mut index = 0;
    while index < 256 * 64 {
        let (coefficient, output, input) = (index / 64, index / 8 % 8, index % 8);
        let bit = Gf(coefficient as u8).times(Gf(1 << input)).0 >> output & 1;
        matrices[coefficient] |= (bit as i64) << (8 * (7 - output) + input);
        index += 1;
    }
    matrices
};

/// Proof that the CPU has GFNI as well as the vectors `V`.
#[derive(Clone, Copy)]
pub(super) struct Gfni<V>(V);

impl<V> Gfni<V> {
    #[inline]
    #[target_feature(enable = "gfni")]
    pub(super) fn new(vectors: V) -> Self {
        Self(vectors)
    }
}

macro_rules! multiplier {
    ($vectors:ty, $vector:ty, $splat:ident, $affine:ident) => {
        impl Multiplier for Gfni<$vectors> {
            type Vectors = $vectors;

            // Only AVX-512 has the ternary logic instruction.
            const TWO_AT_A_TIME: bool = size_of::<$vector>() == 64;
            const GATHERS: bool = size_of::<$vector>() < 64;
            const HAS_DOUBLE_BLOCKS: bool = <$vectors>::HAS_MASKS;
            const OUTRUNS_MEMORY: bool = true;
            // Six outputs leave registers for two terms only in blocks of half the width.
            const FASTEST_PASS: usize = if Self::TWO_AT_A_TIME { 5 } else { 6 };

            type Table = i64;
            type Prepared = $vector;

            #[inline(always)]
            fn table(coefficient: Gf) -> &'static i64 {
                &MATRICES[usize::from(coefficient.0)]
            }

            #[inline(always)]
            fn vectors(self) -> $vectors {
                self.0
            }

            #[inline(always)]
            fn prepare(self, vector: $vector) -> $vector {
                vector
            }

            #[inline(always)]
            fn multiply_add<const U: usize>(
                self,
                coefficient: &i64,
                terms: [$vector; U],
                mut sums: [$vector; U],
            ) -> [$vector; U] {
                // SAFETY: `self` proves GFNI and vectors of this width.
                unsafe {
                    let matrix = $splat(*coefficient);
                    unroll!(index < U => {
                        sums[index] = self.0.xor(sums[index], $affine::<0>(terms[index], matrix));
                    });
                }
                sums
            }
        }
    };
}

multiplier!(Avx2, __m256i, _mm256_set1_epi64x, _mm256_gf2p8affine_epi64_epi8);
multiplier!(Avx512, __m512i, _mm512_set1_epi64, _mm512_gf2p8affine_epi64_epi8);
