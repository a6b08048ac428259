//! What happens to files between operations.

use std::ops::Range;

use twox_hash::XxHash3_64;

use crate::world::{File, StorageKind, World};

pub(crate) const HEADER_LEN: usize = 88;
pub(crate) const BLOCK_LEN: usize = 4096;
pub(crate) const CHECKSUM_LEN: usize = 8;

/// Damage to one file. Its offsets lie within that file.
#[derive(Clone, Debug)]
pub enum Damage {
    /// It is gone.
    Delete,
    /// One bit of each of these bytes is wrong.
    Flip(Vec<usize>),
    /// It has this length, and zeros where that is more.
    Resize(usize),
    /// These bytes are zeros.
    Zero(Range<usize>),
    /// A disk cannot read these bytes. On a server they are zeros.
    BadSector(Range<usize>),
    /// It has traded names with this file.
    Swap(File),
    /// Bytes of a file have been copied over it, from this offset on.
    Splice(File, Range<usize>, usize),
    /// The block with this number, or the last, is wrong under a valid checksum.
    Corrupt(usize),
}

impl Damage {
    /// Does this damage to `file`.
    pub fn apply(&self, world: &World, file: &File) {
        let files = world.files();
        let mut bytes = files[file].clone();
        match self.clone() {
            Self::Delete => return world.put(file, None),
            Self::Flip(offsets) => offsets.into_iter().for_each(|at| bytes[at] ^= 1),
            Self::Resize(len) => bytes.resize(len, 0),
            Self::BadSector(range) if world.kind(file.place) == StorageKind::Disk => {
                return world.add_bad_sector(file, range);
            }
            Self::Zero(range) | Self::BadSector(range) => bytes[range].fill(0),
            Self::Swap(other) => {
                world.put(&other, Some(bytes));
                bytes = files[&other].clone();
            }
            Self::Splice(source, range, start) => {
                let pairs = bytes[start..].iter_mut().zip(&files[&source][range]);
                pairs.for_each(|(byte, new)| *byte = *new);
            }
            Self::Corrupt(number) => corrupt(&mut bytes, number),
        }
        world.put(file, Some(bytes));
    }
}

/// Changes a block and renews its checksum, as faulty memory during encoding would leave it.
fn corrupt(file: &mut [u8], number: usize) {
    let first = block_at(file, HEADER_LEN);
    let blocks = std::iter::successors(first, |block| block_at(file, block.end + CHECKSUM_LEN));
    if let Some(block) = blocks.take(number + 1).last() {
        // Equal errors in two shards would cancel in their sum, and give the content by chance.
        file[block.start] ^= 1 << (file[14] % 8);
        let checksum = block_checksum(file, block.start, &file[block.clone()]);
        file[block.end..][..CHECKSUM_LEN].copy_from_slice(&checksum);
    }
}

/// The intact block that begins at `start`, as its checksum shows.
fn block_at(file: &[u8], start: usize) -> Option<Range<usize>> {
    let last_end = file.len().checked_sub(CHECKSUM_LEN)?.min(start + BLOCK_LEN);
    let has_checksum =
        |&end: &usize| file[end..].starts_with(&block_checksum(file, start, &file[start..end]));
    (start + 1..=last_end).find(has_checksum).map(|end| start..end)
}

/// The checksum of a block at `offset` in a file with this `header`, as `docs/format.md` defines it.
pub(crate) fn block_checksum(header: &[u8], offset: usize, bytes: &[u8]) -> [u8; CHECKSUM_LEN] {
    let place = [&header[16..32], &header[14..15], &(offset as u64).to_le_bytes()].concat();
    XxHash3_64::oneshot_with_seed(XxHash3_64::oneshot(&place), bytes).to_le_bytes()
}

/// Whether `bytes` end in their own checksum, as a header or a trailer does.
pub(crate) fn is_header(bytes: &[u8; HEADER_LEN]) -> bool {
    let (fields, checksum) = bytes.split_at(HEADER_LEN - CHECKSUM_LEN);
    XxHash3_64::oneshot(fields).to_le_bytes() == checksum
}
