//! Where a shard's bytes lie in its file: after a header, in blocks with a checksum each.

use std::ops::Range;

use crate::range_set::RangeSet;

/// A file without blocks is framed as blocks of one byte with nothing around them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub struct Framing {
    pub header_len: u64,
    pub block_len: u64,
    pub prefix: u64,
    pub suffix: u64,
}

impl Framing {
    pub const BARE: Self = Self { header_len: 0, block_len: 1, prefix: 0, suffix: 0 };

    fn overhead(&self) -> u64 {
        self.prefix + self.suffix
    }

    /// `None` if it does not fit in 64 bits.
    pub fn checked_file_len(&self, shard_len: u64) -> Option<u64> {
        let overhead = self.prefix.checked_add(self.suffix)?;
        let overheads = shard_len.div_ceil(self.block_len).checked_mul(overhead)?;
        self.block_len.checked_add(overhead)?;
        self.header_len.checked_add(shard_len)?.checked_add(overheads)
    }

    /// Where a block that starts at `edge` starts in the file, or one that ends there ends.
    #[inline]
    pub fn edge_in_file(&self, edge: u64) -> u64 {
        self.header_len + edge + edge.div_ceil(self.block_len) * self.overhead()
    }

    /// The file range of whole `blocks`, with their prefixes and suffixes.
    pub fn in_file(&self, blocks: &Range<u64>) -> Range<u64> {
        self.edge_in_file(blocks.start)..self.edge_in_file(blocks.end)
    }

    /// How many bytes of the file whole `blocks` take.
    pub fn len_in_file(&self, blocks: &Range<u64>) -> u64 {
        self.edge_in_file(blocks.end) - self.edge_in_file(blocks.start)
    }

    pub fn byte_in_file(&self, offset: u64) -> u64 {
        self.header_len + offset + offset / self.block_len * self.overhead() + self.prefix
    }

    /// How many bytes from `offset` on lie side by side in the file, if the shard goes on.
    pub fn unbroken_from(&self, offset: u64) -> u64 {
        match self.overhead() {
            0 => u64::MAX,
            _ => self.block_len - offset % self.block_len,
        }
    }

    #[inline]
    pub fn block_start(&self, offset: u64) -> u64 {
        offset - offset % self.block_len
    }

    /// The first edge of a block at or after `offset`, in a shard of `shard_len` bytes.
    #[inline]
    pub fn block_end(&self, offset: u64, shard_len: u64) -> u64 {
        offset.checked_next_multiple_of(self.block_len).unwrap_or(shard_len).min(shard_len)
    }

    /// The whole blocks that hold `bytes`, in a shard of `shard_len` bytes.
    pub(crate) fn blocks_over(
        &self,
        bytes: impl IntoIterator<Item = Range<u64>>,
        shard_len: u64,
    ) -> RangeSet<u64> {
        let stored = bytes.into_iter().filter(|range| range.start < range.end.min(shard_len));
        stored
            .map(|range| self.block_start(range.start)..self.block_end(range.end, shard_len))
            .collect()
    }

    /// The whole blocks that a file range touches. It is not empty, and lies past the header.
    pub fn blocks_under(&self, in_file: &Range<u64>, shard_len: u64) -> Range<u64> {
        let framed_len = self.block_len + self.overhead();
        let start_of = |byte: u64| (byte - self.header_len) / framed_len * self.block_len;
        start_of(in_file.start)..self.block_end(start_of(in_file.end - 1) + 1, shard_len)
    }
}
