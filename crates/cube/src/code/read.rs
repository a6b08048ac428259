//! One shard's part in the input of a schedule.

use std::{fmt, ops::Range};

use super::lengths::Lengths;
use crate::{error::Result, schedule::SubChunks};

/// What a [`Plan`](crate::Plan) needs from one shard.
#[derive(Clone, Debug)]
pub struct Read {
    lengths: Lengths,
    /// For a short shard, this includes the sub-chunks past its end.
    pub(crate) fetched: SubChunks,
}

impl Read {
    pub(crate) fn new(lengths: &Lengths, fetched: SubChunks) -> Self {
        Self { lengths: lengths.clone(), fetched }
    }

    /// The shard's index.
    pub fn shard(&self) -> usize {
        self.fetched.shard.index()
    }

    /// The bytes to fetch from a shard of `shard_len` bytes: ascending, adjacent ranges merged.
    ///
    /// For a [short](crate::Code::with_lengths) shard, give the length of the parity. The ranges
    /// stop at the shard's own end.
    pub fn byte_ranges(
        &self,
        shard_len: usize,
    ) -> Result<impl ExactSizeIterator<Item = Range<usize>> + Clone + fmt::Debug> {
        Ok(self.stored_ranges(self.lengths.sub_chunk_len(shard_len)?))
    }

    /// The same, for sub-chunks of `len` bytes.
    pub(crate) fn stored_ranges(
        &self,
        len: usize,
    ) -> impl ExactSizeIterator<Item = Range<usize>> + Clone + fmt::Debug {
        let SubChunks { shard, runs } = &self.fetched;
        let end = self.lengths.of(*shard, len * self.lengths.params.sub_chunks());
        let stored = &runs[..runs.partition_point(|run| run.start * len < end)];
        stored.iter().map(move |run| run.start * len..end.min(run.end * len))
    }

    /// The length of those ranges when joined.
    pub(crate) fn bytes(&self, len: usize) -> usize {
        self.stored_ranges(len).map(|range| range.len()).sum()
    }

    /// The number of ranges. Unless the lengths are fixed, it assumes that the shards are not empty.
    pub(crate) fn range_count(&self) -> usize {
        match self.lengths.shard_len() {
            Some(shard_len) => {
                self.stored_ranges(shard_len / self.lengths.params.sub_chunks()).len()
            }
            None => self.fetched.runs.len(),
        }
    }
}
