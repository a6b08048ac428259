//! The short way: from a payload to shards, and from some shards to the payload or to the others.

use super::options::PlanOptions;
use crate::{
    Code,
    error::{Error, Result, check_len},
    execute::Output,
};

impl Code {
    /// All shards of `payload`, in order. The data shards hold it as it is, padded with zeros.
    ///
    /// Store its length with them, for [`decode_payload`](Self::decode_payload).
    pub fn encode_payload(&self, payload: &[u8]) -> Result<Vec<Vec<u8>>> {
        let (params, len) = (self.params(), self.shard_len(payload.len())?);
        let mut pieces = payload.chunks(len.max(1));
        let shard = |_| match pieces.next() {
            Some(piece) if piece.len() == len => piece.to_vec(),
            Some(piece) => [piece, &vec![0; len - piece.len()]].concat(),
            None => vec![0; len],
        };
        let mut shards: Vec<_> = (0..params.total_shards()).map(shard).collect();
        let (data, parity) = shards.split_at_mut(params.data_shards());
        self.encode(data, parity)?;
        Ok(shards)
    }

    /// The payload of `len` bytes, from any `k` or more of its `shards`, each with its index.
    ///
    /// ```
    /// let code = smalld::Code::new(4, 2, 5)?;
    /// let shards = code.encode_payload(b"a greeting")?;
    /// assert_eq!(code.decode_payload(shards.iter().enumerate().skip(2), 10)?, b"a greeting");
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn decode_payload(
        &self,
        shards: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
        len: usize,
    ) -> Result<Vec<u8>> {
        let (shards, data) = (self.gather(shards), self.params().data_shards());
        let shard_len = self.shard_len(len)?;
        // Before any allocation, since `len` may be anything.
        check_lengths(&shards, shard_len)?;
        if shards.len() < data {
            return Err(Error::TooFewShards { available: shards.len(), needed: data });
        }
        let mut payload = vec![0; data * shard_len];
        let mut outputs: Vec<_> = payload.chunks_mut(shard_len.max(1)).collect();
        outputs.resize_with(data, Default::default);
        self.rebuild_into(shards, &Vec::from_iter(0..data), &mut outputs)?;
        payload.truncate(len);
        Ok(payload)
    }

    /// The `wanted` shards, from `survivors` that are in memory, each with its index.
    ///
    /// To fetch less than whole survivors, use a [plan](Self::plan).
    pub fn rebuild(
        &self,
        survivors: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
        wanted: &[usize],
    ) -> Result<Vec<Vec<u8>>> {
        let survivors = self.gather(survivors);
        let len = survivors.first().map_or(0, |(_, shard)| shard.as_ref().len());
        let count = wanted.len().min(self.params().total_shards());
        let mut outputs: Vec<_> = (0..count).map(|_| vec![0; len]).collect();
        self.rebuild_into(survivors, wanted, &mut outputs).map(|()| outputs)
    }

    /// As [`rebuild`](Self::rebuild), but overwrites `outputs[i]` with shard `wanted[i]`.
    pub fn rebuild_into(
        &self,
        survivors: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
        wanted: &[usize],
        outputs: &mut [impl Output],
    ) -> Result<()> {
        let survivors = self.gather(survivors);
        let available: Vec<_> = survivors.iter().map(|&(index, _)| index).collect();
        let plan = self.plan_with(wanted, &available, &PlanOptions::new().in_memory())?;
        // The run checks only what it reads, which is nothing if nothing is wanted.
        let len = survivors.first().map_or(0, |(_, shard)| shard.as_ref().len());
        self.params().sub_chunk_len(len)?;
        check_lengths(&survivors, len)?;
        let is_read = |index: usize| plan.reads().iter().any(|read| read.shard() == index);
        let inputs: Vec<_> = survivors.iter().filter(|it| is_read(it.0)).map(|it| &it.1).collect();
        plan.run_on_shards(&inputs, outputs)
    }

    /// By ascending index. One more than there can be is enough for an error.
    fn gather<S>(&self, shards: impl IntoIterator<Item = (usize, S)>) -> Vec<(usize, S)> {
        let mut shards: Vec<_> =
            shards.into_iter().take(self.params().total_shards() + 1).collect();
        shards.sort_by_key(|&(index, _)| index);
        shards
    }
}

fn check_lengths(shards: &[(usize, impl AsRef<[u8]>)], len: usize) -> Result<()> {
    shards
        .iter()
        .try_for_each(|(index, shard)| check_len("shards", *index, len, shard.as_ref().len()))
}
