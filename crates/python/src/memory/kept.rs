//! The caller's bytes, kept after the call that gave them.

use pyo3::{exceptions::PyMemoryError, prelude::*, pybacked::PyBackedBytes, types::PyBytes};

use super::Buffer;

/// Bytes that the caller cannot change: a `bytes` object itself, or a copy of any other buffer.
pub enum Kept {
    Shared(PyBackedBytes),
    Copied(Vec<u8>),
}

impl FromPyObject<'_, '_> for Kept {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if let Ok(bytes) = object.cast_exact::<PyBytes>() {
            return Ok(Self::Shared(bytes.to_owned().into()));
        }
        let buffer: Buffer = object.extract()?;
        let len = buffer.len();
        let mut copy = Vec::new();
        copy.try_reserve_exact(len)
            .map_err(|_| PyMemoryError::new_err(format!("cannot copy a reply of {len} bytes")))?;
        copy.extend_from_slice(buffer.as_ref());
        Ok(Self::Copied(copy))
    }
}

impl AsRef<[u8]> for Kept {
    fn as_ref(&self) -> &[u8] {
        match self {
            Self::Shared(bytes) => bytes,
            Self::Copied(bytes) => bytes,
        }
    }
}
