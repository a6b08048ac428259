//! What a plan reads or writes, as Python sees it.

use std::{collections::BTreeMap, ops::Range};

use pyo3::prelude::*;
use smalld::ShardRanges;

use crate::{
    arguments::{Shards, ranges_by_shard},
    errors::Error,
    memory::Buffer,
    recipe::Recipe,
};

/// By shard: the start and stop of each range.
#[derive(Clone, Default, PartialEq, FromPyObject, IntoPyObject, IntoPyObjectRef)]
pub struct Ranges(BTreeMap<usize, Vec<(usize, usize)>>);

/// What `__reduce__` returns: a function, its arguments, and the argument of `__setstate__`.
pub type Reduced = (Py<PyAny>, (Py<PyAny>,), Ranges);

impl Ranges {
    pub fn of(list: &[ShardRanges]) -> Self {
        let mut ranges = Self::default();
        for shard in list {
            ranges.insert(shard.shard(), shard.byte_ranges().iter().cloned());
        }
        ranges
    }

    /// From any mapping to any iterables of pairs.
    pub fn read(object: &Bound<'_, PyAny>) -> PyResult<Self> {
        ranges_by_shard(object).map(Self)
    }

    /// Each range, with its shard.
    pub fn iter(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.0.iter().flat_map(|(&shard, ranges)| {
            ranges.iter().map(move |&(start, stop)| (shard, start..stop))
        })
    }

    pub fn insert(&mut self, shard: usize, ranges: impl Iterator<Item = Range<usize>>) {
        self.0.insert(shard, ranges.map(|range| (range.start, range.end)).collect());
    }

    /// Each shard, with the length of its ranges when joined.
    pub fn joined_lens(&self) -> impl Iterator<Item = (usize, usize)> {
        let len = |ranges: &[(usize, usize)]| ranges.iter().map(|(start, stop)| stop - start).sum();
        self.0.iter().map(move |(&shard, ranges)| (shard, len(ranges)))
    }

    pub fn bytes(&self) -> usize {
        self.joined_lens().map(|(_, len)| len).sum()
    }

    pub fn count(&self) -> usize {
        self.0.values().map(Vec::len).sum()
    }

    /// Pickles a plan as its `recipe`, with these ranges for `confirm`.
    pub fn reduce(&self, py: Python<'_>, recipe: &Recipe) -> PyResult<Reduced> {
        let (function, arguments) = recipe.reduce(py)?;
        Ok((function, arguments, self.clone()))
    }

    /// Another version may plan differently, and would misread what was fetched for the `pickled` one.
    pub fn confirm(&self, pickled: &Self) -> PyResult<()> {
        if self != pickled {
            return Err(Error::new_err("this plan was pickled by another version; plan it anew"));
        }
        Ok(())
    }
}

/// A plan's inputs, given each shard that it reads and how much. They are checked here, before any
/// output is allocated.
pub fn inputs(
    fetched: &Shards,
    lens: impl Iterator<Item = (usize, usize)>,
) -> PyResult<Vec<&Buffer>> {
    let input = |(shard, len)| match fetched.get(shard) {
        Some(buffer) if buffer.len() == len => Ok(buffer),
        other => {
            let actual = other.map_or(0, Buffer::len);
            let message = format!("the plan reads {len} bytes of shard {shard}, but got {actual}");
            Err(Error::new_err(message))
        }
    };
    lens.map(input).collect()
}
