//! Memory to write results to.

use std::mem::MaybeUninit;

/// A buffer that a result is written to: a `Vec<u8>`, a `&mut [u8]`, or anything else that is
/// `AsMut<[u8]>`.
pub trait Output {
    #[doc(hidden)]
    fn space(&mut self) -> Space<'_>;
}

/// An output's bytes. Those from C need not be initialised, and so cannot be a `&mut [u8]`.
#[doc(hidden)]
pub enum Space<'a> {
    Bytes(&'a mut [u8]),
    Uninit(&'a mut [MaybeUninit<u8>]),
}

impl<'a> Space<'a> {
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
                unsafe { bytes.assume_init_mut() }
            }
        }
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Bytes(bytes) => bytes.len(),
            Self::Uninit(bytes) => bytes.len(),
        }
    }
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
        match self {
            Self::Bytes(bytes) => Space::Bytes(bytes),
            Self::Uninit(bytes) => Space::Uninit(bytes),
        }
    }
}
