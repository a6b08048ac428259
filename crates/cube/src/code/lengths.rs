//! The shard lengths that a code takes.

use crate::{
    Params,
    error::{Error, Result},
};

impl Params {
    pub(crate) fn shard_len(&self, payload: usize) -> Result<usize> {
        let sub_chunks = self.sub_chunks();
        let len = payload.div_ceil(self.data * sub_chunks).checked_mul(sub_chunks);
        let limit = self.max_shard_len();
        len.filter(|&len| len <= limit)
            .ok_or(Error::TooLong { len: payload, limit: limit * self.data })
    }

    pub(crate) fn sub_chunk_len(&self, shard_len: usize) -> Result<usize> {
        let (multiple, limit) = (self.sub_chunks(), self.max_shard_len());
        if !shard_len.is_multiple_of(multiple) {
            Err(Error::ShardLength { len: shard_len, multiple })
        } else if shard_len > limit {
            Err(Error::TooLong { len: shard_len, limit })
        } else {
            Ok(shard_len / multiple)
        }
    }

    /// Keeps the byte counts of a whole stripe within `usize`.
    fn max_shard_len(&self) -> usize {
        usize::MAX / self.total_shards() / self.sub_chunks() * self.sub_chunks()
    }
}
