//! Fingerprints that commute with the code.

use pyo3::{prelude::*, types::PyBytes};

use crate::{
    arguments::unsigned,
    code::Code,
    memory::{Buffer, compute, copy_to_bytes},
};

#[pymethods]
impl Code {
    /// Eight bytes for each sub-chunk of `shard`. A stripe's fingerprints are a stripe of this code.
    ///
    /// Fingerprints detect accidents, not attacks. They do not replace a block's checksum, because
    /// the fingerprint of zeros is zeros.
    fn fingerprint(&self, py: Python<'_>, shard: Buffer) -> PyResult<Py<PyBytes>> {
        copy_to_bytes(py, &compute(py, || self.inner.fingerprint(shard.as_ref()))?)
    }

    /// Starts the fingerprint of a shard of `shard_len` bytes that arrives in pieces.
    fn fingerprinter(
        &self,
        py: Python<'_>,
        #[pyo3(from_py_with = unsigned)] shard_len: usize,
    ) -> PyResult<Fingerprinter> {
        compute(py, || self.inner.fingerprinter(shard_len)).map(Fingerprinter)
    }
}

/// Takes a shard in pieces of any length, in order.
#[pyclass(module = "smalld")]
pub struct Fingerprinter(smalld::Fingerprinter);

#[pymethods]
impl Fingerprinter {
    /// Adds the next `piece`.
    fn update(&mut self, py: Python<'_>, piece: Buffer) -> PyResult<()> {
        compute(py, || self.0.update(piece.as_ref()))
    }

    /// The fingerprint of the pieces so far, padded with zeros to the shard's length.
    fn finish(&self, py: Python<'_>) -> PyResult<Py<PyBytes>> {
        copy_to_bytes(py, &compute(py, || Ok(self.0.clone().finish()))?)
    }
}
