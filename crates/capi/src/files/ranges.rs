//! Ranges of shards and files, whose offsets have 64 bits on every machine.

use std::ops::Range;

use crate::boundary::status::{Failure, Result, SMALLD_ERROR_LENGTH};

/// Bytes of a shard or of its file.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct smalld_range {
    /// The first byte.
    pub offset: u64,
    /// The number of bytes.
    pub len: u64,
}

impl smalld_range {
    pub(crate) fn bytes(self) -> Result<Range<u64>> {
        let Self { offset, len } = self;
        let Some(end) = offset.checked_add(len) else {
            let message = format!("{len} bytes at offset {offset} do not end within 64 bits");
            return Err(Failure(SMALLD_ERROR_LENGTH, message));
        };
        Ok(offset..end)
    }
}

impl From<Range<u64>> for smalld_range {
    fn from(bytes: Range<u64>) -> Self {
        Self { offset: bytes.start, len: bytes.end - bytes.start }
    }
}

/// Bytes of one shard.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct smalld_shard_range {
    /// The shard's index.
    pub shard: usize,
    /// Within the shard, so without its file's header, prefixes and suffixes.
    pub range: smalld_range,
}
