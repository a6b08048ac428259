//! Encoding, at once or one data shard at a time.

use std::iter::repeat_n;

use pyo3::{prelude::*, types::PyBytes};
use self_cell::{MutBorrow, self_cell};

use crate::{
    arguments::{List, shard_index, unsigned},
    code::Code,
    errors::{Error, raise},
    memory::{Buffer, NewBytes, Writable, compute, write_to},
};

#[pymethods]
impl Code {
    /// The parity shards of the `data` shards. Given `parity`, it overwrites those instead.
    #[pyo3(signature = (data, parity=None))]
    fn encode(
        &self,
        py: Python<'_>,
        data: List<Buffer>,
        parity: Option<List<Writable>>,
    ) -> PyResult<Option<Vec<Py<PyBytes>>>> {
        let List(data) = data;
        let params = self.inner.params();
        let shard_len = self.len_of(params.data_shards(), data.first().map_or(0, Buffer::len));
        let lens = repeat_n(shard_len, params.parity_shards());
        write_to(py, parity, lens, &data, |parity| self.inner.encode(&data, parity))
    }

    /// Starts to build parity shards of `shard_len` bytes from data shards that arrive one by one.
    fn encoder(
        &self,
        py: Python<'_>,
        #[pyo3(from_py_with = unsigned)] shard_len: usize,
    ) -> PyResult<Encoder> {
        let shards = 0..self.inner.params().parity_shards();
        let parity = shards.map(|_| NewBytes::new(py, shard_len)).collect::<PyResult<_>>()?;
        let start = || {
            InProgress::try_new(MutBorrow::new(parity), |parity| {
                self.inner.encoder(parity.borrow_mut()).map(Some)
            })
        };
        Ok(Encoder(Some(compute(py, start)?)))
    }
}

type Unfinished<'a> = Option<smalld::Encoder<'a>>;

self_cell!(
    /// The parity, and the encoder that borrows it.
    struct InProgress {
        owner: MutBorrow<Vec<NewBytes>>,
        #[not_covariant]
        dependent: Unfinished,
    }
);

/// Builds parity from data shards that arrive one by one, in any order.
#[pyclass(module = "smalld")]
pub struct Encoder(Option<InProgress>);

#[pymethods]
impl Encoder {
    /// Adds data shard number `shard`. Its buffer is free for reuse when this returns.
    fn add(
        &mut self,
        py: Python<'_>,
        #[pyo3(from_py_with = shard_index)] shard: usize,
        data: Buffer,
    ) -> PyResult<()> {
        self.0.as_mut().ok_or_else(finished)?.with_dependent_mut(|_, encoder| {
            let encoder = encoder.as_mut().ok_or_else(finished)?;
            compute(py, || encoder.add(shard, data.as_ref()))
        })
    }

    /// The data shards that must still be added, ascending.
    #[getter]
    fn missing(&self) -> Vec<usize> {
        let Some(in_progress) = &self.0 else { return Vec::new() };
        in_progress
            .with_dependent(|_, encoder| encoder.iter().flat_map(|it| it.missing()).collect())
    }

    /// Ends the encoder, and returns the parity shards.
    ///
    /// It is an error if any data shard is `missing`. The encoder can then still be used.
    fn finish(&mut self, py: Python<'_>) -> PyResult<Vec<Py<PyBytes>>> {
        let missing = self.missing();
        if !missing.is_empty() {
            let message = format!("the parity is incomplete: add data shards {missing:?} first");
            return Err(Error::new_err(message));
        }
        let mut in_progress = self.0.take().ok_or_else(finished)?;
        in_progress.with_dependent_mut(|_, encoder| {
            encoder.take().ok_or_else(finished)?.finish().map_err(|error| raise(py, error))
        })?;
        Ok(in_progress.into_owner().into_inner().into_iter().map(NewBytes::written).collect())
    }
}

fn finished() -> PyErr {
    Error::new_err("the encoder is finished")
}
