//! Plans for one byte range of a shard.

use std::mem::take;

use pyo3::{
    prelude::*,
    types::{PyBytes, PyDict},
};

use super::{
    options::Options,
    ranges::{Ranges, Reduced, inputs},
};
use crate::{
    arguments::{Indices, List, Shards, shard_index, unsigned},
    code::Code,
    memory::{Writable, compute, write_to},
    recipe::Recipe,
};

#[pymethods]
impl Code {
    /// As `plan`, for the bytes from `start` to `stop` of one shard.
    #[pyo3(signature = (shard, start, stop, available, shard_len, **options))]
    fn plan_range<'py>(
        this: &Bound<'py, Self>,
        #[pyo3(from_py_with = shard_index)] shard: usize,
        #[pyo3(from_py_with = unsigned)] start: usize,
        #[pyo3(from_py_with = unsigned)] stop: usize,
        available: Indices,
        #[pyo3(from_py_with = unsigned)] shard_len: usize,
        options: Option<Bound<'py, PyDict>>,
    ) -> PyResult<RangePlan> {
        let py = this.py();
        let code = &this.get().inner;
        let options = Options::read(options, code.params().total_shards())?;
        let plan = compute(py, || {
            code.plan_range(shard, start..stop, shard_len, &available.0, &options.at(shard_len))
        })?;
        let arguments = (shard, start, stop, available.0, shard_len);
        let recipe = Recipe::new(this, "plan_range", arguments, options.into_keywords(py)?)?;
        Ok(RangePlan { reads: Ranges::of(plan.reads()), plan, len: stop - start, recipe })
    }
}

/// How to get one byte range of a shard from parts of others.
#[pyclass(frozen, module = "smalld")]
pub struct RangePlan {
    plan: smalld::RangePlan,
    len: usize,
    /// By shard: the start and stop of each range to fetch.
    #[pyo3(get)]
    reads: Ranges,
    recipe: Recipe,
}

#[pymethods]
impl RangePlan {
    /// The bytes of all reads.
    #[getter]
    fn bytes_read(&self) -> usize {
        self.plan.bytes_read()
    }

    /// The ranges of all reads.
    #[getter]
    fn range_count(&self) -> usize {
        self.plan.range_count()
    }

    /// The wanted bytes, from the joined ranges that were `fetched` of each shard in `reads`.
    ///
    /// Given an `output`, it overwrites that instead.
    #[pyo3(signature = (fetched, output=None))]
    fn run(
        &self,
        py: Python<'_>,
        fetched: Shards,
        output: Option<Writable>,
    ) -> PyResult<Option<Py<PyBytes>>> {
        let inputs = inputs(&fetched, self.reads.joined_lens())?;
        let outputs = output.map(|output| List(vec![output]));
        let written = write_to(py, outputs, [self.len], fetched.buffers(), |outputs| {
            self.plan.run_into(&inputs, take(&mut outputs[0]))
        })?;
        Ok(written.map(|mut written| written.remove(0)))
    }

    fn __str__(&self) -> String {
        self.plan.to_string()
    }

    fn __reduce__(&self, py: Python<'_>) -> PyResult<Reduced> {
        self.reads.reduce(py, &self.recipe)
    }

    fn __setstate__(&self, state: Ranges) -> PyResult<()> {
        self.reads.confirm(&state)
    }
}
