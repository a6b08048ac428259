//! Plans around unreadable parts of shards.

use pyo3::{prelude::*, types::PyDict};
use smalld::Gaps;

use super::{
    options::Options,
    ranges::{Ranges, Reduced},
};
use crate::{
    arguments::{Indices, List, unsigned},
    code::Code,
    memory::{Writable, compute, overwrite},
    recipe::Recipe,
};

#[pymethods]
impl Code {
    /// As `plan`, for the bytes from `start` to `stop` of each `wanted` shard, in a stripe with `gaps`.
    ///
    /// `gaps` has, by shard, the start and stop of each range that cannot be read. Bytes that cannot
    /// be recovered are not an error: the plan lists them as `lost`, and recovers the rest. Damage
    /// past the planner's limits raises `TooFragmented`.
    #[pyo3(signature = (wanted, start, stop, gaps, shard_len, **options))]
    fn plan_around<'py>(
        this: &Bound<'py, Self>,
        wanted: Indices,
        #[pyo3(from_py_with = unsigned)] start: usize,
        #[pyo3(from_py_with = unsigned)] stop: usize,
        gaps: Bound<'py, PyAny>,
        #[pyo3(from_py_with = unsigned)] shard_len: usize,
        options: Option<Bound<'py, PyDict>>,
    ) -> PyResult<PatchPlan> {
        let py = this.py();
        let code = &this.get().inner;
        let options = Options::read(options, code.params().total_shards())?;
        let ranges = Ranges::read(&gaps)?;
        let mut gaps = Gaps::new(shard_len);
        for (shard, bytes) in ranges.iter() {
            gaps.add(shard, bytes);
        }
        let plan = compute(py, || {
            code.plan_around(&wanted.0, start..stop, &gaps, &options.at(shard_len))
        })?;
        let arguments = (wanted.0, start, stop, ranges, shard_len);
        let recipe = Recipe::new(this, "plan_around", arguments, options.into_keywords(py)?)?;
        Ok(PatchPlan {
            reads: Ranges::of(plan.reads()),
            lost: Ranges::of(plan.lost()),
            plan,
            recipe,
        })
    }
}

/// How to get parts of a stripe around its gaps.
#[pyclass(frozen, module = "smalld")]
pub struct PatchPlan {
    plan: smalld::PatchPlan,
    /// By shard: the start and stop of each range to fetch.
    #[pyo3(get)]
    reads: Ranges,
    /// By shard: the start and stop of each wanted range that cannot be recovered.
    #[pyo3(get)]
    lost: Ranges,
    recipe: Recipe,
}

#[pymethods]
impl PatchPlan {
    /// The bytes of all reads.
    #[getter]
    fn bytes_read(&self) -> usize {
        self.plan.bytes_read()
    }

    /// Completes the wanted bytes in place, with zeros for those that are `lost`.
    ///
    /// `shards` has a whole writable buffer for every shard, with the reads at their own offsets.
    fn run(&self, py: Python<'_>, shards: List<Writable>) -> PyResult<()> {
        overwrite(py, shards.0, [], |mut shards| self.plan.run(&mut shards))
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
