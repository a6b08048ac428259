//! One byte column of a stripe.

use crate::{Code, shards::Shard, stripe::Stripe};

/// The byte at one offset of every sub-chunk. Each offset is coded on its own, so these bytes are a
/// stripe whose sub-chunks have one byte.
pub(super) struct ByteColumn {
    sub_chunks: usize,
    /// Shard after shard.
    bytes: Vec<u8>,
}

impl ByteColumn {
    pub fn new(code: &Code, stripe: &Stripe<'_>, offset: usize) -> Self {
        let sub_chunks = code.sub_chunks();
        let mut bytes = Vec::new();
        for shard in stripe.shards {
            let byte = |position| shard.get(position * stripe.sub_chunk_len + offset);
            bytes.extend((0..sub_chunks).map(|position| byte(position).map_or(0, |&byte| byte)));
        }
        Self { sub_chunks, bytes }
    }

    pub fn shard(&self, shard: Shard) -> &[u8] {
        &self.bytes[shard.index() * self.sub_chunks..][..self.sub_chunks]
    }
}
