//! The words in which plans describe themselves.

use crate::stripe::ShardRanges;

/// Such as "1 byte" or "2 bytes".
pub(super) fn counted(number: usize, noun: &str) -> String {
    match number {
        1 => format!("1 {noun}"),
        _ => format!("{number} {noun}s"),
    }
}

/// Such as "96 bytes in 6 ranges of 3 shards".
pub(super) fn amount(list: &[ShardRanges]) -> String {
    let bytes = counted(list.iter().map(ShardRanges::bytes).sum(), "byte");
    let ranges = counted(list.iter().map(|shard| shard.byte_ranges().len()).sum(), "range");
    format!("{bytes} in {ranges} of {}", counted(list.len(), "shard"))
}
