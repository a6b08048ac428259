//! What happens to files between operations.

use std::ops::Range;

use twox_hash::XxHash3_64;

use crate::world::{File, Medium, World};

const HEADER_LEN: usize = 88;
const BLOCK_LEN: usize = 4096;
const CHECKSUM_LEN: usize = 8;

/// Harm to one file. Its offsets lie within that file.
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
    Forge(usize),
}

impl Damage {
    /// Does the harm to `file`.
    pub fn apply(&self, world: &World, file: &File) {
        let files = world.files();
        let mut bytes = files[file].clone();
        match self.clone() {
            Self::Delete => return world.put(file, None),
            Self::Flip(offsets) => offsets.into_iter().for_each(|at| bytes[at] ^= 1),
            Self::Resize(len) => bytes.resize(len, 0),
            Self::BadSector(range) if world.medium(file.place) == Medium::Disk => {
                return world.spoil_sector(file, range);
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
            Self::Forge(number) => forge(&mut bytes, number),
        }
        world.put(file, Some(bytes));
    }
}

/// As a fault in memory during encoding would leave it.
fn forge(file: &mut [u8], number: usize) {
    let first = block_at(file, HEADER_LEN);
    let blocks = std::iter::successors(first, |block| block_at(file, block.end + CHECKSUM_LEN));
    if let Some(block) = blocks.take(number + 1).last() {
        // Equal errors in two shards would cancel in their sum, and give the content by luck.
        file[block.start] ^= 1 << (file[14] % 8);
        let checksum = checksum(file, block.clone());
        file[block.end..][..CHECKSUM_LEN].copy_from_slice(&checksum);
    }
}

/// The intact block that begins at `start`, as its checksum shows.
fn block_at(file: &[u8], start: usize) -> Option<Range<usize>> {
    let last_end = file.len().checked_sub(CHECKSUM_LEN)?.min(start + BLOCK_LEN);
    let is_sealed = |&end: &usize| file[end..].starts_with(&checksum(file, start..end));
    (start + 1..=last_end).find(is_sealed).map(|end| start..end)
}

/// As `docs/format.md` defines it.
fn checksum(file: &[u8], block: Range<usize>) -> [u8; CHECKSUM_LEN] {
    let place = [&file[16..32], &file[14..15], &(block.start as u64).to_le_bytes()].concat();
    XxHash3_64::oneshot_with_seed(XxHash3_64::oneshot(&place), &file[block]).to_le_bytes()
}
