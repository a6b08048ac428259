//! From C's pointers to references, with every check that can be made.
//!
//! The unsafe functions need each pointer to be null or valid, for `'a`, for what its type and
//! count say.

use std::{
    alloc::Layout,
    borrow::Cow,
    ffi::{CStr, c_char},
    mem::MaybeUninit,
    ops::Range,
    ptr, slice,
};

use crate::boundary::status::{
    Failure, Result, SMALLD_ERROR_LENGTH, SMALLD_ERROR_POINTER, guard, smalld_status,
};

/// The addresses of `count` items at `pointer`, if they could be an array.
pub(crate) fn span<T>(name: &str, pointer: *const T, count: usize) -> Result<Range<usize>> {
    if count == 0 {
        return Ok(0..0);
    }
    if pointer.is_null() {
        return Err(Failure(SMALLD_ERROR_POINTER, format!("{name} is null")));
    }
    if !pointer.is_aligned() {
        return Err(Failure(SMALLD_ERROR_POINTER, format!("{name} is misaligned")));
    }
    let too_long = || Failure(SMALLD_ERROR_LENGTH, format!("{name} cannot be {count} long"));
    let bytes = Layout::array::<T>(count).map_err(|_| too_long())?.size();
    let end = pointer.addr().checked_add(bytes).ok_or_else(too_long)?;
    Ok(pointer.addr()..end)
}

/// A C string. Bytes that are not UTF-8 are replaced, and so end up in an error's message.
pub(crate) unsafe fn string<'a>(name: &str, pointer: *const c_char) -> Result<Cow<'a, str>> {
    span(name, pointer, 1)?;
    // SAFETY: it is not null, and the caller guarantees that a zero ends it.
    Ok(unsafe { CStr::from_ptr(pointer) }.to_string_lossy())
}

pub(crate) unsafe fn array<'a, T>(name: &str, pointer: *const T, count: usize) -> Result<&'a [T]> {
    span(name, pointer, count)?;
    // SAFETY: the pointer has passed the checks, and the caller guarantees that it is valid.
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

/// Stores `values` in an array with room for `capacity`, which may be uninitialised.
pub(crate) unsafe fn put_all<T: Copy>(
    name: &str,
    array: *mut T,
    capacity: usize,
    values: &[T],
) -> Result<()> {
    // SAFETY: the caller's contract is that of `put_each`.
    unsafe { put_each(name, array, capacity, values.iter().copied()) }
}

/// As [`put_all`], for values that are made one at a time.
pub(crate) unsafe fn put_each<T: Copy>(
    name: &str,
    array: *mut T,
    capacity: usize,
    values: impl ExactSizeIterator<Item = T>,
) -> Result<()> {
    let count = values.len();
    if capacity < count {
        let message = format!("there are {count} {name}, but room for {capacity}");
        return Err(Failure(SMALLD_ERROR_LENGTH, message));
    }
    // SAFETY: the array has room for `count`, and is taken as uninitialised.
    let targets = unsafe { array_mut(name, array.cast::<MaybeUninit<T>>(), count) }?;
    for (target, value) in targets.iter_mut().zip(values) {
        target.write(value);
    }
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
