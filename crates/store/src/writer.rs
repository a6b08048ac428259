//! Writes one shard file.

use std::os::unix::fs::FileExt;

use crate::{
    error::{During, Result},
    format::{BLOCK_LEN, CHECKSUM_LEN, HEADER_LEN, Header, Seal, Stripe},
    staging::Staged,
};

/// About the bytes per system call. They are still in the cache when the kernel copies them.
pub(crate) const WRITE_LEN: usize = 256 << 10;

/// Writes the file's `shard` of `stripe`, with its checksums.
pub(crate) fn write_stripe(
    staged: &Staged,
    seal: Seal,
    stripe: &Stripe,
    shard: &[u8],
) -> Result<()> {
    let mut buffer = Vec::with_capacity(WRITE_LEN.min(2 * shard.len()) + BLOCK_LEN + CHECKSUM_LEN);
    for block in stripe.blocks(0..shard.len()) {
        let payload = &shard[block.bytes.clone()];
        buffer.extend_from_slice(payload);
        buffer.extend_from_slice(&seal.checksum(&block, payload));
        if buffer.len() >= WRITE_LEN || block.bytes.end == shard.len() {
            let offset = block.offset + block.stored_len() as u64 - buffer.len() as u64;
            staged.file().write_all_at(&buffer, offset).on("write", &staged.target)?;
            buffer.clear();
        }
    }
    Ok(())
}

/// Writes the description to both ends. It comes last, because only then is it known.
pub(crate) fn write_ends(staged: &Staged, header: Header) -> Result<()> {
    let offsets = [header.set.file_len() - HEADER_LEN as u64, 0];
    let write = |offset| staged.file().write_all_at(&header.to_bytes(), offset);
    offsets.into_iter().try_for_each(write).on("write", &staged.target)
}
