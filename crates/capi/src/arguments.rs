//! From C's pointers to references, with every check that can be made.
//!
//! The unsafe functions need each pointer to be null or valid, for `'a`, for what its type and
//! count say.

use std::{ops::Range, ptr, slice};

use arrayvec::ArrayVec;
use smalld::{Params, Space};

use crate::status::{
    Failure, Result, SMALLD_ERROR_LENGTH, SMALLD_ERROR_POINTER, guard, smalld_status,
};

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

pub(crate) type List<T> = ArrayVec<T, { Params::MAX_SHARDS }>;

/// Inputs and outputs.
type Buffers<'a> = (List<&'a [u8]>, List<Space<'a>>);

/// The addresses of `count` items at `pointer`, if they could be an array.
fn span<T>(name: &str, pointer: *const T, count: usize) -> Result<Range<usize>> {
    let bytes = count.checked_mul(size_of::<T>()).filter(|&bytes| isize::try_from(bytes).is_ok());
    match bytes.and_then(|bytes| pointer.addr().checked_add(bytes)) {
        _ if count == 0 => Ok(0..0),
        _ if pointer.is_null() => Err(Failure(SMALLD_ERROR_POINTER, format!("{name} is null"))),
        _ if !pointer.is_aligned() => {
            Err(Failure(SMALLD_ERROR_POINTER, format!("{name} is misaligned")))
        }
        None => Err(Failure(SMALLD_ERROR_LENGTH, format!("{name} cannot be {count} long"))),
        Some(end) => Ok(pointer.addr()..end),
    }
}

pub(crate) unsafe fn array<'a, T>(name: &str, pointer: *const T, count: usize) -> Result<&'a [T]> {
    span(name, pointer, count)?;
    // SAFETY: the pointer has passed the checks, and the caller vouches for the rest.
    Ok(if count == 0 { &[] } else { unsafe { slice::from_raw_parts(pointer, count) } })
}

pub(crate) unsafe fn array_mut<'a, T>(
    name: &str,
    pointer: *mut T,
    count: usize,
) -> Result<&'a mut [T]> {
    span(name, pointer, count)?;
    // SAFETY: as in `array`.
    Ok(if count == 0 { &mut [] } else { unsafe { slice::from_raw_parts_mut(pointer, count) } })
}

pub(crate) unsafe fn handle<'a, T>(name: &str, pointer: *const T) -> Result<&'a T> {
    // SAFETY: the caller's contract is this function's.
    unsafe { Ok(&array(name, pointer, 1)?[0]) }
}

pub(crate) unsafe fn handle_mut<'a, T>(name: &str, pointer: *mut T) -> Result<&'a mut T> {
    // SAFETY: the caller's contract is this function's.
    unsafe { Ok(&mut array_mut(name, pointer, 1)?[0]) }
}

/// Stores a result. The place may be uninitialised.
pub(crate) unsafe fn put<T: Copy>(name: &str, place: *mut T, value: T) -> Result<()> {
    span(name, place, 1)?;
    // SAFETY: as in `array`.
    unsafe { place.write(value) };
    Ok(())
}

/// The body of a constructor.
pub(crate) unsafe fn construct<T>(
    name: &str,
    place: *mut *mut T,
    make: impl FnOnce() -> Result<T>,
) -> smalld_status {
    // SAFETY: the caller's contract is that of `put`.
    guard(|| unsafe {
        put(name, place, ptr::null_mut())?;
        put(name, place, Box::into_raw(Box::new(make()?)))
    })
}

/// Takes back a handle from [`construct`], which must not be used again.
pub(crate) unsafe fn reclaim<T>(handle: *mut T) -> Option<Box<T>> {
    // SAFETY: a handle that is not null came from `Box::into_raw`.
    (!handle.is_null()).then(|| unsafe { Box::from_raw(handle) })
}

/// A call's buffers, once no output is found to overlap another buffer.
pub(crate) unsafe fn buffers<'a>(
    (inputs, input_count): (*const smalld_input, usize),
    (outputs, output_count): (*const smalld_output, usize),
) -> Result<Buffers<'a>> {
    let count = input_count.max(output_count);
    if count > Params::MAX_SHARDS {
        return Err(Failure(
            SMALLD_ERROR_LENGTH,
            format!("{count} buffers are more than any code has shards"),
        ));
    }
    // The lists are copied, in case they lie within an output.
    // SAFETY: the caller vouches for the lists.
    let (inputs, outputs): (List<_>, List<_>) = unsafe {
        (
            array("the list of inputs", inputs, input_count)?.iter().copied().collect(),
            array("the list of outputs", outputs, output_count)?.iter().copied().collect(),
        )
    };
    let read =
        inputs.iter().map(|it| span("an input", it.data, it.len)).collect::<Result<List<_>>>()?;
    let written =
        outputs.iter().map(|it| span("an output", it.data, it.len)).collect::<Result<List<_>>>()?;
    for (index, output) in written.iter().enumerate() {
        check_apart(index, output, read.iter().chain(&written[..index]))?;
    }
    // SAFETY: the caller vouches for each buffer, and the outputs overlap nothing.
    unsafe {
        Ok((
            inputs.iter().map(|it| array("an input", it.data, it.len)).collect::<Result<_>>()?,
            outputs
                .iter()
                .map(|it| array_mut("an output", it.data.cast(), it.len).map(Space::Uninit))
                .collect::<Result<_>>()?,
        ))
    }
}

pub(crate) const NO_INPUTS: (*const smalld_input, usize) = (ptr::null(), 0);
pub(crate) const NO_OUTPUTS: (*const smalld_output, usize) = (ptr::null(), 0);

pub(crate) fn check_apart<'a>(
    index: usize,
    output: &Range<usize>,
    mut others: impl Iterator<Item = &'a Range<usize>>,
) -> Result<()> {
    match others.any(|other| other.start.max(output.start) < other.end.min(output.end)) {
        true => {
            Err(Failure(SMALLD_ERROR_POINTER, format!("output {index} overlaps another buffer")))
        }
        false => Ok(()),
    }
}

/// Every byte of `space` must be initialised.
pub(crate) unsafe fn initialised(space: Space<'_>) -> &mut [u8] {
    match space {
        Space::Bytes(bytes) => bytes,
        // SAFETY: the caller's contract is this method's.
        Space::Uninit(bytes) => unsafe { bytes.assume_init_mut() },
    }
}
