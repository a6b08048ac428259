//! The caller's buffers as plain slices, without allocating.
//!
//! `AsRef` and `AsMut` may answer differently each time, so it is the slices that are checked.

use arrayvec::ArrayVec;

use crate::{
    Params,
    error::{Result, check_count, check_len},
    execute::{Output, Space},
};

/// At most one slice for each shard.
pub(crate) type Slices<T> = ArrayVec<T, { Params::MAX_FOREIGN_SHARDS }>;

/// Checks that there are `count` buffers, and that buffer `i` has `len(i)` bytes.
pub(crate) fn shared<'a>(
    what: &'static str,
    buffers: &'a [impl AsRef<[u8]>],
    count: usize,
    len: impl Fn(usize) -> usize,
) -> Result<Slices<&'a [u8]>> {
    collect(what, buffers.iter().map(AsRef::as_ref), count, len, |it| it.len())
}

/// As [`shared`], for buffers to write.
pub(crate) fn exclusive<'a>(
    what: &'static str,
    buffers: &'a mut [impl AsMut<[u8]>],
    count: usize,
    len: impl Fn(usize) -> usize,
) -> Result<Slices<&'a mut [u8]>> {
    collect(what, buffers.iter_mut().map(AsMut::as_mut), count, len, |it| it.len())
}

/// As [`exclusive`], for buffers that are only written.
pub(crate) fn spaces<'a>(
    what: &'static str,
    buffers: &'a mut [impl Output],
    count: usize,
    len: impl Fn(usize) -> usize,
) -> Result<Slices<Space<'a>>> {
    collect(what, buffers.iter_mut().map(Output::space), count, len, Space::len)
}

/// The length of the first buffer, which the others must then match.
pub(crate) fn first_len(buffers: &mut [impl Output]) -> usize {
    buffers.first_mut().map_or(0, |buffer| buffer.space().len())
}

#[inline]
fn collect<T>(
    what: &'static str,
    buffers: impl ExactSizeIterator<Item = T>,
    count: usize,
    len: impl Fn(usize) -> usize,
    len_of: impl Fn(&T) -> usize,
) -> Result<Slices<T>> {
    check_count(what, count, buffers.len())?;
    let mut slices = Slices::new();
    for (index, buffer) in buffers.enumerate() {
        check_len(what, index, len(index), len_of(&buffer))?;
        slices.push(buffer);
    }
    Ok(slices)
}
