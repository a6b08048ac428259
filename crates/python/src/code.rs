//! Codes, and the operations on whole stripes.

use pyo3::{prelude::*, types::PyDict};
use smalld::{Family, Params, PlanOptions};

use crate::{
    buffer::{Buffer, List, Shards},
    errors::{Error, raise},
    plans::{Plan, RangePlan},
};

/// A code with `data` and `parity` shards that repairs from `helpers`, by default the most.
///
/// `family` is "small-d", "clay" or "folded". `sub_chunks` chooses a folded code: with `helpers`
/// exactly that many, and without, the best that has no more. Make one and share it between threads.
#[pyclass(frozen, module = "smalld")]
pub struct Code(smalld::Code);

#[pymethods]
impl Code {
    #[new]
    #[pyo3(signature = (data, parity, helpers=None, *, family=None, sub_chunks=None))]
    fn new(
        py: Python<'_>,
        data: usize,
        parity: usize,
        helpers: Option<usize>,
        family: Option<&str>,
        sub_chunks: Option<usize>,
    ) -> PyResult<Self> {
        let family = family.map(str::parse).transpose().map_err(raise)?;
        let params = match (family, helpers, sub_chunks) {
            (None | Some(Family::Folded), Some(helpers), Some(count)) => {
                Params::folded(data, parity, helpers, count)
            }
            (None | Some(Family::Folded), None, Some(most)) => {
                Params::folded_within(data, parity, None, most)
            }
            (Some(Family::Folded), _, None) | (_, _, Some(_)) => {
                return Err(Error::new_err(
                    "a folded code needs sub_chunks, and no other takes them",
                ));
            }
            (_, Some(helpers), None) => {
                Params::new(family.unwrap_or(Family::SmallD), data, parity, helpers)
            }
            (_, None, None) => {
                Params::with_most_helpers(family.unwrap_or(Family::SmallD), data, parity)
            }
        };
        py.detach(|| smalld::Code::builder(params?).build()).map(Self).map_err(raise)
    }

    #[getter]
    fn family(&self) -> String {
        self.0.params().family().to_string()
    }

    #[getter]
    fn data_shards(&self) -> usize {
        self.0.params().data_shards()
    }

    #[getter]
    fn parity_shards(&self) -> usize {
        self.0.params().parity_shards()
    }

    #[getter]
    fn helpers(&self) -> usize {
        self.0.params().helpers()
    }

    /// Shard lengths are multiples of this.
    #[getter]
    fn sub_chunks(&self) -> usize {
        self.0.sub_chunks()
    }

    /// The name of the kernel that does the arithmetic.
    #[getter]
    fn kernel(&self) -> &'static str {
        self.0.kernel().name()
    }

    /// The length of each shard of a payload of `length` bytes.
    fn shard_len(&self, length: usize) -> PyResult<usize> {
        self.0.shard_len(length).map_err(raise)
    }

    /// All shards of `data`, in order. Store its length with them.
    fn encode_payload(&self, py: Python<'_>, data: Buffer) -> PyResult<Vec<Vec<u8>>> {
        py.detach(|| self.0.encode_payload(data.as_ref())).map_err(raise)
    }

    /// The payload of `length` bytes, from any `data_shards` or more of its shards, by index.
    fn decode_payload(&self, py: Python<'_>, shards: Shards, length: usize) -> PyResult<Vec<u8>> {
        py.detach(|| self.0.decode_payload(shards.iter(), length)).map_err(raise)
    }

    /// The `wanted` shards, from whole `shards` by index.
    fn rebuild(
        &self,
        py: Python<'_>,
        shards: Shards,
        wanted: List<usize>,
    ) -> PyResult<Vec<Vec<u8>>> {
        py.detach(|| self.0.rebuild(shards.iter(), &wanted.0)).map_err(raise)
    }

    /// Checks all `shards` of a stripe, in order, against their parity.
    fn verify(&self, py: Python<'_>, shards: List<Buffer>) -> PyResult<Verdict> {
        py.detach(|| self.0.verify(&shards.0)).map(Verdict).map_err(raise)
    }

    /// The cheapest way to the `wanted` shards from the `available` ones.
    ///
    /// `weights` has the relative cost of each shard, and `range_cost` the bytes that a seek is worth.
    #[pyo3(signature = (wanted, available, shard_len, *, weights=None, range_cost=0))]
    fn plan(
        &self,
        py: Python<'_>,
        wanted: List<usize>,
        available: List<usize>,
        shard_len: usize,
        weights: Option<List<u32>>,
        range_cost: usize,
    ) -> PyResult<Plan> {
        let options = options(weights, range_cost, shard_len);
        let plan = || {
            Plan::new(
                self.0.plan_with(&wanted.0, &available.0, &options)?,
                wanted.0.len(),
                shard_len,
            )
        };
        py.detach(plan).map_err(raise)
    }

    /// As `plan`, for the bytes from `start` to `stop` of one shard.
    #[pyo3(signature = (shard, start, stop, available, shard_len, *, weights=None, range_cost=0))]
    #[expect(clippy::too_many_arguments, reason = "the last two are keywords")]
    fn plan_range(
        &self,
        py: Python<'_>,
        shard: usize,
        start: usize,
        stop: usize,
        available: List<usize>,
        shard_len: usize,
        weights: Option<List<u32>>,
        range_cost: usize,
    ) -> PyResult<RangePlan> {
        let options = options(weights, range_cost, shard_len);
        let plan =
            py.detach(|| self.0.plan_range(shard, start..stop, shard_len, &available.0, &options));
        plan.map(|plan| RangePlan::new(plan, stop - start)).map_err(raise)
    }

    fn __repr__(&self) -> String {
        format!("<smalld.Code {}>", self.0.params())
    }

    /// Lets a code be pickled, as for another process.
    fn __getnewargs_ex__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<((usize, usize, usize), Bound<'py, PyDict>)> {
        let (keywords, is_folded) = (PyDict::new(py), self.0.params().family() == Family::Folded);
        keywords.set_item("family", self.family())?;
        keywords.set_item("sub_chunks", is_folded.then(|| self.sub_chunks()))?;
        Ok(((self.data_shards(), self.parity_shards(), self.helpers()), keywords))
    }
}

fn options(weights: Option<List<u32>>, range_cost: usize, shard_len: usize) -> PlanOptions {
    let options = PlanOptions::new().range_cost(range_cost, shard_len);
    match weights {
        Some(weights) => options.weights(&weights.0),
        None => options,
    }
}

/// What `Code.verify` found. It is true if the stripe is consistent.
#[pyclass(frozen, module = "smalld")]
pub struct Verdict(smalld::Verdict);

#[pymethods]
impl Verdict {
    /// The one shard that disagrees with all the others, if there is one.
    #[getter]
    fn wrong_shard(&self) -> Option<usize> {
        if let smalld::Verdict::WrongShard(shard) = self.0 { Some(shard) } else { None }
    }

    fn __bool__(&self) -> bool {
        self.0 == smalld::Verdict::Consistent
    }

    fn __repr__(&self) -> String {
        format!("<smalld.Verdict {:?}>", self.0)
    }
}
