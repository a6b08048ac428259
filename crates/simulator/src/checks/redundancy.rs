//! What the parity of a damaged set guarantees, worked out from the original files alone.
//!
//! The blocks at one offset in every sub-chunk of a stripe are a codeword of an MDS code. So the
//! guarantee depends only on how many of its shards are intact, and how many are corrupt.

use std::ops::Range;

use smalld_store::ShardSet;

use crate::{
    damage::{BLOCK_LEN, CHECKSUM_LEN, HEADER_LEN, block_checksum},
    world::{Files, World},
};

/// What a reader that checks the parity owes for one byte of the content.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Assurance {
    /// Too few shards are intact to be sure that the corruption shows.
    None,
    /// The reader must return the right byte, or report it.
    Detectable,
    /// The reader must return the right byte.
    Correctable,
}

/// For each byte of the content of `set`, whose files were the `originals`, by shard.
pub(super) fn assurance_by_byte(
    world: &World,
    set: &ShardSet,
    originals: &[Vec<u8>],
) -> Vec<Assurance> {
    let description = set.description();
    let (data, sub_chunks) =
        (description.params().data_shards(), description.params().sub_chunks());
    let copies = copies_by_shard(world, set, &world.files());

    let mut assurance = Vec::new();
    let mut stripe_start = HEADER_LEN;
    while assurance.len() < description.content_len() as usize {
        let rest = description.content_len() as usize - assurance.len();
        let content_len = rest.min(description.stripe_size() as usize);
        let sub_chunk_len = content_len.div_ceil(data * sub_chunks);
        let block_count = sub_chunk_len.div_ceil(BLOCK_LEN);
        let stored_len = sub_chunk_len + block_count * CHECKSUM_LEN;

        let mut by_block = Vec::new();
        for block in 0..block_count {
            let first = stripe_start + block * (BLOCK_LEN + CHECKSUM_LEN);
            let len = BLOCK_LEN.min(sub_chunk_len - block * BLOCK_LEN);
            let starts = (0..sub_chunks).map(|sub_chunk| first + sub_chunk * stored_len);
            let blocks: Vec<_> = starts.map(|start| start..start + len).collect();
            by_block.push(assurance_of(&blocks, &copies, originals, data));
        }
        assurance.extend((0..content_len).map(|byte| by_block[byte % sub_chunk_len / BLOCK_LEN]));
        stripe_start += sub_chunks * stored_len;
    }
    assurance
}

/// A file that the store takes for a shard.
struct Copy {
    bytes: Vec<u8>,
    has_bad_sector: bool,
}

fn copies_by_shard(world: &World, set: &ShardSet, files: &Files) -> Vec<Vec<Copy>> {
    let shards = 0..set.description().params().total_shards();
    let mut copies: Vec<_> = shards.map(|_| Vec::new()).collect();
    for found in set.files() {
        let file = world.file_at(found.location());
        let has_bad_sector = world.has_bad_sector(&file);
        let bytes = &files[&file];
        copies[found.shard()].push(Copy { bytes: bytes.clone(), has_bad_sector });
    }
    copies
}

/// For the codeword that has these `blocks` in every file.
fn assurance_of(
    blocks: &[Range<usize>],
    copies: &[Vec<Copy>],
    originals: &[Vec<u8>],
    data_shards: usize,
) -> Assurance {
    let mut intact = 0;
    let mut corrupt = 0;
    for (copies, original) in copies.iter().zip(originals) {
        let is_corrupt =
            |copy: &Copy| blocks.iter().any(|block| is_corrupt(&copy.bytes, original, block));
        let is_intact = |copy: &Copy| {
            !copy.has_bad_sector && blocks.iter().all(|it| is_intact(&copy.bytes, original, it))
        };
        if copies.iter().any(is_corrupt) {
            corrupt += 1;
        } else if copies.iter().any(is_intact) {
            intact += 1;
        }
    }
    // A code of minimum distance `2c + 1` corrects `c` errors. With one less it still tells them
    // from fewer. The store locates only one shard that also has unreadable blocks, so no more than
    // one is counted on here.
    if corrupt <= 1 && intact >= data_shards + corrupt {
        Assurance::Correctable
    } else if corrupt == 0 || intact + 1 >= data_shards + corrupt {
        Assurance::Detectable
    } else {
        Assurance::None
    }
}

fn is_intact(file: &[u8], original: &[u8], block: &Range<usize>) -> bool {
    let stored = block.start..block.end + CHECKSUM_LEN;
    file.get(stored.clone()) == Some(&original[stored])
}

/// Whether `block` differs from the original although its checksum holds.
fn is_corrupt(file: &[u8], original: &[u8], block: &Range<usize>) -> bool {
    let Some(stored) = file.get(block.start..block.end + CHECKSUM_LEN) else { return false };
    let (bytes, checksum) = stored.split_at(block.len());
    *bytes != original[block.clone()] && *checksum == block_checksum(original, block.start, bytes)
}
