//! Gives cheap repair to shards that reed-solomon-erasure wrote, by rewriting only their parity.
//!
//!     cargo run -p smalld-interop --example migrate

use std::{error::Error, ops::Range};

use reed_solomon_erasure::galois_8::ReedSolomon;
use smalld::{Code, Layout, RecoveryOptions};

const DATA: usize = 12;
const PARITY: usize = 4;
/// 1 MiB over 12 shards, as RustFS and MinIO cut it.
const BLOCK_LEN: usize = 87_382;
/// The last block is short.
const SHARD_LEN: usize = 8 * BLOCK_LEN + 1001;

type Shards = Vec<Vec<u8>>;

fn main() -> Result<(), Box<dyn Error>> {
    let mut shards = written_by_the_old_library()?;

    // 1. Check the shards with their old code, since new parity would make any corruption permanent.
    let old = layout("backblaze 12+4")?;
    let findings = old.check(0..old.shard_len(), shards.iter().enumerate())?;
    assert!(findings.iter().all(|(_, finding)| finding.is_consistent()));
    let old_traffic = heal(&old, &shards, 5)?;

    // 2. Write new parity. The data shards stay as they are, and every shard keeps its length.
    let new = layout("folded 12+4 d=15 α=4")?;
    let mut parity = vec![vec![0; SHARD_LEN]; PARITY];
    new.encode(0, &shards[..DATA], &mut parity)?;

    // 3. Make the new parity durable, and store the layout's text, before the old parity goes.
    println!("store this with the object: {new}");
    shards.splice(DATA.., parity);

    let new_traffic = heal(&new, &shards, 5)?;
    assert!(2 * new_traffic < old_traffic);
    println!("a heal reads {new_traffic} bytes, where Reed-Solomon reads {old_traffic}");
    Ok(())
}

/// Each block is one sub-chunk.
fn layout(code: &str) -> Result<Layout, smalld::Error> {
    let code = Code::builder(code.parse()?).build()?;
    Layout::new(&code, SHARD_LEN as u64, BLOCK_LEN)?.with_blocks(BLOCK_LEN, 0, 0)
}

/// Rebuilds the `lost` shard from the others, and returns how many bytes that read.
fn heal(layout: &Layout, shards: &Shards, lost: usize) -> Result<u64, smalld::Error> {
    let available: Vec<_> = (0..DATA + PARITY).filter(|&shard| shard != lost).collect();
    let wanted = [(lost, 0..layout.shard_len())];
    let mut recovery = layout.recover(wanted, &available, &RecoveryOptions::default())?;
    let mut healed = vec![0; SHARD_LEN];
    let mut traffic = 0;
    while !recovery.is_done() {
        for request in recovery.requests()? {
            let read = |at: &Range<u64>| &shards[request.shard][at.start as usize..at.end as usize];
            recovery.supply_ranges(request.shard, request.ranges.iter().map(read), &[])?;
            traffic += request.reply_len();
        }
        for piece in recovery.take()? {
            healed[piece.offset as usize..][..piece.bytes.len()].copy_from_slice(&piece.bytes);
        }
    }
    assert!(healed == shards[lost]);
    Ok(traffic)
}

fn written_by_the_old_library() -> Result<Shards, reed_solomon_erasure::Error> {
    let mut shards = vec![vec![0; SHARD_LEN]; DATA + PARITY];
    shards[..DATA].iter_mut().for_each(|shard| fastrand::fill(shard));
    ReedSolomon::new(DATA, PARITY)?.encode(&mut shards)?;
    Ok(shards)
}
