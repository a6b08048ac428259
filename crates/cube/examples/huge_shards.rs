//! Encodes and repairs a stripe that is larger than the memory it may use.
//!
//! A plain slice of each shard will not do, because a shard's sub-chunks are coded together. A
//! recovery takes the same offsets of *every* sub-chunk instead, as many as its budget holds. The
//! budget changes no byte, so the encode and the repair may have different ones.

use std::ops::Range;

use smalld::{Code, Error, Layout, RecoveryOptions};

const SHARD_LEN: usize = 3_000_000;

/// Stands for a file.
type File = Vec<u8>;

fn main() -> Result<(), Error> {
    let code = Code::builder("folded 10+4 d=13 α=4".parse()?).build()?;
    let one_stripe = Layout::new(&code, SHARD_LEN as u64, SHARD_LEN / code.sub_chunks())?;
    let mut files: Vec<File> = vec![vec![0; SHARD_LEN]; 14];
    files[..10].iter_mut().for_each(|file| fastrand::fill(file));

    // To encode is to recover the parity from the data.
    recover(&one_stripe, &mut files, 10..14, 1 << 20)?;
    assert!(code.check(files.iter().enumerate())?.is_consistent());

    let original = std::mem::replace(&mut files[0], vec![0; SHARD_LEN]);
    recover(&one_stripe, &mut files, 0..1, 4 << 20)?;
    assert!(files[0] == original);
    println!("encoded within 1 MiB of memory and repaired within 4 MiB: the bytes are right");

    // The trap: plain slices look like a stripe, and are not one.
    let slices = || files.iter().map(|file| &file[..1 << 20]).enumerate().skip(1);
    assert!(code.rebuild(slices(), &[0])?[0] != files[0][..1 << 20]);
    println!("from plain slices they are wrong, and a check finds that {}", code.check(slices())?);
    Ok(())
}

/// Writes the files of the `missing` shards from the others, within `memory` bytes.
fn recover(
    layout: &Layout,
    files: &mut [File],
    missing: Range<usize>,
    memory: usize,
) -> Result<(), Error> {
    let available: Vec<_> = (0..files.len()).filter(|shard| !missing.contains(shard)).collect();
    let wanted = missing.map(|shard| (shard, 0..layout.shard_len()));
    let options = RecoveryOptions::default().memory(memory);
    let mut recovery = layout.recover(wanted, &available, &options)?;
    while !recovery.is_done() {
        for request in recovery.requests()? {
            let file = &files[request.shard];
            let read = |range: &Range<u64>| file[range.start as usize..range.end as usize].to_vec();
            recovery.supply_ranges(request.shard, request.ranges.iter().map(read), &[])?;
        }
        for piece in recovery.take()? {
            let from_offset = &mut files[piece.shard][piece.offset as usize..];
            from_offset[..piece.bytes.len()].copy_from_slice(&piece.bytes);
        }
    }
    Ok(())
}
