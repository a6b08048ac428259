//! The caller's bytes as slices, once no output is found to overlap another buffer.
//!
//! The unsafe functions need each pointer to be null or valid, for `'a`, for what its type and
//! count say.

use std::ops::Range;

use arrayvec::ArrayVec;
use smalld::Space;

use crate::boundary::{
    arguments::{array, array_mut, span},
    status::{Failure, Result, SMALLD_ERROR_LENGTH, SMALLD_ERROR_POINTER},
};

/// No code has more shards.
pub const SMALLD_MAX_SHARDS: usize = 256;
const _: () = assert!(SMALLD_MAX_SHARDS == smalld::Params::MAX_FOREIGN_SHARDS);

/// Bytes to read.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct smalld_input {
    /// The first byte.
    pub data: *const u8,
    /// The number of bytes.
    pub len: usize,
}

/// Bytes to write.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct smalld_output {
    /// The first byte.
    pub data: *mut u8,
    /// The number of bytes.
    pub len: usize,
}

/// An item for each of some shards.
pub(crate) type List<T> = ArrayVec<T, SMALLD_MAX_SHARDS>;

/// A list as C gives it: its first item, and their number.
pub(crate) type Listed<T> = (*const T, usize);

/// Buffers that are only read.
pub(crate) unsafe fn readable<'a>(inputs: Listed<smalld_input>) -> Result<List<&'a [u8]>> {
    // SAFETY: the caller guarantees that the list and each buffer are valid.
    unsafe {
        let inputs = list("the list of inputs", inputs)?;
        inputs.iter().map(|input| array("an input", input.data, input.len)).collect()
    }
}

/// A call's inputs and outputs.
pub(crate) unsafe fn buffers<'a>(
    inputs: Listed<smalld_input>,
    outputs: Listed<smalld_output>,
) -> Result<(List<&'a [u8]>, List<Space<'a>>)> {
    // SAFETY: the caller's contract is that of these two.
    unsafe {
        let inputs = readable(inputs)?;
        let outputs = writable(outputs, &[&inputs])?;
        Ok((inputs, outputs))
    }
}

/// Buffers to write. `inputs` must have all other buffers of the call.
pub(crate) unsafe fn writable<'a>(
    outputs: Listed<smalld_output>,
    inputs: &[&[&[u8]]],
) -> Result<List<Space<'a>>> {
    // The list is copied, in case it lies within an output.
    // SAFETY: the caller guarantees that the list is valid.
    let outputs: List<_> =
        unsafe { list("the list of outputs", outputs) }?.iter().copied().collect();

    let mut written = List::new();
    for (index, output) in outputs.iter().enumerate() {
        let addresses = span("an output", output.data, output.len)?;
        let read = inputs.iter().copied().flatten().map(|input| addresses_of(input));
        check_apart(index, &addresses, read.chain(written.iter().cloned()))?;
        written.push(addresses);
    }

    // SAFETY: the caller guarantees that each buffer is valid, and none overlaps another.
    let bytes =
        |output: &smalld_output| unsafe { array_mut("an output", output.data.cast(), output.len) };
    outputs.iter().map(|output| bytes(output).map(Space::Uninit)).collect()
}

/// A list with at most an item for each shard.
pub(crate) unsafe fn list<'a, T>(name: &str, (first, count): Listed<T>) -> Result<&'a [T]> {
    if count > SMALLD_MAX_SHARDS {
        let message = format!("{count} buffers are more than any code has shards");
        return Err(Failure(SMALLD_ERROR_LENGTH, message));
    }
    // SAFETY: the caller's contract is that of `array`.
    unsafe { array(name, first, count) }
}

fn addresses_of(bytes: &[u8]) -> Range<usize> {
    let Range { start, end } = bytes.as_ptr_range();
    start.addr()..end.addr()
}

/// Refuses output number `index` if it shares an address with any of the `others`.
pub(crate) fn check_apart(
    index: usize,
    output: &Range<usize>,
    others: impl IntoIterator<Item = Range<usize>>,
) -> Result<()> {
    let overlaps = |other: Range<usize>| other.start.max(output.start) < other.end.min(output.end);
    if others.into_iter().any(overlaps) {
        return Err(Failure(
            SMALLD_ERROR_POINTER,
            format!("output {index} overlaps another buffer"),
        ));
    }
    Ok(())
}

/// Every byte of `space` must be initialised.
pub(crate) unsafe fn initialised(space: Space<'_>) -> &mut [u8] {
    match space {
        Space::Bytes(bytes) => bytes,
        // SAFETY: the caller's contract is this method's.
        Space::Uninit(bytes) => unsafe {
            std::slice::from_raw_parts_mut(bytes.as_mut_ptr().cast(), bytes.len())
        },
    }
}
