//! The caller's buffers as plain slices, without allocating.
//!
//! `AsRef` and `AsMut` may answer differently each time, so each buffer is asked once.

use crate::{
    Params,
    error::{Result, check_count, check_len},
};

/// One slice per buffer, then empty ones.
pub(crate) type Slices<T> = [T; Params::MAX_SHARDS];

/// Checks that there are `count` buffers, and that buffer `i` has `len(i)` bytes.
pub(crate) fn shared<'a>(
    what: &'static str,
    buffers: &'a [impl AsRef<[u8]>],
    count: usize,
    len: impl Fn(usize) -> usize,
) -> Result<Slices<&'a [u8]>> {
    collect(what, buffers.iter().map(AsRef::as_ref), count, len)
}

/// As [`shared`], for buffers to write.
pub(crate) fn exclusive<'a>(
    what: &'static str,
    buffers: &'a mut [impl AsMut<[u8]>],
    count: usize,
    len: impl Fn(usize) -> usize,
) -> Result<Slices<&'a mut [u8]>> {
    collect(what, buffers.iter_mut().map(AsMut::as_mut), count, len)
}

/// The length of the first buffer, which the others must then match.
pub(crate) fn first_len(buffers: &mut [impl AsMut<[u8]>]) -> usize {
    buffers.first_mut().map_or(0, |buffer| buffer.as_mut().len())
}

fn collect<T: AsRef<[u8]> + Default>(
    what: &'static str,
    buffers: impl ExactSizeIterator<Item = T>,
    count: usize,
    len: impl Fn(usize) -> usize,
) -> Result<Slices<T>> {
    check_count(what, count, buffers.len())?;
    let mut slices: Slices<T> = std::array::from_fn(|_| T::default());
    for (index, buffer) in buffers.enumerate() {
        check_len(what, index, len(index), buffer.as_ref().len())?;
        slices[index] = buffer;
    }
    Ok(slices)
}
