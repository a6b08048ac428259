//! Reads the blocks of a shard file, and checks each of them.

use std::{
    cell::RefCell,
    io::{self, ErrorKind, Read},
    ops::Range,
    sync::atomic::AtomicBool,
};

use crate::{
    format::{Block, BlockChecksum, Stripe},
    storage::{Location, READ_LEN, Source},
};

pub(crate) const ENDS_EARLY: &str = "the file ends early";

/// The blocks that one file has in one stripe.
pub(crate) struct Blocks<'a> {
    pub location: &'a Location,
    pub source: &'a dyn Source,
    /// The length of the file.
    pub len: u64,
    pub block_checksum: BlockChecksum,
    pub stripe: &'a Stripe,
    pub stop: &'a AtomicBool,
}

/// The result of a read, apart from the intact blocks.
#[derive(Default)]
pub(crate) struct ReadReport {
    /// The bytes that came from the file.
    pub stored: u64,
    /// The bad blocks, as bytes of the shard.
    pub bad: Vec<Range<usize>>,
    /// What was wrong with the first.
    pub cause: Option<String>,
    /// How many of the bad blocks the disk failed to read.
    pub bad_sectors: usize,
    pub most_bad_sectors: usize,
}

impl ReadReport {
    fn mark_bad(&mut self, bytes: Range<usize>, cause: impl FnOnce() -> String) {
        self.bad.push(bytes);
        self.cause.get_or_insert_with(cause);
    }
}

impl Blocks<'_> {
    /// Hands each intact block in `ranges` to `deliver`, with its start in the shard, and notes the
    /// others in `report`. The ranges must ascend, and consist of whole blocks.
    ///
    /// After an error, the blocks that were not delivered may be intact or not.
    pub fn read(
        &self,
        ranges: &[Range<usize>],
        report: &mut ReadReport,
        mut deliver: impl FnMut(usize, &[u8]),
    ) -> io::Result<()> {
        let held = self.stripe.held_by(self.len);
        let within = ranges.iter().map(|range| range.start..range.end.min(held));
        let within: Vec<_> = within.filter(|range| !range.is_empty()).collect();
        let mut blocks = within.iter().flat_map(|range| self.stripe.blocks(range.clone()));

        let mut stream = self.open(&within);
        let mut batch = Vec::new();
        while next_batch(&mut blocks, &mut batch) {
            match self.check(&mut stream, &batch, report, &mut deliver) {
                Err(error) if self.location.is_bad_sector(&error) => break,
                other => other?,
            }
        }
        // A bad sector fails the whole system call, so the remaining blocks are read one at a time.
        for block in batch.into_iter().chain(blocks) {
            let bytes = block.bytes.clone();
            let mut stream = self.open(std::slice::from_ref(&bytes));
            match self.check(&mut stream, &[block], report, &mut deliver) {
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                    report.mark_bad(bytes, || ENDS_EARLY.to_owned());
                }
                Err(error) if self.location.is_bad_sector(&error) => {
                    report.mark_bad(bytes, || error.to_string());
                    report.bad_sectors += 1;
                    if report.bad_sectors >= report.most_bad_sectors {
                        return Err(error);
                    }
                }
                other => other?,
            }
        }
        for range in ranges.iter().filter(|range| range.end > held) {
            report.mark_bad(range.start.max(held)..range.end, || ENDS_EARLY.to_owned());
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
        report: &mut ReadReport,
        deliver: &mut impl FnMut(usize, &[u8]),
    ) -> io::Result<()> {
        thread_local!(static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

        BUFFER.with_borrow_mut(|buffer| {
            let len = batch.iter().map(Block::stored_len).sum();
            buffer.resize(buffer.len().max(len), 0);
            stream.read_exact(&mut buffer[..len])?;
            report.stored += len as u64;
            let mut rest = &buffer[..];
            for block in batch {
                let stored;
                (stored, rest) = rest.split_at(block.stored_len());
                let (payload, checksum) = stored.split_at(block.bytes.len());
                if self.block_checksum.compute(block, payload) == checksum {
                    deliver(block.bytes.start, payload);
                } else {
                    report.mark_bad(block.bytes.clone(), || {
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
