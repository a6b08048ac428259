//! Where results go: straight into new `bytes`, or into the caller's buffers.

use std::{
    mem::MaybeUninit,
    ops::Range,
    ptr::{self, NonNull},
    slice,
};

use pyo3::{exceptions::PyMemoryError, ffi, prelude::*, types::PyBytes};
use smalld::{Output, Space};

use super::{Buffer, Writable, compute};
use crate::errors::Error;

type Written = Result<(), smalld::Error>;

/// A `bytes` object that has not been zeroed, and that Python code cannot reach yet.
pub struct NewBytes {
    object: Py<PyBytes>,
    content: NonNull<[MaybeUninit<u8>]>,
}

// SAFETY: nothing else refers to the content, so this owns it as a `Box` would.
unsafe impl Send for NewBytes {}
// SAFETY: a shared reference gives no access to the content.
unsafe impl Sync for NewBytes {}

impl NewBytes {
    pub fn new(py: Python<'_>, len: usize) -> PyResult<Self> {
        let no_room = || PyMemoryError::new_err(format!("cannot allocate a result of {len} bytes"));
        let size = isize::try_from(len).map_err(|_| no_room())?;
        // SAFETY: given null, this returns a new reference to uninitialised `bytes`, or fails. The
        // object is a fresh one unless it is empty, and has an address for its content.
        unsafe {
            let object = ffi::PyBytes_FromStringAndSize(ptr::null(), size);
            let object = Bound::from_owned_ptr_or_err(py, object).map_err(|_| no_room())?;
            let start = NonNull::new_unchecked(ffi::PyBytes_AsString(object.as_ptr()));
            let content = NonNull::slice_from_raw_parts(start.cast(), len);
            Ok(Self { object: object.cast_into_unchecked().unbind(), content })
        }
    }

    /// The content, for a call that takes only initialised bytes.
    pub fn zeroed(&mut self) -> &mut [u8] {
        let (start, len) = (self.content.cast::<u8>().as_ptr(), self.content.len());
        // SAFETY: as in `space`, and every byte is initialised before the slice is made.
        unsafe {
            start.write_bytes(0, len);
            slice::from_raw_parts_mut(start, len)
        }
    }

    /// Call this only after all of it has been written: by `zeroed`, or by the codec, which has
    /// accepted it as an output.
    pub fn written(self) -> Py<PyBytes> {
        self.object
    }
}

impl Output for NewBytes {
    fn space(&mut self) -> Space<'_> {
        // SAFETY: `object` keeps the content alive, and nothing else refers to it.
        Space::Uninit(unsafe { self.content.as_mut() })
    }
}

/// New `bytes` of these `lens`. If `write` succeeds, it must have written all of each.
pub fn new_bytes<T: Send>(
    py: Python<'_>,
    lens: impl IntoIterator<Item = usize>,
    write: impl FnOnce(&mut [Space<'_>]) -> Result<T, smalld::Error> + Send,
) -> PyResult<(Vec<Py<PyBytes>>, T)> {
    let outputs = lens.into_iter().map(|len| NewBytes::new(py, len));
    let mut outputs = outputs.collect::<PyResult<Vec<_>>>()?;
    let mut spaces: Vec<_> = outputs.iter_mut().map(Output::space).collect();
    let result = compute(py, || write(&mut spaces))?;
    Ok((outputs.into_iter().map(NewBytes::written).collect(), result))
}

/// `PyBytes::new`, but without its panic when memory runs out.
pub fn copy_to_bytes(py: Python<'_>, bytes: &[u8]) -> PyResult<Py<PyBytes>> {
    let mut copy = NewBytes::new(py, bytes.len())?;
    // SAFETY: as in `space`.
    let content = unsafe { copy.content.as_mut() };
    for (target, &byte) in content.iter_mut().zip(bytes) {
        target.write(byte);
    }
    Ok(copy.written())
}

/// Lends the caller's `outputs` to `write`, unless one overlaps another or any of the call's `inputs`.
pub fn overwrite<'a>(
    py: Python<'_>,
    mut outputs: Vec<Writable>,
    inputs: impl IntoIterator<Item = &'a Buffer>,
    write: impl FnOnce(Vec<&mut [u8]>) -> Written + Send,
) -> PyResult<()> {
    let mut taken: Vec<_> = inputs.into_iter().map(Buffer::addresses).collect();
    for (index, output) in outputs.iter().enumerate() {
        let addresses = output.addresses();
        if taken.iter().any(|other| overlap(other, &addresses)) {
            return Err(Error::new_err(format!("output {index} overlaps another buffer")));
        }
        taken.push(addresses);
    }
    // SAFETY: each output has just been found apart from all other buffers.
    let slices = outputs.iter_mut().map(|output| unsafe { output.bytes() }).collect();
    compute(py, || write(slices))
}

fn overlap(one: &Range<usize>, other: &Range<usize>) -> bool {
    one.start.max(other.start) < one.end.min(other.end)
}

/// Writes to the caller's `outputs` if there are any, or else returns new `bytes` of these `lens`.
pub fn write_to<'a>(
    py: Python<'_>,
    outputs: Option<impl Into<Vec<Writable>>>,
    lens: impl IntoIterator<Item = usize>,
    inputs: impl IntoIterator<Item = &'a Buffer>,
    write: impl FnOnce(&mut [Space<'_>]) -> Written + Send,
) -> PyResult<Option<Vec<Py<PyBytes>>>> {
    let Some(outputs) = outputs else {
        let (written, ()) = new_bytes(py, lens, write)?;
        return Ok(Some(written));
    };
    overwrite(py, outputs.into(), inputs, |slices| {
        write(&mut Vec::from_iter(slices.into_iter().map(Space::Bytes)))
    })?;
    Ok(None)
}
