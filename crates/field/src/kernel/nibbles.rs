//! Multiplication by split-nibble tables: `c * byte = c * low + c * (high << 4)`.

use super::{
    product::GAMMA,
    unroll::unroll,
    vector::{Multiplier, Shuffles},
};
use crate::Gf;

/// One coefficient's products with every low nibble and with every high nibble.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Tables([[u8; 16]; 2]);

static TABLES: [Tables; 256] = {
    let mut tables = [Tables([[0; 16]; 2]); 256];
    let mut index = 0;
    while index < 256 * 16 {
        let (coefficient, nibble) = (index / 16, index % 16);
        let factor = Gf(coefficient as u8);
        tables[coefficient].0[0][nibble] = factor.times(Gf(nibble as u8)).0;
        tables[coefficient].0[1][nibble] = factor.times(Gf((nibble as u8) << 4)).0;
        index += 1;
    }
    tables
};

/// Multiplies with two look-ups per vector.
#[derive(Clone, Copy)]
pub(super) struct Nibbles<S>(pub S);

impl<S: Shuffles> Multiplier for Nibbles<S> {
    type Vectors = S;
    type Table = Tables;
    /// The low nibbles and the high nibbles.
    type Prepared = [S::Vector; 2];

    const AVOIDS_SET_CONFLICTS: bool = S::BYTES == 32;
    // x86 has 16 vector registers before AVX-512.
    const IS_SHORT_OF_REGISTERS: bool = cfg!(target_arch = "x86_64") && S::BYTES < 64;
    const HAS_DOUBLE_BLOCKS: bool = S::BYTES >= 32;

    #[inline(always)]
    fn table(coefficient: Gf) -> &'static Tables {
        &TABLES[usize::from(coefficient.0)]
    }

    #[inline(always)]
    fn vectors(self) -> S {
        self.0
    }

    #[inline(always)]
    fn prepare(self, vector: S::Vector) -> [S::Vector; 2] {
        self.0.nibbles(vector)
    }

    #[inline(always)]
    fn multiply_add<const U: usize>(
        self,
        coefficient: &Tables,
        terms: [[S::Vector; 2]; U],
        mut sums: [S::Vector; U],
    ) -> [S::Vector; U] {
        // One table at a time leaves a register free, without which AVX2 spills its sums.
        let low = self.0.broadcast(&coefficient.0[0]);
        unroll!(index < U => {
            sums[index] = self.0.xor(sums[index], self.0.look_up(low, terms[index][0]));
        });
        let high = self.0.broadcast(&coefficient.0[1]);
        unroll!(index < U => {
            sums[index] = self.0.xor(sums[index], self.0.look_up(high, terms[index][1]));
        });
        sums
    }

    #[inline(always)]
    fn add_gamma_times(self, term: S::Vector, sum: S::Vector) -> S::Vector {
        match self.0.times_gamma(term) {
            Some(product) => self.0.xor(sum, product),
            None => self.multiply_add(Self::table(GAMMA), [self.prepare(term)], [sum])[0],
        }
    }
}
