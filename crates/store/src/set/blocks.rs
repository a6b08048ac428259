//! Reads the blocks of a shard file, and checks each of them.

use std::{
    cell::RefCell,
    io::{self, ErrorKind, Read},
    ops::Range,
    sync::atomic::AtomicBool,
};

use crate::{
    format::{Block, Seal, Stripe},
    storage::{Location, READ_LEN, Source},
};

pub(crate) const ENDS_EARLY: &str = "the file ends early";

/// The blocks that one file has in one stripe.
pub(crate) struct Blocks<'a> {
    pub location: &'a Location,
    pub source: &'a dyn Source,
    /// Of the file.
    pub len: u64,
    pub seal: Seal,
    pub stripe: &'a Stripe,
    pub stop: &'a AtomicBool,
}

/// What a read has met.
#[derive(Default)]
pub(crate) struct Reading {
    /// The bytes that came from the file.
    pub stored: u64,
    /// The bad blocks, as bytes of the shard.
    pub bad: Vec<Range<usize>>,
    /// What was wrong with the first.
    pub cause: Option<String>,
    /// How many of them the disk failed to read, and at how many the read ends with that error.
    pub bad_sectors: usize,
    pub most_bad_sectors: usize,
}

impl Reading {
    fn condemn(&mut self, bytes: Range<usize>, cause: impl FnOnce() -> String) {
        self.bad.push(bytes);
        self.cause.get_or_insert_with(cause);
    }
}

impl Blocks<'_> {
    /// Hands each intact block in `ranges` to `deliver`, with its start in the shard, and notes the
    /// others in `reading`. The ranges must ascend, and consist of whole blocks.
    ///
    /// An error says nothing about the blocks.
    pub fn read(
        &self,
        ranges: &[Range<usize>],
        reading: &mut Reading,
        mut deliver: impl FnMut(usize, &[u8]),
    ) -> io::Result<()> {
        let held = self.stripe.held_by(self.len);
        let within = ranges.iter().map(|range| range.start..range.end.min(held));
        let within: Vec<_> = within.filter(|range| !range.is_empty()).collect();
        let mut blocks = within.iter().flat_map(|range| self.stripe.blocks(range.clone()));

        let mut stream = self.open(&within);
        let mut batch = Vec::new();
        while next_batch(&mut blocks, &mut batch) {
            match self.check(&mut stream, &batch, reading, &mut deliver) {
                Err(error) if self.location.is_bad_sector(&error) => break,
                other => other?,
            }
        }
        // A bad sector fails the whole call that touches it, so from there on each block goes alone.
        for block in batch.into_iter().chain(blocks) {
            let bytes = block.bytes.clone();
            let mut stream = self.open(std::slice::from_ref(&bytes));
            match self.check(&mut stream, &[block], reading, &mut deliver) {
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                    reading.condemn(bytes, || ENDS_EARLY.to_owned());
                }
                Err(error) if self.location.is_bad_sector(&error) => {
                    reading.condemn(bytes, || error.to_string());
                    reading.bad_sectors += 1;
                    if reading.bad_sectors >= reading.most_bad_sectors {
                        return Err(error);
                    }
                }
                other => other?,
            }
        }
        for range in ranges.iter().filter(|range| range.end > held) {
            reading.condemn(range.start.max(held)..range.end, || ENDS_EARLY.to_owned());
        }
        Ok(())
    }

    fn open(&self, ranges: &[Range<usize>]) -> Box<dyn Read + '_> {
        let stored: Vec<_> = ranges.iter().map(|range| self.stripe.stored(range.clone())).collect();
        self.source.read(&stored, self.stop)
    }

    /// Takes the blocks of `batch` from `stream`.
    fn check(
        &self,
        stream: &mut impl Read,
        batch: &[Block],
        reading: &mut Reading,
        deliver: &mut impl FnMut(usize, &[u8]),
    ) -> io::Result<()> {
        thread_local!(static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

        BUFFER.with_borrow_mut(|buffer| {
            let len = batch.iter().map(Block::stored_len).sum();
            buffer.resize(buffer.len().max(len), 0);
            stream.read_exact(&mut buffer[..len])?;
            reading.stored += len as u64;
            let mut rest = &buffer[..];
            for block in batch {
                let stored;
                (stored, rest) = rest.split_at(block.stored_len());
                let (payload, checksum) = stored.split_at(block.bytes.len());
                if self.seal.checksum(block, payload) == checksum {
                    deliver(block.bytes.start, payload);
                } else {
                    reading.condemn(block.bytes.clone(), || {
                        format!("bad checksum at offset {}", block.offset)
                    });
                }
            }
            Ok(())
        })
    }
}

/// Refills `batch` with about [`READ_LEN`] bytes of `blocks`. Returns whether there were any.
fn next_batch(blocks: &mut impl Iterator<Item = Block>, batch: &mut Vec<Block>) -> bool {
    batch.clear();
    let mut len = 0;
    while len < READ_LEN
        && let Some(block) = blocks.next()
    {
        len += block.stored_len();
        batch.push(block);
    }
    len > 0
}
