//! Plans: what to fetch, and then what to compute.

use std::{collections::BTreeMap, ops::Range};

use pyo3::prelude::*;

use crate::{
    buffer::{Buffer, Shards},
    errors::{Error, raise},
};

/// By shard: the start and stop of each range to fetch.
type Reads = BTreeMap<usize, Vec<(usize, usize)>>;

fn pairs(ranges: impl Iterator<Item = Range<usize>>) -> Vec<(usize, usize)> {
    ranges.map(|range| (range.start, range.end)).collect()
}

/// The `fetched` bytes in the order of `reads`. They are checked before any output is allocated.
fn inputs<'a>(reads: &Reads, fetched: &'a Shards) -> PyResult<Vec<&'a Buffer>> {
    let input = |(&shard, ranges): (&usize, &Vec<(usize, usize)>)| {
        let len: usize = ranges.iter().map(|(start, stop)| stop - start).sum();
        match fetched.iter().find(|it| it.0 == shard) {
            Some((_, buffer)) if buffer.as_ref().len() == len => Ok(buffer),
            found => {
                let actual = found.map_or(0, |it| it.1.as_ref().len());
                Err(Error::new_err(format!(
                    "the plan reads {len} bytes of shard {shard}, but got {actual}"
                )))
            }
        }
    };
    reads.iter().map(input).collect()
}

/// How to get some shards from parts of others.
#[pyclass(frozen, module = "smalld")]
pub struct Plan {
    plan: smalld::Plan,
    wanted: usize,
    shard_len: usize,
    /// By shard: the start and stop of each range to fetch.
    #[pyo3(get)]
    reads: Reads,
    /// The bytes of all reads.
    #[pyo3(get)]
    bytes_read: usize,
}

impl Plan {
    pub fn new(plan: smalld::Plan, wanted: usize, shard_len: usize) -> Result<Self, smalld::Error> {
        let reads =
            plan.reads().iter().map(|it| Ok((it.shard(), pairs(it.byte_ranges(shard_len)?))));
        let reads = reads.collect::<Result<_, smalld::Error>>()?;
        Ok(Self { bytes_read: plan.bytes_read(shard_len)?, plan, wanted, shard_len, reads })
    }
}

#[pymethods]
impl Plan {
    /// The wanted shards, from the joined ranges that were `fetched` of each shard in `reads`.
    fn run(&self, py: Python<'_>, fetched: Shards) -> PyResult<Vec<Vec<u8>>> {
        let inputs = inputs(&self.reads, &fetched)?;
        let run = || {
            let mut outputs: Vec<_> = (0..self.wanted).map(|_| vec![0; self.shard_len]).collect();
            self.plan.run(&inputs, &mut outputs).map(|()| outputs)
        };
        py.detach(run).map_err(raise)
    }
}

/// How to get one byte range of a shard from parts of others.
#[pyclass(frozen, module = "smalld")]
pub struct RangePlan {
    plan: smalld::RangePlan,
    len: usize,
    /// By shard: the start and stop of each range to fetch.
    #[pyo3(get)]
    reads: Reads,
    /// The bytes of all reads.
    #[pyo3(get)]
    bytes_read: usize,
}

impl RangePlan {
    pub fn new(plan: smalld::RangePlan, len: usize) -> Self {
        let reads =
            plan.reads().iter().map(|it| (it.shard(), pairs(it.byte_ranges().iter().cloned())));
        Self { reads: reads.collect(), bytes_read: plan.bytes_read(), plan, len }
    }
}

#[pymethods]
impl RangePlan {
    /// The wanted bytes, from the joined ranges that were `fetched` of each shard in `reads`.
    fn run(&self, py: Python<'_>, fetched: Shards) -> PyResult<Vec<u8>> {
        let (inputs, mut output) = (inputs(&self.reads, &fetched)?, vec![0; self.len]);
        py.detach(|| self.plan.run(&inputs, &mut output)).map(|()| output).map_err(raise)
    }
}
