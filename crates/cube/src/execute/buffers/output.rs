//! Memory to write results to, which need not be cleared first.
//!
//! A [`Space`] turns from `Uninit` to `Bytes` when all of it has been written. Safe code cannot
//! fake that, since a `&mut [u8]` to some memory proves that it is initialised.

use std::mem::{self, MaybeUninit};

use crate::error::{Error, Result};

/// A buffer that a result is written to: a `Vec<u8>`, a `&mut [u8]`, or anything else that is
/// `AsMut<[u8]>`.
pub trait Output {
    #[doc(hidden)]
    fn space(&mut self) -> Space<'_>;
}

/// An output's bytes. New allocations and buffers from C are not initialised, and so cannot be a
/// `&mut [u8]`.
#[doc(hidden)]
pub enum Space<'a> {
    Bytes(&'a mut [u8]),
    Uninit(&'a mut [MaybeUninit<u8>]),
}

impl<'a> Space<'a> {
    pub(crate) fn len(&self) -> usize {
        self.extent().len
    }

    /// Its bytes, if they are known to be initialised.
    pub(crate) fn written(&self) -> Option<&[u8]> {
        match self {
            Self::Bytes(bytes) => Some(bytes),
            Self::Uninit(_) => None,
        }
    }

    /// Fills it with zeros, after which it may be read.
    pub(crate) fn cleared(self) -> &'a mut [u8] {
        match self {
            Self::Bytes(bytes) => {
                bytes.fill(0);
                bytes
            }
            Self::Uninit(bytes) => {
                bytes.fill(MaybeUninit::new(0));
                // SAFETY: every byte has just been written.
                unsafe { assume_initialised(bytes) }
            }
        }
    }

    /// Fills it with `source`, and what is left with zeros. Panics if it is too short.
    pub(crate) fn fill_from(&mut self, source: &[u8]) {
        let (mut start, rest) = self.reborrow().split_at(source.len());
        start.write_at(0, source);
        rest.cleared();
        // SAFETY: both parts have just been written.
        unsafe { self.assume_written() };
    }

    /// Lets `write` fill it as pieces of `piece_len` bytes, the last perhaps shorter. Panics if that
    /// succeeds and yet leaves one unwritten.
    pub(crate) fn fill_in_pieces(
        &mut self,
        piece_len: usize,
        write: impl FnOnce(&mut [Space<'_>]) -> Result<()>,
    ) -> Result<()> {
        let mut pieces = Vec::new();
        let mut rest = self.reborrow();
        while rest.len() > 0 {
            assert!(piece_len > 0, "empty pieces cover nothing");
            let len = piece_len.min(rest.len());
            let (piece, after) = rest.split_at(len);
            pieces.push(piece);
            rest = after;
        }
        write_all(pieces, write)?;
        // SAFETY: the pieces cover it, and `write_all` has checked each.
        unsafe { self.assume_written() };
        Ok(())
    }

    pub(super) fn write_at(&mut self, offset: usize, source: &[u8]) {
        let place = offset..offset + source.len();
        match self {
            Self::Bytes(bytes) => bytes[place].copy_from_slice(source),
            Self::Uninit(bytes) => {
                for (target, &byte) in bytes[place].iter_mut().zip(source) {
                    target.write(byte);
                }
            }
        }
    }

    pub(super) fn reborrow(&mut self) -> Space<'_> {
        match self {
            Self::Bytes(bytes) => Space::Bytes(bytes),
            Self::Uninit(bytes) => Space::Uninit(bytes),
        }
    }

    /// # Safety
    ///
    /// All of its bytes have been written.
    pub(super) unsafe fn assume_written(&mut self) {
        if let Self::Uninit(bytes) = self {
            // SAFETY: the caller vouches for that.
            *self = Self::Bytes(unsafe { assume_initialised(mem::take(bytes)) });
        }
    }

    fn split_at(self, len: usize) -> (Self, Self) {
        match self {
            Self::Bytes(bytes) => {
                let (start, rest) = bytes.split_at_mut(len);
                (Self::Bytes(start), Self::Bytes(rest))
            }
            Self::Uninit(bytes) => {
                let (start, rest) = bytes.split_at_mut(len);
                (Self::Uninit(start), Self::Uninit(rest))
            }
        }
    }

    fn extent(&self) -> Extent {
        match self {
            Self::Bytes(bytes) => Extent { address: bytes.as_ptr().addr(), len: bytes.len() },
            Self::Uninit(bytes) => Extent { address: bytes.as_ptr().addr(), len: bytes.len() },
        }
    }
}

/// The standard library has this from Rust 1.93 on.
///
/// # Safety
///
/// All of `bytes` have been written.
unsafe fn assume_initialised(bytes: &mut [MaybeUninit<u8>]) -> &mut [u8] {
    // SAFETY: both types have one layout, and the caller vouches for the content.
    unsafe { std::slice::from_raw_parts_mut(bytes.as_mut_ptr().cast(), bytes.len()) }
}

/// Where a buffer lies.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Extent {
    address: usize,
    len: usize,
}

