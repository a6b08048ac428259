//! Where a shard is cut into stripes. `docs/format.md` defines it.

use std::ops::Range;

/// The same stretch of every shard, coded on its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub struct Stripe {
    pub start: u64,
    pub sub_chunks: usize,
    pub sub_chunk_len: usize,
}

impl Stripe {
    pub(crate) fn len(&self) -> usize {
        self.sub_chunks * self.sub_chunk_len
    }

    pub fn end(&self) -> u64 {
        self.start + self.len() as u64
    }

    pub fn bytes(&self) -> Range<u64> {
        self.start..self.end()
    }
}

/// Full stripes, then at most one short stripe, then at most one tail of fewer than α bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub struct Cuts {
    pub shard_len: u64,
    pub sub_chunks: usize,
    /// In a full stripe.
    pub sub_chunk_len: usize,
}

impl Cuts {
    pub fn full_stripe_len(&self) -> usize {
        self.sub_chunks * self.sub_chunk_len
    }

    pub fn short_stripe_start(&self) -> u64 {
        self.shard_len - self.shard_len % self.full_stripe_len() as u64
    }

    pub fn tail_start(&self) -> u64 {
        self.shard_len - self.shard_len % self.sub_chunks as u64
    }

    /// The stripe that holds the byte at `offset`.
    pub fn at(&self, offset: u64) -> Option<Stripe> {
        let Self { shard_len, sub_chunks, sub_chunk_len } = *self;
        let short_start = self.short_stripe_start();
        let tail_start = self.tail_start();
        if offset < short_start {
            let start = offset - offset % self.full_stripe_len() as u64;
            Some(Stripe { start, sub_chunks, sub_chunk_len })
        } else if offset < tail_start {
            let sub_chunk_len = (tail_start - short_start) as usize / sub_chunks;
            Some(Stripe { start: short_start, sub_chunks, sub_chunk_len })
        } else if offset < shard_len {
            let sub_chunk_len = (shard_len - tail_start) as usize;
            Some(Stripe { start: tail_start, sub_chunks: 1, sub_chunk_len })
        } else {
            None
        }
    }

    /// The stripes that hold any of `bytes`.
    pub fn over(self, bytes: Range<u64>) -> impl Iterator<Item = Stripe> + Clone {
        let first = self.at(bytes.start).filter(|_| !bytes.is_empty());
        let onwards = std::iter::successors(first, move |stripe| self.at(stripe.end()));
        onwards.take_while(move |stripe| stripe.start < bytes.end)
    }
}
