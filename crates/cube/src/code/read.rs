//! One shard's part in the input of a schedule.

use std::{fmt, ops::Range};

use crate::{Params, error::Result, schedule::SubChunks};

/// What a [`Plan`](crate::Plan) needs from one shard.
#[derive(Clone, Debug)]
pub struct Read {
    params: Params,
    pub(crate) fetched: SubChunks,
}

impl Read {
    pub(crate) fn new(params: Params, fetched: &SubChunks) -> Self {
        Self { params, fetched: fetched.clone() }
    }

    /// The shard's index.
    pub fn shard(&self) -> usize {
        self.fetched.shard.index()
    }

    /// The bytes to fetch from a shard of `shard_len` bytes: ascending, adjacent ranges merged.
    pub fn byte_ranges(
        &self,
        shard_len: usize,
    ) -> Result<impl ExactSizeIterator<Item = Range<usize>> + Clone + fmt::Debug> {
        let len = self.params.sub_chunk_len(shard_len)?;
        let runs = if len == 0 { &[] } else { &self.fetched.runs[..] };
        Ok(runs.iter().map(move |run| run.start * len..run.end * len))
    }
}