/// New vectors of these `lens`, which `write` fills. Panics if that succeeds and yet leaves one
/// unwritten.
pub(crate) fn new_vectors(
    lens: &[usize],
    write: impl FnOnce(&mut [Space<'_>]) -> Result<()>,
) -> Result<Vec<Vec<u8>>> {
    let mut vectors = vec![Vec::new(); lens.len()];
    for (vector, &len) in vectors.iter_mut().zip(lens) {
        // With short shards, no input buffer bounds `len`, so the allocation may fail.
        vector.try_reserve_exact(len).map_err(|_| Error::OutOfMemory { len })?;
    }
    let spare = vectors.iter_mut().map(Vec::spare_capacity_mut);
    let buffers = spare.zip(lens).map(|(spare, &len)| Space::Uninit(&mut spare[..len]));
    write_all(buffers.collect(), write)?;
    for (vector, &len) in vectors.iter_mut().zip(lens) {
        // SAFETY: it has the capacity, and `write_all` has checked that these bytes are written.
        unsafe { vector.set_len(len) };
    }
    Ok(vectors)
}

/// Fills `buffers` side by side from their starts. Each step has a length, and `write` is given that
/// much of every buffer.
///
/// # Panics
///
/// If the steps do not add up to the length of each buffer, or `write` leaves a piece unwritten.
pub(crate) fn fill_in_steps<T>(
    buffers: &mut [Space<'_>],
    steps: impl IntoIterator<Item = (usize, T)>,
    mut write: impl FnMut(T, &mut [Space<'_>]) -> Result<()>,
) -> Result<()> {
    let mut rests: Vec<_> = buffers.iter_mut().map(Space::reborrow).collect();
    for (len, step) in steps {
        let pieces;
        (pieces, rests) = rests.into_iter().map(|rest| rest.split_at(len)).unzip();
        write_all(pieces, |pieces| write(step, pieces))?;
    }
    assert!(rests.iter().all(|rest| rest.len() == 0), "the steps cover every buffer");
    for buffer in buffers {
        // SAFETY: the pieces cover it, and `write_all` has checked each.
        unsafe { buffer.assume_written() };
    }
    Ok(())
}

/// If this returns `Ok`, the memory of all `buffers` is initialised, whatever `write` does.
fn write_all(
    mut buffers: Vec<Space<'_>>,
    write: impl FnOnce(&mut [Space<'_>]) -> Result<()>,
) -> Result<()> {
    let extents: Vec<_> = buffers.iter().map(Space::extent).collect();
    write(&mut buffers)?;
    for (buffer, extent) in buffers.iter().zip(extents) {
        assert!(buffer.written().is_some() && buffer.extent() == extent, "an output is unwritten");
    }
    Ok(())
}

impl Default for Space<'_> {
    fn default() -> Self {
        Self::Bytes(&mut [])
    }
}

impl<T: AsMut<[u8]> + ?Sized> Output for T {
    fn space(&mut self) -> Space<'_> {
        Space::Bytes(self.as_mut())
    }
}

impl Output for Space<'_> {
    fn space(&mut self) -> Space<'_> {
        self.reborrow()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn new_vector(write: impl FnOnce(&mut Space<'_>)) -> Vec<u8> {
        let filled = new_vectors(&[5], |buffers| {
            write(&mut buffers[0]);
            Ok(())
        });
        filled.unwrap().concat()
    }

    #[test]
    fn pieces_cover_their_buffer() {
        let filled = new_vector(|buffer| {
            let write = |pieces: &mut [Space<'_>]| {
                pieces.iter_mut().for_each(|piece| piece.fill_from(&[7]));
                Ok(())
            };
            buffer.fill_in_pieces(2, write).unwrap();
        });
        assert_eq!(filled, [7, 0, 7, 0, 7]);
    }

    #[test]
    #[should_panic(expected = "unwritten")]
    fn a_vector_that_is_partly_written_is_refused() {
        new_vector(|buffer| buffer.write_at(0, &[7]));
    }

    #[test]
    #[should_panic(expected = "unwritten")]
    fn other_memory_does_not_pass_for_the_vector() {
        new_vector(|buffer| *buffer = Space::Bytes(vec![0; 5].leak()));
    }
}
