//! From a payload to shards, and back.

use std::iter::repeat_n;

use pyo3::{prelude::*, types::PyBytes};

use super::check::Finding;
use crate::{
    arguments::{List, Shards, unsigned},
    code::Code,
    errors::raise,
    memory::{Buffer, Writable, compute, new_bytes, overwrite, write_to},
};

#[pymethods]
impl Code {
    /// All shards of `data`, in order. Store its length with them.
    fn encode_payload(&self, py: Python<'_>, data: Buffer) -> PyResult<Vec<Py<PyBytes>>> {
        let shard_len = self.inner.shard_len(data.len()).map_err(|error| raise(py, error))?;
        let shards = 0..self.inner.params().total_shards();
        let lens = shards.map(|shard| self.len_of(shard, shard_len));
        let (shards, ()) =
            new_bytes(py, lens, |shards| self.inner.encode_payload_into(data.as_ref(), shards))?;
        Ok(shards)
    }

    /// As `encode_payload`, but overwrites `shards`.
    fn encode_payload_into(
        &self,
        py: Python<'_>,
        data: Buffer,
        shards: List<Writable>,
    ) -> PyResult<()> {
        overwrite(py, shards.0, [&data], |mut shards| {
            self.inner.encode_payload_into(data.as_ref(), &mut shards)
        })
    }

    /// Only the parity shards of `data`, whose own pieces are the data shards.
    ///
    /// Given `parity`, it overwrites those instead.
    #[pyo3(signature = (data, parity=None))]
    fn encode_parity(
        &self,
        py: Python<'_>,
        data: Buffer,
        parity: Option<List<Writable>>,
    ) -> PyResult<Option<Vec<Py<PyBytes>>>> {
        let shard_len = self.inner.shard_len(data.len()).map_err(|error| raise(py, error))?;
        let lens = repeat_n(shard_len, self.inner.params().parity_shards());
        write_to(py, parity, lens, [&data], |parity| {
            self.inner.encode_parity(data.as_ref(), parity)
        })
    }

    /// The payload of `length` bytes, from any `data_shards` or more of its shards, by index.
    fn decode_payload(
        &self,
        py: Python<'_>,
        shards: Shards,
        #[pyo3(from_py_with = unsigned)] length: usize,
    ) -> PyResult<Py<PyBytes>> {
        self.refuse_impossible_length(py, &shards, length)?;
        let (mut payload, ()) = new_bytes(py, [length], |payload| {
            self.inner.decode_payload_into(shards.iter(), &mut payload[0])
        })?;
        Ok(payload.remove(0))
    }

    /// As `decode_payload`, but overwrites `payload`, which has exactly the stored length.
    fn decode_payload_into(
        &self,
        py: Python<'_>,
        shards: Shards,
        payload: Writable,
    ) -> PyResult<()> {
        overwrite(py, vec![payload], shards.buffers(), |mut payload| {
            self.inner.decode_payload_into(shards.iter(), &mut payload[0])
        })
    }

    /// As `decode_payload`, but checks the `shards` first, leaves out the corrupt ones, and also returns
    /// what it found. It raises `Inconsistent` if it cannot name them.
    fn decode_payload_checked(
        &self,
        py: Python<'_>,
        shards: Shards,
        #[pyo3(from_py_with = unsigned)] length: usize,
    ) -> PyResult<(Py<PyBytes>, Finding)> {
        self.refuse_impossible_length(py, &shards, length)?;
        let (mut payload, finding) = new_bytes(py, [length], |payload| {
            self.inner.decode_payload_checked_into(shards.iter(), &mut payload[0])
        })?;
        Ok((payload.remove(0), finding.into()))
    }
}

impl Code {
    /// A wrong `length` may be anything, and must not be mistaken for a lack of memory.
    fn refuse_impossible_length(
        &self,
        py: Python<'_>,
        shards: &Shards,
        length: usize,
    ) -> PyResult<()> {
        let bytes_given: usize = shards.buffers().map(Buffer::len).sum();
        if length > bytes_given {
            // This call says what is wrong, before it allocates.
            compute(py, || self.inner.decode_payload(shards.iter(), length))?;
        }
        Ok(())
    }
}
