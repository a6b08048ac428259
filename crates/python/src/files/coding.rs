//! Encodes, checks and fingerprints runs of whole stripes.

use std::{iter::repeat_n, ops::Range};

use pyo3::{prelude::*, types::PyBytes};

use super::Layout;
use crate::{
    arguments::{List, Shards, shard_index, unsigned},
    errors::{Error, raise},
    memory::{Buffer, Writable, compute, copy_to_bytes, write_to},
    operations::Finding,
};

#[pymethods]
impl Layout {
    /// The parity of the whole stripes from `offset` on. Given `parity`, it overwrites those instead.
    ///
    /// `data` has that stretch of each data shard, or what a short one stores of it. The stretch ends
    /// with the longest piece. If every data shard ends before it does, give its `stop`.
    #[pyo3(signature = (offset, data, parity=None, *, stop=None))]
    fn encode(
        &self,
        py: Python<'_>,
        #[pyo3(from_py_with = unsigned)] offset: u64,
        data: List<Buffer>,
        parity: Option<List<Writable>>,
        #[pyo3(from_py_with = unsigned)] stop: Option<u64>,
    ) -> PyResult<Option<Vec<Py<PyBytes>>>> {
        let List(data) = data;
        let params = self.inner.code().params();
        if data.len() != params.data_shards() {
            let (expected, actual) = (params.data_shards(), data.len());
            let message = format!("expected {expected} data shards, but got {actual}");
            return Err(Error::new_err(message));
        }
        let parity_len = parity.as_ref().and_then(|parity| parity.0.first()).map(Writable::len);
        let parity_stop = parity_len.map(|len| offset.saturating_add(len as u64));
        let stripes = self.stretch(py, offset, stop.or(parity_stop), data.iter().enumerate())?;
        if let Some(len) = parity_len.filter(|_| parity_stop != Some(stripes.end)) {
            let message = format!("the parity has {len} bytes, but is for bytes {stripes:?}");
            return Err(Error::new_err(message));
        }
        // The codec sees only the parity's length, which such a stretch does not have.
        let shard_len = self.inner.shard_len();
        if stripes.start > stripes.end || stripes.end > shard_len {
            return Err(Error::new_err(format!(
                "bytes {stripes:?} are not a range within a shard of {shard_len} bytes"
            )));
        }
        let lens = repeat_n((stripes.end - offset) as usize, params.parity_shards());
        write_to(py, parity, lens, &data, |parity| self.inner.encode(offset, &data, parity))
    }

    /// Does `Code.check` on each of the whole stripes from `offset` on, and returns the start, the
    /// stop and the finding of each.
    ///
    /// `shards` has that stretch of each shard that is at hand. `stop` is as in `encode`.
    #[pyo3(signature = (offset, shards, *, stop=None))]
    fn check(
        &self,
        py: Python<'_>,
        #[pyo3(from_py_with = unsigned)] offset: u64,
        shards: Shards,
        #[pyo3(from_py_with = unsigned)] stop: Option<u64>,
    ) -> PyResult<Vec<(u64, u64, Finding)>> {
        let stripes = self.stretch(py, offset, stop, shards.iter())?;
        let findings = compute(py, || self.inner.check(stripes, shards.iter()))?.into_iter();
        Ok(findings.map(|(stripe, finding)| (stripe.start, stripe.end, finding.into())).collect())
    }

    /// Takes `Code.fingerprint` of each of the whole stripes from `offset` on.
    ///
    /// `piece` is that stretch of `shard`. `stop` is as in `encode`.
    #[pyo3(signature = (shard, offset, piece, *, stop=None))]
    fn fingerprints(
        &self,
        py: Python<'_>,
        #[pyo3(from_py_with = shard_index)] shard: usize,
        #[pyo3(from_py_with = unsigned)] offset: u64,
        piece: Buffer,
        #[pyo3(from_py_with = unsigned)] stop: Option<u64>,
    ) -> PyResult<Vec<Py<PyBytes>>> {
        let stripes = self.stretch(py, offset, stop, [(shard, &piece)])?;
        let fingerprints = compute(py, || self.inner.fingerprints(shard, stripes, piece.as_ref()))?;
        fingerprints.iter().map(|fingerprint| copy_to_bytes(py, fingerprint)).collect()
    }
}

impl Layout {
    /// The bytes that `pieces` of shards stand for. Without a `stop` they end with the longest
    /// piece, unless all those shards end there early: the caller may then mean any later stripe.
    fn stretch<'a>(
        &self,
        py: Python<'_>,
        offset: u64,
        stop: Option<u64>,
        pieces: impl IntoIterator<Item = (usize, &'a Buffer)>,
    ) -> PyResult<Range<u64>> {
        if let Some(stop) = stop {
            return Ok(offset..stop);
        }
        let mut longest_piece = 0;
        let mut longest_shard = None;
        for (shard, piece) in pieces {
            let stored_len = self.inner.stored_len(shard).map_err(|error| raise(py, error))?;
            longest_piece = longest_piece.max(piece.len() as u64);
            longest_shard = longest_shard.max(Some(stored_len));
        }
        let end = offset.saturating_add(longest_piece);
        let shard_len = self.inner.shard_len();
        // With no shards at all, the codec refuses any stretch but an empty one.
        let Some(longest_shard) = longest_shard else { return Ok(offset..shard_len) };
        if end < shard_len && longest_shard <= end {
            return Err(Error::new_err(format!(
                "these shards all end by byte {end} of {shard_len}, so their pieces do not show \
                 which stripes are meant: give stop"
            )));
        }
        Ok(offset..end)
    }
}
