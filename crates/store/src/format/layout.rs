//! Where stripes and blocks lie in a shard file.
//!
//! The stripes are those of a [`smalld::Layout`], and so are the blocks within one sub-chunk. This
//! file adds what a layout lacks: where the content lies, and that blocks start anew in each
//! sub-chunk.

use std::ops::Range;

use smalld::{Cuts, Framing, Params};

pub(crate) const HEADER_LEN: usize = 88;

/// The most payload bytes under one checksum.
pub(crate) const BLOCK_LEN: usize = 4096;
pub(crate) const CHECKSUM_LEN: usize = 8;

/// How each sub-chunk is stored.
const FRAMING: Framing =
    Framing { block_len: BLOCK_LEN as u64, suffix: CHECKSUM_LEN as u64, ..Framing::BARE };

/// With this limit and the next, no offset comes near 2^63.
const MAX_CONTENT_LEN: u64 = 1 << 56;
/// The most bytes of one shard in one stripe.
const MAX_SHARD_LEN: u64 = 1 << 30;

/// How content is cut into stripes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FileLayout {
    pub params: Params,
    /// In every stripe but a short last one.
    pub sub_chunk_len: u64,
    pub content_len: u64,
}

impl FileLayout {
    /// The error says which limit is broken, or that the format has no such code.
    pub fn new(params: Params, sub_chunk_len: u64, content_len: u64) -> Result<Self, String> {
        if params.family().is_foreign() {
            return Err(format!(
                "{params} is for the libraries only; shard files take small-d, clay and folded codes"
            ));
        }
        if params.parity_shards() == 0 {
            return Err(format!(
                "{params} has no parity, and shard files need at least 1 shard of it"
            ));
        }
        let longest = MAX_SHARD_LEN / params.sub_chunks() as u64;
        if !(1..=longest).contains(&sub_chunk_len) {
            let stripe = Self { params, sub_chunk_len: longest, content_len }.stripe_size();
            return Err(format!(
                "sub-chunks of {sub_chunk_len} bytes are outside the limits of 1 to {longest} \
                 (stripes of {stripe} bytes) for {params}"
            ));
        }
        if content_len > MAX_CONTENT_LEN {
            return Err(format!(
                "{content_len} bytes are more than the limit of {MAX_CONTENT_LEN}"
            ));
        }
        Ok(Self { params, sub_chunk_len, content_len })
    }

    pub fn stripe_size(&self) -> u64 {
        self.data_sub_chunks() * self.sub_chunk_len
    }

    pub fn stripe_count(&self) -> u64 {
        self.content_len.div_ceil(self.stripe_size())
    }

    /// A stripe past the last is empty.
    pub fn stripe(&self, index: u64) -> Stripe {
        let content_at = |index: u64| self.content_len.min(index * self.stripe_size());
        let cuts = self.cuts();
        let cut = cuts.at(index * cuts.full_stripe_len() as u64);
        Stripe {
            index,
            content: content_at(index)..content_at(index + 1),
            params: self.params,
            sub_chunk_len: cut.map_or(0, |stripe| stripe.sub_chunk_len),
            offset: HEADER_LEN as u64 + index * self.stored_stripe_len(),
        }
    }

    /// The content is padded until each shard has a multiple of α bytes, so there is never a tail.
    fn cuts(&self) -> Cuts {
        let sub_chunks = self.params.sub_chunks();
        let shard_len = self.content_len.div_ceil(self.data_sub_chunks()) * sub_chunks as u64;
        Cuts { shard_len, sub_chunks, sub_chunk_len: self.sub_chunk_len as usize }
    }

    pub fn file_len(&self) -> u64 {
        self.end_of_stripes() + HEADER_LEN as u64
    }

    /// How many stripes a file of `len` bytes has room for.
    pub fn stripes_within(&self, len: u64) -> u64 {
        match len >= self.end_of_stripes() {
            true => self.stripe_count(),
            false => len.saturating_sub(HEADER_LEN as u64) / self.stored_stripe_len(),
        }
    }

    /// How many stripes a file of `len` bytes has at least a block of.
    pub fn stripes_begun(&self, len: u64) -> u64 {
        let whole = self.stripes_within(len);
        whole + u64::from(whole < self.stripe_count() && self.stripe(whole).held_by(len) > 0)
    }

    fn end_of_stripes(&self) -> u64 {
        let last = self.stripe(self.stripe_count().saturating_sub(1));
        last.offset
            + self.params.sub_chunks() as u64 * FRAMING.edge_in_file(last.sub_chunk_len as u64)
    }

