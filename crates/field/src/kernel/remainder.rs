//! The fingerprint of a long input, written once for every instruction set.
//!
//! Squaring is linear in this field, so for a width W that is a power of two, the W-th power of the
//! modulus is x^(8W) + x^(3W) + x^W + 0x6F^W. It has the modulus's own shape, with a vector of W
//! bytes for each coefficient. Dividing by it takes eight registers, and for each vector of input one
//! multiplication and three XORs. What is left is divided again at half the width, down to one byte.
//!
//! Everything here is inlined into a function that enables the instruction set, so there are no
//! closures around vector code.

use bytemuck::Zeroable;

use super::vector::{CACHE_LINE, Level, Multiplier, VectorOf, Vectors};
use crate::{
    Fingerprint, Gf,
    fingerprint::{CONSTANT_TERM, DEGREE, MIDDLE_TERMS},
};

/// How far ahead the input is prefetched. On 4 KiB inputs from memory, prefetching into the first
/// cache, or past the input's end, costs a third of the speed.
const PREFETCH_DISTANCE: usize = 1536;

/// The fingerprint of `bytes`, when they follow bytes whose fingerprint is `before`.
#[inline(always)]
pub(super) fn fingerprint<M: Multiplier>(
    multiplier: M,
    before: Fingerprint,
    bytes: &[u8],
) -> Fingerprint {
    let width = M::Vectors::BYTES;
    let factor = M::table(const { constant_term(M::Vectors::BYTES) });

    // Leading zeros change nothing, so whatever does not fill a vector or a block goes first.
    let (odd_bytes, vectors) = bytes.split_at(bytes.len() % width);
    let (odd_vectors, blocks) = vectors.split_at(vectors.len() % (DEGREE * width));

    let mut remainder = Remainder::starting_with(multiplier, before, odd_bytes);
    for vector in odd_vectors.chunks_exact(width) {
        remainder.push(factor, bytemuck::pod_read_unaligned(vector));
    }
    // After a block's eight pushes each coefficient is back in its register, so none is moved.
    let mut ahead =
        blocks.get(PREFETCH_DISTANCE..).unwrap_or_default().chunks_exact(DEGREE * width);
    for block in blocks.chunks_exact(DEGREE * width) {
        if let Some(later_block) = ahead.next() {
            for line in later_block.chunks_exact(CACHE_LINE) {
                multiplier.vectors().prefetch(line.as_ptr(), Level::L2);
            }
        }
        remainder.push_eight(factor, bytemuck::pod_read_unaligned(block));
    }
    remainder.finish()
}

/// The constant term of the modulus's `width`-th power.
const fn constant_term(width: usize) -> Gf {
    match width {
        1 => CONSTANT_TERM,
        _ => constant_term(width / 2).times(constant_term(width / 2)),
    }
}

/// A remainder modulo a power of the modulus.
struct Remainder<M: Multiplier> {
    multiplier: M,
    /// The highest first. Once they have been halved, only the first bytes of each count.
    coefficients: [VectorOf<M>; DEGREE],
}

impl<M: Multiplier> Remainder<M> {
    /// The remainder of `before` and then `bytes`, which are less than a vector. A fingerprint
    /// stands for the bytes that it was made of, since they have the same remainder.
    #[inline(always)]
    fn starting_with(multiplier: M, before: Fingerprint, bytes: &[u8]) -> Self {
        let mut coefficients = [Zeroable::zeroed(); DEGREE];
        if before != Fingerprint::EMPTY || !bytes.is_empty() {
            let mut lowest: [VectorOf<M>; 2] = Zeroable::zeroed();
            let room = bytemuck::bytes_of_mut(&mut lowest);
            let start = room.len() - bytes.len();
            room[start - DEGREE..start].copy_from_slice(&before.0);
            room[start..].copy_from_slice(bytes);
            coefficients[DEGREE - 2] = lowest[0];
            coefficients[DEGREE - 1] = lowest[1];
        }
        Self { multiplier, coefficients }
    }

    /// One step of long division. `factor` is the constant term for the current width.
    #[inline(always)]
    fn push(&mut self, factor: &M::Table, next: VectorOf<M>) {
        let [overflow, a, b, c, d, e, f, g] = self.coefficients;
        let term = self.multiplier.prepare(overflow);
        let [lowest] = self.multiplier.multiply_add(factor, [term], [next]);
        self.coefficients = [a, b, c, d, e, f, g, lowest];
        for term in MIDDLE_TERMS {
            self.coefficients[term] =
                self.multiplier.vectors().xor(self.coefficients[term], overflow);
        }
    }

    #[inline(always)]
    fn push_eight(&mut self, factor: &M::Table, next: [VectorOf<M>; DEGREE]) {
        for vector in next {
            self.push(factor, vector);
        }
    }

    #[inline(always)]
    fn finish(mut self) -> Fingerprint {
        const { assert!(M::Vectors::BYTES <= 64, "a wider vector needs another halving") };
        self.halve::<32>();
        self.halve::<16>();
        self.halve::<8>();
        self.halve::<4>();
        self.halve::<2>();
        self.halve::<1>();
        let mut fingerprint = Fingerprint::EMPTY;
        for (byte, coefficient) in fingerprint.0.iter_mut().zip(self.coefficients) {
            *byte = bytemuck::bytes_of(&coefficient)[0];
        }
        fingerprint
    }

    /// Reads eight coefficients of `2 * WIDTH` bytes as sixteen of `WIDTH`, and reduces those to
    /// eight. Does nothing if the vectors are no wider than `WIDTH`.
    #[inline(always)]
    fn halve<const WIDTH: usize>(&mut self) {
        if const { WIDTH >= M::Vectors::BYTES } {
            return;
        }
        let mut halves = [[Zeroable::zeroed(); 2]; DEGREE];
        for (pair, whole) in halves.iter_mut().zip(self.coefficients) {
            *pair = [whole, self.multiplier.vectors().second_half::<WIDTH>(whole)];
        }
        let [higher, lower] = bytemuck::cast::<[[VectorOf<M>; 2]; DEGREE], [_; 2]>(halves);
        self.coefficients = higher;
        self.push_eight(M::table(const { constant_term(WIDTH) }), lower);
    }
}
