//! The portable kernel: one table look-up per byte.

use super::{
    pass,
    vector::{Multiplier, Vectors},
};
use crate::Gf;

static PRODUCTS: [[u8; 256]; 256] = {
    let mut table = [[0; 256]; 256];
    let mut index = 0;
    while index < 256 * 256 {
        table[index / 256][index % 256] = Gf((index / 256) as u8).times(Gf(index as u8)).0;
        index += 1;
    }
    table
};

#[derive(Clone, Copy)]
struct Scalar;

impl Vectors for Scalar {
    type Vector = u8;

    #[inline(always)]
    fn xor(self, a: u8, b: u8) -> u8 {
        a ^ b
    }
}

impl Multiplier for Scalar {
    type Vectors = Self;

    #[inline(always)]
    fn vectors(self) -> Self {
        self
    }

    #[inline(always)]
    fn multiply_add<const U: usize>(
        self,
        coefficient: Gf,
        terms: [u8; U],
        sums: [u8; U],
    ) -> [u8; U] {
        let products = &PRODUCTS[usize::from(coefficient.0)];
        std::array::from_fn(|index| sums[index] ^ products[usize::from(terms[index])])
    }
}

pass::passes!(PORTABLE, Scalar, unroll: [4, 4, 4, 4, 2, 2]);
