//! Block checksums, which tie a block to its set, its shard and its offset.

use std::fmt;

use twox_hash::XxHash3_64;

use super::layout::{Block, CHECKSUM_LEN};

/// The random number that the shards of one encoding share. It displays as 32 hex digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SetId(pub(crate) [u8; 16]);

impl fmt::Display for SetId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("{:032x}", u128::from_be_bytes(self.0)))
    }
}

/// Computes the checksums of one shard of one set.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BlockChecksum([u8; 25]);

impl BlockChecksum {
    pub fn new(id: SetId, shard: usize) -> Self {
        let mut place = [0; 25];
        place[..16].copy_from_slice(&id.0);
        place[16] = shard as u8;
        Self(place)
    }

    /// The seed includes the block's offset, so a valid block that has been moved fails the check.
    pub fn compute(mut self, block: &Block, payload: &[u8]) -> [u8; CHECKSUM_LEN] {
        self.0[17..].copy_from_slice(&block.offset.to_le_bytes());
        XxHash3_64::oneshot_with_seed(XxHash3_64::oneshot(&self.0), payload).to_le_bytes()
    }
}
