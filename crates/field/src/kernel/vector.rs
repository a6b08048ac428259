//! What the algorithms need from an instruction set.
//!
//! A value of a type that implements these traits is a proof that the CPU supports its
//! instructions, so only the methods that touch memory are unsafe.

use bytemuck::Pod;

use super::{
    partial,
    product::{GAMMA, PASS_OUTPUTS},
};
use crate::Gf;

/// The size of a cache line on the CPUs that the kernels are tuned for.
pub const CACHE_LINE: usize = 64;

/// The cache to prefetch into.
#[derive(Clone, Copy)]
pub(super) enum Level {
    L1,
    /// For rows of later steps, which would evict the current rows from L1.
    L2,
}

/// Registers of bytes.
pub(super) trait Vectors: Copy {
    type Vector: Pod;

    /// Bytes per vector.
    const BYTES: usize = size_of::<Self::Vector>();

    /// Whether partial loads and stores are as cheap as whole ones.
    const HAS_MASKS: bool = false;

    /// Whether [`store_non_temporal`](Self::store_non_temporal) bypasses the caches.
    const HAS_NON_TEMPORAL_STORES: bool = false;

    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    #[inline(always)]
    fn xor3(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector {
        self.xor(a, self.xor(b, c))
    }

    /// A vector that starts with bytes `HALF..2 * HALF` of `vector`, and goes on with anything.
    /// `HALF` is a power of two below [`BYTES`](Self::BYTES).
    #[inline(always)]
    fn second_half<const HALF: usize>(self, mut vector: Self::Vector) -> Self::Vector {
        bytemuck::bytes_of_mut(&mut vector).copy_within(HALF.., 0);
        vector
    }

    /// Hints that the cache line at `address`, which need not be valid, is needed soon.
    #[inline(always)]
    fn prefetch(self, _address: *const u8, _level: Level) {}

    /// Stores `vector` without bringing its cache line into the caches.
    ///
    /// # Safety
    ///
    /// `target` is aligned and valid for writes, and a fence precedes its next use.
    #[inline(always)]
    unsafe fn store_non_temporal(self, target: *mut Self::Vector, vector: Self::Vector) {
        // SAFETY: the caller's contract is this method's.
        unsafe { target.write(vector) }
    }

    /// Loads `len` bytes into lanes of its own choice. The other lanes may hold anything.
    ///
    /// # Safety
    ///
    /// `0 < len < Self::BYTES`, and `source` is valid for reading `len` bytes.
    #[inline(always)]
    unsafe fn load_partial(self, source: *const u8, len: usize) -> Self::Vector {
        const { assert!(Self::BYTES <= 32, "two words of 16 bytes must cover a partial vector") };
        // SAFETY: the caller's contract is this method's.
        unsafe { partial::load(source, len) }
    }

    /// Stores the lanes that [`load_partial`](Self::load_partial) fills for the same `len`.
    ///
    /// # Safety
    ///
    /// `0 < len < Self::BYTES`, and `target` is valid for writing `len` bytes.
    #[inline(always)]
    unsafe fn store_partial(self, target: *mut u8, len: usize, vector: Self::Vector) {
        // SAFETY: the caller's contract is this method's.
        unsafe { partial::store(target, len, vector) }
    }
}

/// Table look-ups by nibble.
#[cfg(any(
    target_arch = "x86_64",
    target_arch = "aarch64",
    all(target_arch = "wasm32", target_feature = "simd128")
))]
pub(super) trait Shuffles: Vectors {
    /// `table` in every 16-byte lane.
    fn broadcast(self, table: &[u8; 16]) -> Self::Vector;

    /// The low and the high nibble of each byte.
    fn nibbles(self, bytes: Self::Vector) -> [Self::Vector; 2];

    /// The entries of `table` that `nibbles` name, lane by lane.
    fn look_up(self, table: Self::Vector, nibbles: Self::Vector) -> Self::Vector;

    /// Each byte times [`GAMMA`], if there is a faster way than two look-ups.
    #[inline(always)]
    fn times_gamma(self, _bytes: Self::Vector) -> Option<Self::Vector> {
        None
    }
}

/// The register type of a multiplier.
pub(super) type VectorOf<M> = <<M as Multiplier>::Vectors as Vectors>::Vector;

/// A way to multiply each byte of some vectors by one field element.
pub(super) trait Multiplier: Copy {
    type Vectors: Vectors;

    /// Whether to add two terms per iteration, so that one three-way XOR serves both products.
    const TWO_AT_A_TIME: bool = false;

    /// How many outputs to take at a time, of a product that needs several passes.
    const FASTEST_PASS: usize = PASS_OUTPUTS;

    /// Whether multiplying is so cheap that the kernel waits for rows from memory.
    const OUTRUNS_MEMORY: bool = false;

    /// Whether to take care of rows that lie a multiple of 4 KiB apart, and so share one set of the L1
    /// cache at each offset.
    ///
    /// AMD's CPUs before Zen 4 put every prefetched line into L1, where a line from each of twenty such
    /// rows overflows the 8 ways of the set. Their best kernel therefore prefetches one row after
    /// another, which on Zen 3 makes such rows up to 45% faster.
    const AVOIDS_SET_CONFLICTS: bool = false;

    /// Whether the widest blocks need every vector register, so that some loop must spill.
    const IS_SHORT_OF_REGISTERS: bool = false;

    /// Whether a pass has wide blocks. If multiplying is very slow, they gain nothing for their code.
    const HAS_WIDE_BLOCKS: bool = true;

    /// Whether a pass covers its tail with blocks of two vectors.
    const HAS_DOUBLE_BLOCKS: bool = false;

    /// Whether a pass gathers its rows and tables before its wide blocks. That pays if a block has
    /// few bytes, since the look-ups would be repeated for each.
    const GATHERS: bool = true;

    /// A coefficient, in the form that multiplying takes.
    type Table: Copy + 'static;

    fn table(coefficient: Gf) -> &'static Self::Table;

    fn vectors(self) -> Self::Vectors;

    /// A vector, in the form that multiplying takes.
    type Prepared: Pod;

    /// Does the part of a multiplication that does not depend on the coefficient.
    fn prepare(self, vector: VectorOf<Self>) -> Self::Prepared;

    /// `sums + coefficient * terms`.
    fn multiply_add<const U: usize>(
        self,
        coefficient: &Self::Table,
        terms: [Self::Prepared; U],
        sums: [VectorOf<Self>; U],
    ) -> [VectorOf<Self>; U];

    /// `sum + GAMMA * term`.
    #[inline(always)]
    fn add_gamma_times(self, term: VectorOf<Self>, sum: VectorOf<Self>) -> VectorOf<Self> {
        self.multiply_add(Self::table(GAMMA), [self.prepare(term)], [sum])[0]
    }
}
