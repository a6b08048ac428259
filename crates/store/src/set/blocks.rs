//! Reads the blocks of a shard file, and checks each of them.

use std::{
    cell::RefCell,
    io::{self, ErrorKind, Read},
    ops::Range,
};

use crate::{
    format::{Block, Seal, Stripe},
    storage::{Fault, Location, READ_LEN, Source},
    sync::Stop,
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
    pub stop: &'a Stop,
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
        let is_bad_sector = |error: &io::Error| {
            !self.location.is_remote() && self.location.judge(error) == Fault::Damage
        };

        let mut stream = self.open(&within)?;
        let mut batch = Vec::new();
        while next_batch(&mut blocks, &mut batch) {
            match self.check(&mut stream, &batch, reading, &mut deliver) {
                Err(error) if is_bad_sector(&error) => break,
                other => other?,
            }
        }
        // A bad sector fails the whole call that touches it, so from there on each block goes alone.
        for block in batch.into_iter().chain(blocks) {
            let (mut stream, bytes) =
                (self.open(std::slice::from_ref(&block.bytes))?, block.bytes.clone());
            match self.check(&mut stream, &[block], reading, &mut deliver) {
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                    reading.condemn(bytes, || ENDS_EARLY.to_owned());
                }
                Err(error) if is_bad_sector(&error) => reading.condemn(bytes, || error.to_string()),
                other => other?,
            }
        }
        for range in ranges.iter().filter(|range| range.end > held) {
            reading.condemn(range.start.max(held)..range.end, || ENDS_EARLY.to_owned());
        }
        Ok(())
    }

    fn open(&self, ranges: &[Range<usize>]) -> io::Result<Box<dyn Read + '_>> {
        self.source
            .read(ranges.iter().map(|range| self.stripe.stored(range.clone())).collect(), self.stop)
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

#[cfg(test)]
mod tests {
    use std::path::Path;

    use rustix::io::Errno;
    use smalld::{Family, Params};

    use super::*;
    use crate::format::{Layout, SetId};

    /// A file on a disk that cannot read one of its bytes.
    struct BadSector(Vec<u8>, u64);

    impl Source for BadSector {
        fn read<'a>(&'a self, ranges: Vec<Range<u64>>, _: &Stop) -> io::Result<Box<dyn Read + 'a>> {
            struct Failing;
            impl Read for Failing {
                fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
                    Err(Errno::IO.into())
                }
            }
            let bytes = ranges.into_iter().flatten().take_while(|&at| at != self.1);
            Ok(Box::new(
                io::Cursor::new(Vec::from_iter(bytes.map(|at| self.0[at as usize]))).chain(Failing),
            ))
        }
    }

    #[test]
    fn a_bad_sector_costs_one_block() {
        let layout =
            Layout::new(Params::new(Family::SmallD, 1, 1, 1).unwrap(), 20_000, 20_000).unwrap();
        let (stripe, seal, mut file) =
            (layout.stripe(0), Seal::new(SetId([0; 16]), 0), vec![0; 88]);
        for block in stripe.blocks(0..20_000) {
            let payload = vec![7; block.bytes.len()];
            file.extend([&payload[..], &seal.checksum(&block, &payload)].concat());
        }
        let (location, len) = (&Path::new("file").into(), file.len() as u64);
        let blocks = Blocks {
            location,
            source: &BadSector(file, 9000),
            len,
            seal,
            stripe: &stripe,
            stop: &Stop::default(),
        };
        let (mut reading, mut starts) = (Reading::default(), Vec::new());
        blocks.read(&[0..4096, 4096..20_000], &mut reading, |start, _| starts.push(start)).unwrap();
        assert_eq!(starts, [0, 4096, 12_288, 16_384]);
        assert_eq!((reading.bad.len(), reading.bad[0].clone()), (1, 8192..12_288));
    }
}
