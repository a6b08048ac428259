//! Whole shards from others that are in memory.

use pyo3::{prelude::*, types::PyBytes};

use super::check::Finding;
use crate::{
    arguments::{Indices, List, Shards},
    code::Code,
    errors::Error,
    memory::{Buffer, Writable, new_bytes, overwrite},
};

impl Code {
    /// The lengths of the `wanted` shards. The codec refuses more of them than there are.
    fn wanted_lens(&self, wanted: &[usize], survivors: &Shards) -> Vec<usize> {
        let shard_len = survivors.shard_len();
        let wanted = wanted.iter().take(self.inner.params().total_shards());
        wanted.map(|&shard| self.len_of(shard, shard_len)).collect()
    }
}

#[pymethods]
impl Code {
    /// The `wanted` shards, from whole `shards` by index.
    fn rebuild(
        &self,
        py: Python<'_>,
        shards: Shards,
        wanted: Indices,
    ) -> PyResult<Vec<Py<PyBytes>>> {
        let (rebuilt, ()) = new_bytes(py, self.wanted_lens(&wanted.0, &shards), |outputs| {
            self.inner.rebuild_into(shards.iter(), &wanted.0, outputs)
        })?;
        Ok(rebuilt)
    }

    /// As `rebuild`, but overwrites `outputs`.
    fn rebuild_into(
        &self,
        py: Python<'_>,
        shards: Shards,
        wanted: Indices,
        outputs: List<Writable>,
    ) -> PyResult<()> {
        overwrite(py, outputs.0, shards.buffers(), |mut outputs| {
            self.inner.rebuild_into(shards.iter(), &wanted.0, &mut outputs)
        })
    }

    /// As `rebuild`, but checks the `shards` first, leaves out the corrupt ones, and also returns what
    /// it found. It raises `Inconsistent` if it cannot name them.
    fn rebuild_checked(
        &self,
        py: Python<'_>,
        shards: Shards,
        wanted: Indices,
    ) -> PyResult<(Vec<Py<PyBytes>>, Finding)> {
        let (rebuilt, finding) = new_bytes(py, self.wanted_lens(&wanted.0, &shards), |outputs| {
            self.inner.rebuild_checked_into(shards.iter(), &wanted.0, outputs)
        })?;
        Ok((rebuilt, finding.into()))
    }

    /// Overwrites the `missing` ones among all `shards` of a stripe. The others are only read.
    fn reconstruct(
        &self,
        py: Python<'_>,
        shards: List<Bound<'_, PyAny>>,
        missing: Indices,
    ) -> PyResult<()> {
        let (List(shards), Indices(missing)) = (shards, missing);
        let expected = self.inner.params().total_shards();
        if shards.len() != expected {
            let message = format!("expected {expected} shards, but got {}", shards.len());
            return Err(Error::new_err(message));
        }

        let mut survivors: Vec<(usize, Buffer)> = Vec::new();
        let mut outputs: Vec<(usize, Writable)> = Vec::new();
        for (index, shard) in shards.iter().enumerate() {
            match missing.iter().position(|&it| it == index) {
                Some(place) => outputs.push((place, shard.extract()?)),
                None => survivors.push((index, shard.extract()?)),
            }
        }
        outputs.sort_unstable_by_key(|&(place, _)| place);
        let outputs = outputs.into_iter().map(|(_, shard)| shard).collect();
        overwrite(py, outputs, survivors.iter().map(|(_, shard)| shard), |mut outputs| {
            let survivors = survivors.iter().map(|(index, shard)| (*index, shard));
            self.inner.rebuild_into(survivors, &missing, &mut outputs)
        })
    }
}
