//! The portable kernel: one table look-up per byte.

use super::{
    routines::routines,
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
    type Vector = u64;

    #[inline(always)]
    fn xor(self, a: u64, b: u64) -> u64 {
        a ^ b
    }
}

impl Multiplier for Scalar {
    type Vectors = Self;
    type Table = [u8; 256];
    type Prepared = u64;

    const HAS_WIDE_BLOCKS: bool = false;

    #[inline(always)]
    fn table(coefficient: Gf) -> &'static [u8; 256] {
        &PRODUCTS[usize::from(coefficient.0)]
    }

    #[inline(always)]
    fn vectors(self) -> Self {
        self
    }

    #[inline(always)]
    fn prepare(self, word: u64) -> u64 {
        word
    }

    #[inline(always)]
    fn multiply_add<const U: usize>(
        self,
        products: &[u8; 256],
        terms: [u64; U],
        sums: [u64; U],
    ) -> [u64; U] {
        let multiply = |word: u64| {
            u64::from_ne_bytes(word.to_ne_bytes().map(|byte| products[usize::from(byte)]))
        };
        std::array::from_fn(|index| sums[index] ^ multiply(terms[index]))
    }
}

routines!(portable, Scalar = Scalar, unroll: [1; 6]);
