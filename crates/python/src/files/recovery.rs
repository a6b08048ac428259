//! Gets any bytes of a layout's shards from the files that are left.

use std::{collections::BTreeMap, ops::Range};

use pyo3::{
    prelude::*,
    types::{PyBytes, PyDict},
};
use smalld::RecoveryOptions;

use super::Layout;
use crate::{
    arguments::{Indices, ranges, ranges_by_shard, shard_index, unsigned},
    memory::{Kept, NewBytes, compute},
    plans::Options,
};

/// A shard, an offset in it, and the bytes from there.
type Piece = (usize, u64, Py<PyBytes>);

#[pymethods]
impl Layout {
    /// Starts to recover the `wanted` ranges of shards, healthy or lost, from the files of the shards
    /// that are `available`.
    ///
    /// `wanted` has, by shard, the start and stop of each range. `memory` is the budget for one batch
    /// in bytes, by default 64 MiB. The other keywords say what reads cost, as in `Code.plan`.
    ///
    /// If those files do not determine some wanted bytes, it raises `TooFewShards`, whose `ranges`
    /// names them. A recovery without those ranges will start.
    #[pyo3(signature = (wanted, available, memory=None, **options))]
    fn recover(
        &self,
        py: Python<'_>,
        wanted: &Bound<'_, PyAny>,
        available: Indices,
        #[pyo3(from_py_with = unsigned)] memory: Option<usize>,
        options: Option<Bound<'_, PyDict>>,
    ) -> PyResult<Recovery> {
        let costs = Options::read(options, self.inner.code().params().total_shards())?;
        // A recovery takes the shard length from its layout.
        let mut options = RecoveryOptions::default().costs(costs.at(0));
        if let Some(bytes) = memory {
            options = options.memory(bytes);
        }
        let wanted = ranges_by_shard::<u64>(wanted)?.into_iter().flat_map(|(shard, ranges)| {
            ranges.into_iter().map(move |(start, stop)| (shard, start..stop))
        });
        let inner = compute(py, || self.inner.recover(wanted, &available.0, &options))?;
        Ok(Recovery { inner, pending: Vec::new() })
    }
}

/// A heal, a degraded or ranged read, or an encode, as requests and replies. It does no I/O.
///
/// Fetch the `requests`, `supply` each reply or `fail` its shard, and `take` the pieces. Repeat that
/// until there are no requests, and take the pieces once more.
///
/// The call that makes a loss certain raises `TooFewShards`, whose `ranges` names the bytes. That call
/// has taken effect, those bytes are no longer wanted, and the recovery goes on with the others.
#[pyclass(module = "smalld")]
pub struct Recovery {
    inner: smalld::Recovery<'static>,
    /// Pieces that have been computed, but not yet taken.
    pending: Vec<Piece>,
}

#[pymethods]
impl Recovery {
    /// By shard: the start and stop of each range to fetch from its file, in whole blocks.
    ///
    /// A request stays as it is until its shard replies or fails. There are no requests only when
    /// nothing is left to fetch.
    fn requests(&mut self, py: Python<'_>) -> PyResult<BTreeMap<usize, Vec<(u64, u64)>>> {
        loop {
            let requests = compute(py, || self.inner.requests())?;
            if !requests.is_empty() || self.inner.is_done() {
                let pairs = |ranges: &[Range<u64>]| {
                    ranges.iter().map(|range| (range.start, range.end)).collect()
                };
                return Ok(requests.iter().map(|it| (it.shard, pairs(&it.ranges))).collect());
            }
            // The next batch is planned only once this one has been computed.
            self.compute_ready(py)?;
            py.check_signals()?;
        }
    }

    /// Answers the request of `shard` with `data`: its file ranges, joined in order.
    ///
    /// The caller verifies the blocks. `bad` has the file ranges that failed or could not be read, and
    /// no block that they touch is used. A reply that comes after `fail` is dropped.
    ///
    /// A `bytes` object is kept as it is. Any other buffer is copied, and is free for reuse.
    #[pyo3(signature = (shard, data, bad=None))]
    fn supply(
        &mut self,
        py: Python<'_>,
        #[pyo3(from_py_with = shard_index)] shard: usize,
        data: Kept,
        bad: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<()> {
        let bad = bad.map(ranges::<u64>).transpose()?.unwrap_or_default();
        let bad: Vec<_> = bad.into_iter().map(|(start, stop)| start..stop).collect();
        compute(py, || self.inner.supply(shard, data, &bad))
    }

    /// Gives up on `shard`, because it failed or is too slow. It is not asked again, and what it has
    /// already supplied is still used.
    fn fail(
        &mut self,
        py: Python<'_>,
        #[pyo3(from_py_with = shard_index)] shard: usize,
    ) -> PyResult<()> {
        compute(py, || self.inner.fail(shard))
    }

    /// The shard, the offset in it and the bytes of each piece that is ready. There are none while
    /// the batch waits for a reply.
    ///
    /// Pieces have no checksums, and need not come in the order of their offsets.
    fn take(&mut self, py: Python<'_>) -> PyResult<Vec<Piece>> {
        self.compute_ready(py)?;
        Ok(std::mem::take(&mut self.pending))
    }

    /// Whether every wanted byte has been taken, or reported as lost.
    #[getter]
    fn is_done(&self) -> bool {
        self.inner.is_done() && self.pending.is_empty()
    }
}

impl Recovery {
    /// Adds the pieces that are ready to those that are pending.
    fn compute_ready(&mut self, py: Python<'_>) -> PyResult<()> {
        let ready = compute(py, || self.inner.ready())?;
        let outputs = ready.iter().map(|(_, at)| NewBytes::new(py, (at.end - at.start) as usize));
        let mut outputs = outputs.collect::<PyResult<Vec<_>>>()?;
        compute(py, || {
            let mut buffers: Vec<_> = outputs.iter_mut().map(NewBytes::zeroed).collect();
            self.inner.take_into(&mut buffers)
        })?;
        for ((shard, at), output) in ready.into_iter().zip(outputs) {
            self.pending.push((shard, at.start, output.written()));
        }
        Ok(())
    }
}
