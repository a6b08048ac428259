//! A backend in memory, for the tests of layouts and recoveries.

use std::ops::Range;

use fastrand::Rng;
use smalld::{Error, Layout, Recovery, RecoveryOptions, Request};

use crate::support::{DIRT, random_bytes};

/// The shards of one object, and their files.
pub struct Object {
    pub layout: Layout,
    pub shards: Vec<Vec<u8>>,
    files: Vec<Vec<u8>>,
}

impl Object {
    pub fn new(layout: Layout) -> Self {
        let rng = &mut Rng::with_seed(layout.shard_len());
        let params = layout.code().params();
        let stored_len = |shard| layout.stored_len(shard).unwrap() as usize;
        let mut shards: Vec<_> =
            (0..params.total_shards()).map(|shard| random_bytes(rng, stored_len(shard))).collect();
        let (data, parity) = shards.split_at_mut(params.data_shards());
        layout.encode(0, data, parity).unwrap();
        let files = shards.iter().map(|shard| file(&layout, shard)).collect();
        Self { layout, shards, files }
    }

    pub fn recover(&self, wanted: &[(usize, Range<u64>)], lost: &[usize]) -> Run<'_> {
        self.recover_with(wanted, lost, &RecoveryOptions::default())
    }

    pub fn recover_with(
        &self,
        wanted: &[(usize, Range<u64>)],
        lost: &[usize],
        options: &RecoveryOptions,
    ) -> Run<'_> {
        let available: Vec<_> =
            (0..self.shards.len()).filter(|shard| !lost.contains(shard)).collect();
        let recovery = self.layout.recover(wanted.to_vec(), &available, options).unwrap();
        Run { object: self, recovery, fetched: 0, ranges: 0, given: 0 }
    }

    pub fn heal(&self, shard: usize) -> Run<'_> {
        self.recover(&[self.whole(shard)], &[shard])
    }

    pub fn whole(&self, shard: usize) -> (usize, Range<u64>) {
        (shard, 0..self.shards[shard].len() as u64)
    }

    pub fn reply(&self, request: &Request) -> Vec<u8> {
        let file = &self.files[request.shard];
        let slice = |range: &Range<u64>| &file[range.start as usize..range.end as usize];
        request.ranges.iter().map(slice).collect::<Vec<_>>().concat()
    }
}

fn file(layout: &Layout, shard: &[u8]) -> Vec<u8> {
    let mut file = vec![DIRT; layout.header_len() as usize];
    for block in shard.chunks(layout.block_len()) {
        file.resize(file.len() + layout.block_prefix(), DIRT);
        file.extend(block);
        file.resize(file.len() + layout.block_suffix(), DIRT);
    }
    file
}

/// A recovery, with counts of what it has fetched and given.
pub struct Run<'a> {
    object: &'a Object,
    pub recovery: Recovery<'a>,
    pub fetched: u64,
    pub ranges: usize,
    pub given: u64,
}

impl Run<'_> {
    pub fn answer(&mut self, request: &Request, bad: &[Range<u64>]) -> Result<(), Error> {
        self.fetched += request.reply_len();
        self.ranges += request.ranges.len();
        self.recovery.supply(request.shard, self.object.reply(request), bad)
    }

    /// Answers every request, and checks every piece.
    pub fn finish(mut self) -> Self {
        while !self.recovery.is_done() {
            for request in self.recovery.requests().unwrap() {
                self.answer(&request, &[]).unwrap();
            }
            for piece in self.recovery.take().unwrap() {
                let stored = &self.object.shards[piece.shard][piece.offset as usize..];
                assert!(stored.starts_with(&piece.bytes), "wrong bytes at {}", piece.offset);
                self.given += piece.bytes.len() as u64;
            }
        }
        self
    }

    /// What was fetched, in files of a parity shard.
    pub fn shards_worth(&self) -> f64 {
        self.fetched as f64 / self.object.files.last().unwrap().len() as f64
    }
}
