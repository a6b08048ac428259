//! Layouts, and what they can be asked. `coding.rs` and `recovery.rs` add what they do.

use std::hash::{Hash, Hasher};

use pyo3::prelude::*;

use super::{framing::Framing, stripes::Stripes};
use crate::{
    arguments::{ByShard, shard_index, unsigned},
    code::Code,
    errors::raise,
    memory::compute,
    recipe::Recipe,
};

/// The shard files of one object: their code, their length, their stripes and their blocks.
///
/// Shards of `shard_len` bytes are cut into stripes with sub-chunks of `sub_chunk_len` bytes. In its
/// file, a shard follows `header_len` bytes, in blocks of `block_len` bytes that each have
/// `block_prefix` bytes before them and `block_suffix` after. A block is fetched whole. Without a
/// `block_len`, any bytes can be fetched. `data_lens` gives the data shards' lengths if any is short.
///
/// Offsets count a shard's own bytes, unless they are said to be in the file. Store `str(layout)`
/// with the object, and read it back with `Layout.parse`.
#[pyclass(frozen, eq, hash, module = "smalld")]
pub struct Layout {
    pub(super) inner: smalld::Layout,
    /// The code of the full stripes, without data lengths.
    #[pyo3(get)]
    code: Py<Code>,
}

impl PartialEq for Layout {
    fn eq(&self, other: &Self) -> bool {
        self.inner == other.inner
    }
}

impl Hash for Layout {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.inner.hash(state);
    }
}

impl Layout {
    /// `inner` must have been made with `code`.
    pub(super) fn with_code(inner: smalld::Layout, code: &Bound<'_, Code>) -> Self {
        Self { inner, code: Code::without_lengths(code).clone().unbind() }
    }
}

#[pymethods]
impl Layout {
    #[new]
    #[pyo3(signature = (
        code, shard_len, sub_chunk_len, block_len=None, block_prefix=0, block_suffix=0, header_len=0,
        *, data_lens=None
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn new(
        code: &Bound<'_, Code>,
        #[pyo3(from_py_with = unsigned)] shard_len: u64,
        #[pyo3(from_py_with = unsigned)] sub_chunk_len: usize,
        #[pyo3(from_py_with = unsigned)] block_len: Option<usize>,
        #[pyo3(from_py_with = unsigned)] block_prefix: usize,
        #[pyo3(from_py_with = unsigned)] block_suffix: usize,
        #[pyo3(from_py_with = unsigned)] header_len: u64,
        data_lens: Option<ByShard<u64>>,
    ) -> PyResult<Self> {
        let py = code.py();
        let inner_code = &code.get().inner;
        let bare = compute(py, || smalld::Layout::new(inner_code, shard_len, sub_chunk_len))?;
        let framing = Framing { block_len, block_prefix, block_suffix, header_len };
        let mut inner = framing.apply(py, bare)?;
        if let Some(data_lens) = data_lens {
            let lens = data_lens.into_list("data_lens", inner_code.params().data_shards(), None)?;
            inner = inner.with_data_lens(&lens).map_err(|error| raise(py, error))?;
        }
        Ok(Self::with_code(inner, code))
    }

    /// The layout that `str(layout)` gave as `text`.
    ///
    /// Given a `code` that equals the layout's own, it uses that code's settings and cached plans.
    #[staticmethod]
    #[pyo3(signature = (text, code=None))]
    fn parse(py: Python<'_>, text: &str, code: Option<Bound<'_, Code>>) -> PyResult<Self> {
        let parsed: smalld::Layout = compute(py, || text.parse())?;
        let code = match code {
            Some(code) => code,
            None => Bound::new(py, Code::wrap(py, parsed.code().clone(), None)?)?,
        };
        let inner_code = &code.get().inner;
        Ok(Self::with_code(compute(py, || parsed.with_code(inner_code))?, &code))
    }

    /// The length of every shard but a short data shard.
    #[getter]
    fn shard_len(&self) -> u64 {
        self.inner.shard_len()
    }

    /// The length of a sub-chunk in a full stripe.
    #[getter]
    fn sub_chunk_len(&self) -> usize {
        self.inner.sub_chunk_len()
    }

    /// The length of a block, without its prefix and suffix. It is 1 in files without blocks.
    #[getter]
    fn block_len(&self) -> usize {
        self.inner.block_len()
    }

    /// How many bytes stand before each block.
    #[getter]
    fn block_prefix(&self) -> usize {
        self.inner.block_prefix()
    }

    /// How many bytes stand after each block.
    #[getter]
    fn block_suffix(&self) -> usize {
        self.inner.block_suffix()
    }

    /// How many bytes stand before the first block of a file.
    #[getter]
    fn header_len(&self) -> u64 {
        self.inner.header_len()
    }

    /// The start and stop of each stripe, as a sequence that takes no memory.
    #[getter]
    fn stripes(&self) -> Stripes {
        Stripes::of(&self.inner)
    }

    /// The start and stop of the stripe that holds the byte at `offset`, or `None` past the end.
    fn stripe_at(&self, #[pyo3(from_py_with = unsigned)] offset: u64) -> Option<(u64, u64)> {
        self.inner.stripe_at(offset).map(|stripe| (stripe.start, stripe.end))
    }

    /// The code of the stripe that holds the byte at `offset`, or `None` past the end.
    ///
    /// Use it for what a `Code` does to one stripe, such as `plan_update`.
    fn code_at(
        &self,
        py: Python<'_>,
        #[pyo3(from_py_with = unsigned)] offset: u64,
    ) -> PyResult<Option<Code>> {
        self.inner
            .code_at(offset)
            .map(|inner| Code::of_stripe(self.code.bind(py), inner))
            .transpose()
    }

    /// How many bytes `shard` has.
    fn stored_len(
        &self,
        py: Python<'_>,
        #[pyo3(from_py_with = shard_index)] shard: usize,
    ) -> PyResult<u64> {
        self.inner.stored_len(shard).map_err(|error| raise(py, error))
    }

    /// The length of the file of `shard`, with the header and every prefix and suffix.
    fn file_len(
        &self,
        py: Python<'_>,
        #[pyo3(from_py_with = shard_index)] shard: usize,
    ) -> PyResult<u64> {
        self.inner.file_len(shard).map_err(|error| raise(py, error))
    }

    fn __str__(&self) -> String {
        self.inner.to_string()
    }

    fn __repr__(&self) -> String {
        format!("<smalld.Layout {}>", self.inner)
    }

    fn __reduce__(&self, py: Python<'_>) -> PyResult<(Py<PyAny>, (Py<PyAny>,))> {
        let arguments = (self.inner.to_string(), &self.code);
        Recipe::new(&py.get_type::<Self>(), "parse", arguments, None)?.reduce(py)
    }
}
