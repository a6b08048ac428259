//! Python's buffers as slices, and its collections of them.

use pyo3::{
    buffer::PyUntypedBuffer,
    exceptions::PyBufferError,
    prelude::*,
    types::{PyMapping, PyMemoryView},
};

/// The bytes of any contiguous buffer, whatever the type of its items.
pub struct Buffer(PyUntypedBuffer);

impl FromPyObject<'_, '_> for Buffer {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        // A view fills in the strides, which `ctypes` leaves out and PyO3 insists on.
        let buffer = PyUntypedBuffer::get(PyMemoryView::from(&object)?.as_any())?;
        match buffer.is_c_contiguous() {
            true => Ok(Self(buffer)),
            false => Err(PyBufferError::new_err("the buffer must be contiguous, in C order")),
        }
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        match self.0.len_bytes() {
            0 => &[],
            // SAFETY: a contiguous buffer has this many bytes from there, and its owner may neither
            // free nor move them while it is exported. As with `hashlib`, it is up to the caller not to
            // change them from another thread during a call.
            len => unsafe { std::slice::from_raw_parts(self.0.buf_ptr().cast(), len) },
        }
    }
}

/// A mapping from shard indices to buffers.
pub struct Shards(pub Vec<(usize, Buffer)>);

impl FromPyObject<'_, '_> for Shards {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        object.cast::<PyMapping>()?.items()?.extract().map(Self)
    }
}

impl Shards {
    pub fn iter(&self) -> impl Iterator<Item = (usize, &Buffer)> {
        self.0.iter().map(|(index, buffer)| (*index, buffer))
    }
}

/// An item for each of some shards. A `Vec` would reserve room for any length that is claimed.
pub struct List<T>(pub Vec<T>);

impl<'py, T: FromPyObjectOwned<'py>> FromPyObject<'_, 'py> for List<T> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        // One too many is enough for an error.
        let items = object.try_iter()?.take(smalld::Params::MAX_SHARDS + 1);
        items.map(|item| item?.extract().map_err(Into::into)).collect::<PyResult<_>>().map(Self)
    }
}