    fn stored_stripe_len(&self) -> u64 {
        self.params.sub_chunks() as u64 * FRAMING.edge_in_file(self.sub_chunk_len)
    }

    fn data_sub_chunks(&self) -> u64 {
        (self.params.data_shards() * self.params.sub_chunks()) as u64
    }
}

/// One codeword.
#[derive(Clone, Debug)]
pub(crate) struct Stripe {
    pub index: u64,
    pub content: Range<u64>,
    params: Params,
    pub sub_chunk_len: usize,
    /// Where it starts in each file.
    offset: u64,
}

impl Stripe {
    pub fn content_len(&self) -> usize {
        (self.content.end - self.content.start) as usize
    }

    pub fn shard_len(&self) -> usize {
        self.params.sub_chunks() * self.sub_chunk_len
    }

    /// Its shards in `buffer`. The data shards come first, so the buffer starts with the content.
    pub fn shards<'a>(&self, buffer: &'a mut [u8]) -> Vec<&'a mut [u8]> {
        buffer.chunks_exact_mut(self.shard_len()).take(self.params.total_shards()).collect()
    }

    /// The bytes of such a buffer that only fill up the data shards, and so are zeros.
    pub fn padding(&self) -> Range<usize> {
        self.content_len()..self.params.data_shards() * self.shard_len()
    }

    /// The part of that padding which lies in `shard`, as bytes of the shard.
    pub fn padding_of(&self, shard: usize) -> Range<usize> {
        let len = self.shard_len();
        let Range { start, end } = self.padding();
        let within = |byte: usize| byte.saturating_sub(shard * len).min(len);
        within(start)..within(end)
    }

    /// The content that `bytes` of `shard` hold. That is none for parity and padding.
    pub fn content_of(&self, shard: usize, bytes: &Range<usize>) -> Range<u64> {
        let Range { start, end } = self.content;
        let offset = |byte| end.min(start + (shard * self.shard_len() + byte) as u64);
        offset(bytes.start)..offset(bytes.end)
    }

    /// The blocks that hold `bytes` of a shard. They follow each other in the file.
    pub fn blocks(&self, bytes: Range<usize>) -> impl Iterator<Item = Block> + Clone {
        let block_from = move |byte| (byte < bytes.end).then(|| self.block_at(byte));
        std::iter::successors(block_from(bytes.start), move |block| block_from(block.bytes.end))
    }

    /// Where in the file the blocks of `bytes` lie, which must not be empty.
    pub fn stored(&self, bytes: Range<usize>) -> Range<u64> {
        let last = self.block_at(bytes.end - 1);
        self.block_at(bytes.start).offset..last.offset + last.stored_len() as u64
    }

    /// The bytes of a shard whose blocks lie within a file of `len` bytes.
    pub fn held_by(&self, len: u64) -> usize {
        let len = len.saturating_sub(self.offset);
        let stored = FRAMING.edge_in_file(self.sub_chunk_len as u64);
        let sub_chunks = len / stored;
        let blocks = len % stored / FRAMING.edge_in_file(BLOCK_LEN as u64);
        let held = sub_chunks * self.sub_chunk_len as u64 + blocks * BLOCK_LEN as u64;
        held.min(self.shard_len() as u64) as usize
    }

    /// `bytes` of a shard, which must not be empty, widened to whole blocks.
    pub fn in_blocks(&self, bytes: &Range<usize>) -> Range<usize> {
        self.block_at(bytes.start).bytes.start..self.block_at(bytes.end - 1).bytes.end
    }

    fn block_at(&self, byte: usize) -> Block {
        let len = self.sub_chunk_len;
        let sub_chunk = byte / len;
        let start = FRAMING.block_start((byte % len) as u64);
        let end = FRAMING.block_end(start + 1, len as u64);
        let sub_chunk_offset = self.offset + sub_chunk as u64 * FRAMING.edge_in_file(len as u64);
        Block {
            bytes: sub_chunk * len + start as usize..sub_chunk * len + end as usize,
            offset: sub_chunk_offset + FRAMING.edge_in_file(start),
        }
    }
}

/// Some bytes of a sub-chunk, followed in the file by their checksum.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    /// Within the stripe's shard.
    pub bytes: Range<usize>,
    /// Within the file.
    pub offset: u64,
}

impl Block {
    pub fn stored_len(&self) -> usize {
        self.bytes.len() + CHECKSUM_LEN
    }
}
