//! Codes, and what they can be asked. `operations/` and `plans/` add what they do.

mod construct;
mod settings;

use std::hash::{Hash, Hasher};

use pyo3::prelude::*;

pub use self::construct::medium_named;
use crate::{
    arguments::{shard_index, unsigned},
    errors::raise,
    recipe::Recipe,
};

/// A code with `data` and `parity` shards that repairs from `helpers`, by default the most.
///
/// `family` is "small-d", "clay", "folded", or that of another library. `sub_chunks` chooses a
/// folded code: with `helpers` exactly that many, and without, the best that has no more. Make one
/// and share it between threads. `str(code)` is the text that `Code.parse` takes.
///
/// Every way to make a code also takes the settings `threads`, `warmth`, `kernel` and `cache_bytes`,
/// none of which changes its shards. Codes are equal if they write the same shards: they have the
/// same text, matrix and lengths.
#[pyclass(frozen, eq, hash, module = "smalld")]
pub struct Code {
    pub inner: smalld::Code,
    recipe: Recipe,
    /// The code on which `with_lengths` was first called, if this one comes from that method. Each
    /// such code refers to it directly, so that repeated calls build no chain.
    without_lengths: Option<Py<Self>>,
}

impl PartialEq for Code {
    fn eq(&self, other: &Self) -> bool {
        self.inner == other.inner
    }
}

impl Hash for Code {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.inner.hash(state);
    }
}

impl Code {
    /// The code that `this` is a view of, or else `this` itself.
    pub fn without_lengths<'a, 'py>(this: &'a Bound<'py, Self>) -> &'a Bound<'py, Self> {
        this.get().without_lengths.as_ref().map_or(this, |code| code.bind(this.py()))
    }

    /// The length of `shard` in a stripe whose whole shards have `shard_len` bytes.
    pub fn len_of(&self, shard: usize, shard_len: usize) -> usize {
        self.inner.stored_len(shard).unwrap_or(shard_len)
    }
}

#[pymethods]
impl Code {
    #[getter]
    fn family(&self) -> String {
        self.inner.params().family().to_string()
    }

    #[getter]
    fn data_shards(&self) -> usize {
        self.inner.params().data_shards()
    }

    #[getter]
    fn parity_shards(&self) -> usize {
        self.inner.params().parity_shards()
    }

    #[getter]
    fn total_shards(&self) -> usize {
        self.inner.params().total_shards()
    }

    #[getter]
    fn helpers(&self) -> usize {
        self.inner.params().helpers()
    }

    /// Shard lengths are multiples of this.
    #[getter]
    fn sub_chunks(&self) -> usize {
        self.inner.sub_chunks()
    }

    /// What the repair of one shard reads on average, in shards' worth.
    #[getter]
    fn repair_traffic(&self) -> f64 {
        self.inner.params().repair_traffic()
    }

    /// The name of the kernel that does the arithmetic.
    #[getter]
    fn kernel(&self) -> &'static str {
        self.inner.kernel().name()
    }

    /// The length of each shard of a payload of `length` bytes.
    fn shard_len(
        &self,
        py: Python<'_>,
        #[pyo3(from_py_with = unsigned)] length: usize,
    ) -> PyResult<usize> {
        self.inner.shard_len(length).map_err(|error| raise(py, error))
    }

    /// The length of `shard` in a code from `with_lengths`, or else `None`.
    fn stored_len(&self, #[pyo3(from_py_with = shard_index)] shard: usize) -> Option<usize> {
        self.inner.stored_len(shard)
    }

    fn __str__(&self) -> String {
        self.inner.params().to_string()
    }

    fn __repr__(&self) -> String {
        format!("<smalld.Code {}>", self.inner.params())
    }

    fn __reduce__(&self, py: Python<'_>) -> PyResult<(Py<PyAny>, (Py<PyAny>,))> {
        self.recipe.reduce(py)
    }
}
