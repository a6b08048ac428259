//! Plans for whole shards.

use pyo3::{
    prelude::*,
    types::{PyBytes, PyDict},
};

use super::{
    options::Options,
    ranges::{Ranges, Reduced, inputs},
};
use crate::{
    arguments::{Indices, List, Shards, unsigned},
    code::Code,
    memory::{Writable, compute, write_to},
    recipe::Recipe,
};

#[pymethods]
impl Code {
    /// The cheapest way to the `wanted` shards from the `available` ones.
    ///
    /// Keywords say what reading costs: `weights` has the relative cost of each shard, `prefer`
    /// ranks those of equal weight, `range_cost` is the bytes that a seek is worth, `range_costs`
    /// has that for each shard, and with `in_memory` only arithmetic counts. `weights` and
    /// `range_costs` are lists, or mappings by shard. A shard that a mapping leaves out has the
    /// weight 1, or the plain `range_cost`.
    #[pyo3(signature = (wanted, available, shard_len, **options))]
    fn plan<'py>(
        this: &Bound<'py, Self>,
        wanted: Indices,
        available: Indices,
        #[pyo3(from_py_with = unsigned)] shard_len: usize,
        options: Option<Bound<'py, PyDict>>,
    ) -> PyResult<Plan> {
        let py = this.py();
        let code = this.get();
        let options = Options::read(options, code.inner.params().total_shards())?;
        let mut reads = Ranges::default();
        let plan = compute(py, || {
            let plan = code.inner.plan_with(&wanted.0, &available.0, &options.at(shard_len))?;
            // A plan that reads nothing would else take any length.
            plan.bytes_read(shard_len)?;
            for read in plan.reads() {
                reads.insert(read.shard(), read.byte_ranges(shard_len)?);
            }
            Ok(plan)
        })?;
        let shards = 0..code.inner.params().total_shards();
        let shard_lens = shards.map(|shard| code.len_of(shard, shard_len)).collect();
        let arguments = (&wanted.0, available.0, shard_len);
        let recipe = Recipe::new(this, "plan", arguments, options.into_keywords(py)?)?;
        Ok(Plan { plan, wanted: wanted.0, shard_lens, reads, recipe })
    }
}

/// How to get some shards from parts of others.
#[pyclass(frozen, module = "smalld")]
pub struct Plan {
    plan: smalld::Plan,
    wanted: Vec<usize>,
    /// Of every shard in the stripe.
    shard_lens: Vec<usize>,
    /// By shard: the start and stop of each range to fetch.
    #[pyo3(get)]
    reads: Ranges,
    recipe: Recipe,
}

impl Plan {
    fn output_lens(&self) -> impl Iterator<Item = usize> {
        self.wanted.iter().map(|&shard| self.shard_lens[shard])
    }
}

#[pymethods]
impl Plan {
    /// The bytes of all reads.
    #[getter]
    fn bytes_read(&self) -> usize {
        self.reads.bytes()
    }

    /// The ranges of all reads.
    #[getter]
    fn range_count(&self) -> usize {
        self.reads.count()
    }

    /// The wanted shards, from the joined ranges that were `fetched` of each shard in `reads`.
    ///
    /// Given `outputs`, it overwrites those instead.
    #[pyo3(signature = (fetched, outputs=None))]
    fn run(
        &self,
        py: Python<'_>,
        fetched: Shards,
        outputs: Option<List<Writable>>,
    ) -> PyResult<Option<Vec<Py<PyBytes>>>> {
        let inputs = inputs(&fetched, self.reads.joined_lens())?;
        write_to(py, outputs, self.output_lens(), fetched.buffers(), |outputs| {
            self.plan.run(&inputs, outputs)
        })
    }

    /// As `run`, but from whole `shards`, so that nothing needs joining.
    #[pyo3(signature = (shards, outputs=None))]
    fn run_on_shards(
        &self,
        py: Python<'_>,
        shards: Shards,
        outputs: Option<List<Writable>>,
    ) -> PyResult<Option<Vec<Py<PyBytes>>>> {
        let read = self.plan.reads().iter().map(smalld::Read::shard);
        let inputs = inputs(&shards, read.map(|shard| (shard, self.shard_lens[shard])))?;
        write_to(py, outputs, self.output_lens(), shards.buffers(), |outputs| {
            self.plan.run_on_shards(&inputs, outputs)
        })
    }

    /// As `run`, but checks what it reads and what it rebuilds against their `fingerprints`, by shard.
    ///
    /// It raises `WrongHelpers` or `WrongResult` if they do not match. Pass all the fingerprints
    /// that you have. One that is lost is derived from the others, if there are more of them than
    /// `data_shards` and they agree.
    #[pyo3(signature = (fetched, fingerprints, outputs=None))]
    fn run_checked(
        &self,
        py: Python<'_>,
        fetched: Shards,
        fingerprints: Shards,
        outputs: Option<List<Writable>>,
    ) -> PyResult<Option<Vec<Py<PyBytes>>>> {
        let inputs = inputs(&fetched, self.reads.joined_lens())?;
        let fingerprint = |shard| fingerprints.get(shard).map_or(&[][..], AsRef::as_ref);
        let by_shard: Vec<_> = (0..self.shard_lens.len()).map(fingerprint).collect();
        let read = fetched.buffers().chain(fingerprints.buffers());
        write_to(py, outputs, self.output_lens(), read, |outputs| {
            self.plan.run_checked(&inputs, &by_shard, outputs)
        })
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
