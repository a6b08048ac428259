//! Loads and stores of less than one vector, for instruction sets without masks.
//!
//! Two words cover any length from one word to two: one at the start, and one that ends with the
//! bytes and so overlaps the first. Some bytes are then in the vector twice. That is harmless,
//! since every lane is computed on its own, and a store puts each lane back where it came from.

use std::slice;

use bytemuck::Pod;

/// # Safety
///
/// `len` is at least 1 and less than a vector, and `source` is valid for reading `len` bytes.
#[inline(always)]
pub(super) unsafe fn load<V: Pod>(source: *const u8, len: usize) -> V {
    // SAFETY: each arm takes words of at most `len` bytes.
    unsafe {
        match len {
            16.. if size_of::<V>() > 16 => load_ends::<V, [u64; 2]>(source, len),
            8.. if size_of::<V>() > 8 => load_ends::<V, u64>(source, len),
            4.. => load_ends::<V, u32>(source, len),
            2.. => load_ends::<V, u16>(source, len),
            _ => load_ends::<V, u8>(source, 1),
        }
    }
}

/// Stores a vector whose lanes lie as [`load`] puts them for the same `len`.
///
/// # Safety
///
/// `len` is at least 1 and less than a vector, and `target` is valid for writing `len` bytes.
#[inline(always)]
pub(super) unsafe fn store<V: Pod>(target: *mut u8, len: usize, vector: V) {
    // SAFETY: each arm takes words of at most `len` bytes.
    unsafe {
        match len {
            16.. if size_of::<V>() > 16 => store_ends::<V, [u64; 2]>(target, len, vector),
            8.. if size_of::<V>() > 8 => store_ends::<V, u64>(target, len, vector),
            4.. => store_ends::<V, u32>(target, len, vector),
            2.. => store_ends::<V, u16>(target, len, vector),
            _ => store_ends::<V, u8>(target, 1, vector),
        }
    }
}

/// # Safety
///
/// `source` is valid for reading `len` bytes, which are at least one word.
#[inline(always)]
unsafe fn load_ends<V: Pod, Word: Pod>(source: *const u8, len: usize) -> V {
    let mut vector = V::zeroed();
    let words: &mut [Word] = bytemuck::cast_slice_mut(slice::from_mut(&mut vector));
    // SAFETY: both words lie within `len` bytes.
    unsafe {
        words[0] = source.cast::<Word>().read_unaligned();
        words[1] = source.add(len - size_of::<Word>()).cast::<Word>().read_unaligned();
    }
    vector
}

/// # Safety
///
/// `target` is valid for writing `len` bytes, which are at least one word.
#[inline(always)]
unsafe fn store_ends<V: Pod, Word: Pod>(target: *mut u8, len: usize, vector: V) {
    let words: &[Word] = bytemuck::cast_slice(slice::from_ref(&vector));
    // SAFETY: both words lie within `len` bytes.
    unsafe {
        target.add(len - size_of::<Word>()).cast::<Word>().write_unaligned(words[1]);
        target.cast::<Word>().write_unaligned(words[0]);
    }
}
