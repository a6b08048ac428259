//! Encodes shards whose length is not yet known.

use pyo3::{prelude::*, types::PyBytes};

use super::{Layout, framing::Framing};
use crate::{
    arguments::{List, unsigned},
    code::Code,
    errors::Error,
    memory::{Buffer, compute, copy_to_bytes},
};

/// Computes the parity of a `Layout` from data that comes a piece at a time.
///
/// It takes the arguments of `Layout`, but no lengths. It holds less than one stripe of the data
/// shards between calls.
#[pyclass(module = "smalld")]
pub struct StreamEncoder {
    /// `None` once it is finished.
    inner: Option<smalld::StreamEncoder>,
    code: Py<Code>,
    framing: Framing,
}

#[pymethods]
impl StreamEncoder {
    #[new]
    #[pyo3(signature = (
        code, sub_chunk_len, block_len=None, block_prefix=0, block_suffix=0, header_len=0
    ))]
    fn new(
        code: Bound<'_, Code>,
        #[pyo3(from_py_with = unsigned)] sub_chunk_len: usize,
        #[pyo3(from_py_with = unsigned)] block_len: Option<usize>,
        #[pyo3(from_py_with = unsigned)] block_prefix: usize,
        #[pyo3(from_py_with = unsigned)] block_suffix: usize,
        #[pyo3(from_py_with = unsigned)] header_len: u64,
    ) -> PyResult<Self> {
        let py = code.py();
        let inner_code = &code.get().inner;
        let inner = compute(py, || smalld::StreamEncoder::new(inner_code, sub_chunk_len))?;
        // Refuse bad keywords now, and not after all the data has come.
        let framing = Framing { block_len, block_prefix, block_suffix, header_len };
        framing.apply(py, compute(py, || smalld::Layout::new(inner_code, 0, sub_chunk_len))?)?;
        Ok(Self { inner: Some(inner), code: code.unbind(), framing })
    }

    /// Takes the next bytes of each data shard, and returns the next bytes of each parity shard:
    /// those of the stripes that are now full, so often none.
    ///
    /// The pieces may have any length. One that is shorter than the others ends its shard. Their
    /// buffers are free for reuse when this returns.
    fn push(&mut self, py: Python<'_>, data: List<Buffer>) -> PyResult<Vec<Py<PyBytes>>> {
        let inner = self.inner.as_mut().ok_or_else(finished)?;
        let parity = compute(py, || inner.push(&data.0))?;
        // The data has been taken, so the stream cannot go on if its parity is dropped.
        to_bytes(py, parity).inspect_err(|_| self.inner = None)
    }

    /// Ends the encoder. Returns the layout of the shards, and the last bytes of each parity shard.
    fn finish(&mut self, py: Python<'_>) -> PyResult<(Layout, Vec<Py<PyBytes>>)> {
        let finish = || self.inner.take().map(smalld::StreamEncoder::finish).transpose();
        let (bare, parity) = compute(py, finish)?.ok_or_else(finished)?;
        let layout = Layout::with_code(self.framing.apply(py, bare)?, self.code.bind(py));
        Ok((layout, to_bytes(py, parity)?))
    }
}

fn to_bytes(py: Python<'_>, parity: Vec<Vec<u8>>) -> PyResult<Vec<Py<PyBytes>>> {
    parity.into_iter().map(|piece| copy_to_bytes(py, &piece)).collect()
}

fn finished() -> PyErr {
    Error::new_err("the encoder is finished, or has run out of memory")
}
