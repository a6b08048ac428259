//! How long the shards are, where they lie, and who calls.

use smalld_field::raw::CACHE_LINE;

use crate::{shape::Shape, threads::Threads};

const PAGE: usize = 4096;

/// Where a call finds its buffers.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// Each call has a stripe of its own, in memory.
    Streaming,
    /// One stripe is coded over and over, and nothing else touches it.
    Cached,
    /// A backend's loop on one stripe: fill the inputs, call, take the CRC32C of every buffer.
    Warm,
}

#[derive(Clone, Copy)]
pub enum Length {
    /// Rounded to sub-chunks of whole cache lines, if it is long enough for that.
    About(usize),
    Exactly(usize),
    /// That of each sub-chunk.
    SubChunks(usize),
}

#[derive(Clone, Copy)]
pub struct Workload {
    pub access: Access,
    pub length: Length,
    pub threads: Threads,
    /// Added to each sub-chunk's length.
    pub odd_bytes: usize,
    /// Added to each buffer's address.
    pub misalignment: usize,
    /// Between buffers. Without it they compete for the same cache sets.
    pub gap: usize,
    /// What the address of a call's first buffer is a multiple of, before the misalignment is added.
    pub alignment: usize,
    /// Counts each shard as this long, so that a ratio compares the times of calls.
    pub counted_len: Option<usize>,
}

impl Workload {
    pub fn new(access: Access, length: Length) -> Self {
        let gap = 5 * CACHE_LINE;
        Self {
            access,
            length,
            threads: Threads::One,
            odd_bytes: 0,
            misalignment: 0,
            gap,
            alignment: CACHE_LINE,
            counted_len: None,
        }
    }

    pub fn cached(len: usize) -> Self {
        Self::new(Access::Cached, Length::About(len))
    }

    pub fn streaming(len: usize) -> Self {
        Self::new(Access::Streaming, Length::About(len))
    }

    pub fn on(self, threads: Threads) -> Self {
        Self { threads, ..self }
    }

    pub fn packed(self) -> Self {
        Self { gap: 0, ..self }
    }

    /// The shards follow each other from the start of a page, as they do in one large allocation.
    pub fn page_aligned(self) -> Self {
        Self { alignment: PAGE, ..self.packed() }
    }

    pub fn shard_len(&self, shape: Shape) -> usize {
        let sub_chunks = shape.params.sub_chunks();
        let sub_chunk_len = match self.length {
            Length::Exactly(len) => len / sub_chunks,
            Length::SubChunks(len) => len,
            Length::About(len) => {
                let lines = (len as f64 / (sub_chunks * CACHE_LINE) as f64).round() as usize;
                if lines > 0 { lines * CACHE_LINE } else { len / sub_chunks }
            }
        };
        (sub_chunk_len + self.odd_bytes) * sub_chunks
    }
}
