//! The caller's buffers, held for the length of a call.
//!
//! As with `hashlib` and `readinto`, it is up to the caller not to use them from another thread
//! meanwhile.

use std::{
    ffi::{CStr, c_char, c_int},
    ops::Range,
    slice,
};

use pyo3::{
    exceptions::{PyBufferError, PyTypeError},
    ffi,
    prelude::*,
    types::PyMemoryView,
};

use super::format::has_pointers;

/// An exported buffer of plain data. Its owner may neither free nor move the bytes while it lives.
///
/// It is boxed because an exporter may point into it. PyO3's own type refuses scalars, and the
/// arrays of `ctypes`.
struct View(Box<ffi::Py_buffer>);

// SAFETY: the fields never change, and it is released only while attached to the interpreter.
unsafe impl Send for View {}
// SAFETY: as for `Send`.
unsafe impl Sync for View {}

impl View {
    /// `access` is `PyBUF_WRITABLE`, or `PyBUF_SIMPLE` to read.
    fn new(object: &Bound<'_, PyAny>, access: c_int) -> PyResult<Self> {
        let view = match Self::export(object, access | ffi::PyBUF_FULL_RO) {
            Ok(view) => view,
            // NumPy has no format for dates, and exports them only if none is asked for.
            Err(_) if is_plain_numpy_array(object) => Self::export(object, access)?,
            Err(error) => return Err(error),
        };
        if has_pointers(view.format().to_bytes()) {
            return Err(PyTypeError::new_err(format!(
                "a buffer of format {:?} holds pointers, not the data that they point to",
                view.format()
            )));
        }
        Ok(view)
    }

    fn export(object: &Bound<'_, PyAny>, flags: c_int) -> PyResult<Self> {
        let mut view = Box::new(ffi::Py_buffer::new());
        // SAFETY: both pointers are valid, and `object` proves that this thread is attached.
        match unsafe { ffi::PyObject_GetBuffer(object.as_ptr(), &raw mut *view, flags) } {
            0 => Ok(Self(view)),
            _ => Err(PyErr::fetch(object.py())),
        }
    }

    fn format(&self) -> &CStr {
        if self.0.format.is_null() {
            return c"B";
        }
        // SAFETY: a format is a C string that lasts as long as its view.
        unsafe { CStr::from_ptr(self.0.format) }
    }

    /// `order` is `C` for rows first, or `F` for columns first.
    fn is_contiguous(&self, order: u8) -> bool {
        // SAFETY: the view is filled in, and this only reads it.
        unsafe { ffi::PyBuffer_IsContiguous(&raw const *self.0, order as c_char) == 1 }
    }

    fn len(&self) -> usize {
        self.0.len as usize
    }

    fn addresses(&self) -> Range<usize> {
        self.0.buf.addr()..self.0.buf.addr() + self.len()
    }
}

impl Drop for View {
    fn drop(&mut self) {
        // SAFETY: the view was exported, and is released once.
        Python::attach(|_| unsafe { ffi::PyBuffer_Release(&raw mut *self.0) });
    }
}

fn is_plain_numpy_array(object: &Bound<'_, PyAny>) -> bool {
    let has_objects = || object.getattr("dtype")?.getattr("hasobject")?.is_truthy();
    matches!(has_objects(), Ok(false))
}

/// The bytes of any contiguous buffer of plain data, in the order in which `bytes` would give them.
pub struct Buffer(View);

impl Buffer {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether it has one dimension, and its items are unsigned bytes.
    pub fn is_row_of_bytes(&self) -> bool {
        let is_bytes = matches!(self.0.format().to_bytes(), [b'B' | b'c'] | [_, b'B' | b'c']);
        self.0.0.ndim == 1 && self.0.0.itemsize == 1 && is_bytes
    }

    pub(super) fn addresses(&self) -> Range<usize> {
        self.0.addresses()
    }
}

impl FromPyObject<'_, '_> for Buffer {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let view = View::new(&object, ffi::PyBUF_SIMPLE)?;
        if view.is_contiguous(b'C') {
            Ok(Self(view))
        } else if view.is_contiguous(b'F') {
            // Taken as it lies, a matrix would come back transposed.
            PyMemoryView::from(&object)?.call_method0("tobytes")?.extract()
        } else {
            Err(PyBufferError::new_err("the buffer must be contiguous"))
        }
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        match self.len() {
            0 => &[],
            // SAFETY: a contiguous buffer has this many bytes from there.
            len => unsafe { slice::from_raw_parts(self.0.0.buf.cast(), len) },
        }
    }
}

/// A contiguous buffer of plain data that may be written.
pub struct Writable(View);

impl Writable {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn addresses(&self) -> Range<usize> {
        self.0.addresses()
    }

    /// # Safety
    ///
    /// No other buffer of this call may overlap it.
    pub(super) unsafe fn bytes(&mut self) -> &mut [u8] {
        match self.0.len() {
            0 => &mut [],
            // SAFETY: it has this many writable bytes from there, and nothing else refers to them.
            len => unsafe { slice::from_raw_parts_mut(self.0.0.buf.cast(), len) },
        }
    }
}

impl FromPyObject<'_, '_> for Writable {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let view = View::new(&object, ffi::PyBUF_WRITABLE)?;
        if !view.is_contiguous(b'C') {
            return Err(PyBufferError::new_err("an output must be contiguous, in C order"));
        }
        Ok(Self(view))
    }
}
