//! Plans that follow an overwrite with the parity.

use pyo3::{prelude::*, types::PyBytes};

use super::ranges::{Ranges, Reduced};
use crate::{
    arguments::{List, shard_index, unsigned},
    code::Code,
    errors::Error,
    memory::{Buffer, Writable, compute, write_to},
    recipe::Recipe,
};

#[pymethods]
impl Code {
    /// The plan that follows a change to the bytes from `start` to `stop` of data shard `shard`.
    fn plan_update(
        this: &Bound<'_, Self>,
        #[pyo3(from_py_with = shard_index)] shard: usize,
        #[pyo3(from_py_with = unsigned)] start: usize,
        #[pyo3(from_py_with = unsigned)] stop: usize,
        #[pyo3(from_py_with = unsigned)] shard_len: usize,
    ) -> PyResult<UpdatePlan> {
        let code = &this.get().inner;
        let plan = compute(this.py(), || code.plan_update(shard, start..stop, shard_len))?;
        let recipe = Recipe::new(this, "plan_update", (shard, start, stop, shard_len), None)?;
        Ok(UpdatePlan { writes: Ranges::of(plan.writes()), plan, len: stop - start, recipe })
    }
}

/// Which parity bytes a change of data affects, and by how much.
#[pyclass(frozen, module = "smalld")]
pub struct UpdatePlan {
    plan: smalld::UpdatePlan,
    len: usize,
    /// By ascending parity shard: the start and stop of each range that changes.
    #[pyo3(get)]
    writes: Ranges,
    recipe: Recipe,
}

#[pymethods]
impl UpdatePlan {
    /// From the `old` and `new` bytes, a delta for each shard in `writes`, to XOR into its ranges.
    ///
    /// Given `deltas`, it overwrites those instead.
    #[pyo3(signature = (old, new, deltas=None))]
    fn run(
        &self,
        py: Python<'_>,
        old: Buffer,
        new: Buffer,
        deltas: Option<List<Writable>>,
    ) -> PyResult<Option<Vec<Py<PyBytes>>>> {
        // Before any delta is allocated.
        if old.len() != self.len {
            let message = format!("the plan changes {} bytes, but got {}", self.len, old.len());
            return Err(Error::new_err(message));
        }
        let lens = self.writes.joined_lens().map(|(_, len)| len);
        write_to(py, deltas, lens, [&old, &new], |deltas| {
            self.plan.run(old.as_ref(), new.as_ref(), deltas)
        })
    }

    fn __str__(&self) -> String {
        self.plan.to_string()
    }

    fn __reduce__(&self, py: Python<'_>) -> PyResult<Reduced> {
        self.writes.reduce(py, &self.recipe)
    }

    fn __setstate__(&self, state: Ranges) -> PyResult<()> {
        self.writes.confirm(&state)
    }
}
