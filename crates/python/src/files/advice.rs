//! The code and the sub-chunk length that suit a backend.

use pyo3::{prelude::*, types::PyDict};

use crate::{
    arguments::unsigned,
    code::{Code, medium_named},
    memory::compute,
    recipe::Recipe,
};

/// The code and the sub-chunk length that suit a backend, and what they cost it.
///
/// The backend has `data` + `parity` shards on a `medium`: "ssd", "object-store" or "disk". It has a
/// checksum for each `block_len` bytes of a shard, and objects of about `object_len` bytes. The other
/// keywords are the settings of the code.
///
/// The advice may change between releases, so store the layout with each object.
#[pyclass(frozen, module = "smalld")]
pub struct Advice {
    inner: smalld::Advice,
    /// The code to take.
    #[pyo3(get)]
    code: Py<Code>,
    /// The arguments that it was made from, for `pickle`.
    recipe: Recipe,
}

#[pymethods]
impl Advice {
    #[new]
    #[pyo3(signature = (data, parity, block_len, object_len, medium, **settings))]
    fn new<'py>(
        py: Python<'py>,
        #[pyo3(from_py_with = unsigned)] data: usize,
        #[pyo3(from_py_with = unsigned)] parity: usize,
        #[pyo3(from_py_with = unsigned)] block_len: usize,
        #[pyo3(from_py_with = unsigned)] object_len: u64,
        medium: &str,
        settings: Option<Bound<'py, PyDict>>,
    ) -> PyResult<Self> {
        let class = py.get_type::<Self>();
        let arguments = (&class, data, parity, block_len, object_len, medium);
        let recipe = Recipe::new(&class, "__new__", arguments, settings.clone())?;
        let medium = medium_named(medium)?;
        let inner =
            compute(py, || smalld::Advice::new(data, parity, block_len, object_len, medium))?;
        let code = Py::new(py, Code::with_params(py, inner.params(), settings)?)?;
        Ok(Self { inner, code, recipe })
    }

    /// The sub-chunk length, which is a whole number of blocks.
    #[getter]
    fn sub_chunk_len(&self) -> usize {
        self.inner.sub_chunk_len()
    }

    /// How many bytes of an object one stripe holds. A PUT buffers that much before it has parity.
    #[getter]
    fn buffering(&self) -> u64 {
        self.inner.buffering()
    }

    /// An estimate of the shards' worth that a heal of the typical object reads.
    #[getter]
    fn heal_traffic(&self) -> f64 {
        self.inner.heal_traffic()
    }

    /// The blocks that a read of one lost data block fetches on average.
    #[getter]
    fn degraded_read_blocks(&self, py: Python<'_>) -> PyResult<f64> {
        compute(py, || self.inner.degraded_read_blocks())
    }

    fn __str__(&self) -> String {
        self.inner.to_string()
    }

    fn __repr__(&self) -> String {
        let (params, len) = (self.inner.params(), self.inner.sub_chunk_len());
        format!("<smalld.Advice {params} with sub-chunks of {len} bytes>")
    }

    fn __reduce__(&self, py: Python<'_>) -> PyResult<(Py<PyAny>, (Py<PyAny>,))> {
        self.recipe.reduce(py)
    }
}
