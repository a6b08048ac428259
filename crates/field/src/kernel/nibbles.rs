//! Multiplication by split-nibble tables: `c * byte = c * low + c * (high << 4)`.

use super::vector::{Multiplier, Shuffles};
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

    #[inline(always)]
    fn table(coefficient: Gf) -> &'static Tables {
        &TABLES[usize::from(coefficient.0)]
    }

    #[inline(always)]
    fn vectors(self) -> S {
        self.0
    }

    #[inline(always)]
    fn multiply_add<const U: usize>(
        self,
        coefficient: &Tables,
        terms: [S::Vector; U],
        mut sums: [S::Vector; U],
    ) -> [S::Vector; U] {
        // One table at a time leaves a register free, without which AVX2 spills its sums.
        for (half, table) in coefficient.0.iter().enumerate() {
            let table = self.0.broadcast(table);
            for (sum, term) in sums.iter_mut().zip(terms) {
                // Once inlined, all multiplications of one term share this split.
                *sum = self.0.xor(*sum, self.0.look_up(table, self.0.nibbles(term)[half]));
            }
        }
        sums
    }
}
