//! What a caller and a recovery tell each other.

use std::{fmt, ops::Range};

use crate::PlanOptions;

/// How much memory a [`Recovery`](crate::Recovery) may use, and what reads cost.
#[derive(Clone, Debug)]
pub struct RecoveryOptions {
    pub(super) memory: usize,
    pub(super) costs: PlanOptions,
}

impl Default for RecoveryOptions {
    fn default() -> Self {
        Self { memory: 64 << 20, costs: PlanOptions::default() }
    }
}

impl RecoveryOptions {
    /// The budget for one batch, in bytes: its replies, its pieces and its records. The default is
    /// 64 MiB. [`Recovery`](crate::Recovery#memory) says what comes on top.
    ///
    /// ```
    /// # use smalld::{Code, Layout, RecoveryOptions};
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 1 << 40, 4096)?;
    /// let options = RecoveryOptions::default().memory(1 << 20);
    /// let mut recovery = layout.recover([(2, 0..1 << 40)], &[0, 1, 3, 4, 5], &options)?;
    /// let first_batch: u64 = recovery.requests()?.iter().map(|request| request.reply_len()).sum();
    /// assert!(first_batch <= 1 << 20);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    #[must_use]
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }

    /// The weights, preferences and range costs to plan with. The shard length that comes with a
    /// range cost is not used, since the layout has the real one.
    ///
    /// ```
    /// # use smalld::{Code, Layout, PlanOptions, RecoveryOptions};
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 8192, 1024)?;
    /// let last_is_far_away = PlanOptions::new().weights(&[1, 1, 1, 1, 1, 100]);
    /// let options = RecoveryOptions::default().costs(last_is_far_away);
    /// let mut recovery = layout.recover([(2, 0..8192)], &[0, 1, 3, 4, 5], &options)?;
    /// assert!(recovery.requests()?.iter().all(|request| request.shard != 5));
    /// # Ok::<(), smalld::Error>(())
    /// ```
    #[must_use]
    pub fn costs(self, costs: PlanOptions) -> Self {
        Self { costs, ..self }
    }
}

/// What to fetch from one shard's file. It prints as "shard 3: 8192 bytes in 2 ranges".
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// The shard's index.
    pub shard: usize,
    /// Ranges of the file, in order. Each is whole blocks with their prefixes and suffixes.
    pub ranges: Vec<Range<u64>>,
}

impl Request {
    /// The length of the ranges together.
    ///
    /// ```
    /// # use smalld::{Code, Layout, RecoveryOptions};
    /// # let options = RecoveryOptions::default();
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 8192, 1024)?.with_blocks(1024, 32, 0)?;
    /// let mut recovery = layout.recover([(0, 6..11)], &[0], &options)?;
    /// let request = &recovery.requests()?[0];
    /// assert_eq!(request.reply_len(), 32 + 1024); // a whole block
    /// assert_eq!(request.to_string(), "shard 0: 1056 bytes in 1 range");
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn reply_len(&self) -> u64 {
        self.ranges.iter().map(|range| range.end - range.start).sum()
    }
}

impl fmt::Display for Request {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (len, count) = (self.reply_len(), self.ranges.len());
        let bytes = if len == 1 { "byte" } else { "bytes" };
        let ranges = if count == 1 { "range" } else { "ranges" };
        formatter.pad(&format!("shard {}: {len} {bytes} in {count} {ranges}", self.shard))
    }
}

/// Wanted bytes of one shard, without the file's header, prefixes and suffixes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Piece {
    /// The shard's index.
    pub shard: usize,
    /// Where the bytes start in the shard.
    pub offset: u64,
    /// The bytes.
    pub bytes: Vec<u8>,
}
