//! The blocks of one shard that have been fetched, in the buffers that they came in.

use std::{ops::Range, sync::Arc};

use crate::{layout::Framing, range_set::RangeSet, sort};

pub(super) type Buffer<'a> = Arc<dyn AsRef<[u8]> + Send + Sync + 'a>;

/// Neighbouring blocks, framed as they are in the file.
pub(super) struct Run<'a> {
    pub blocks: Range<u64>,
    pub buffer: Buffer<'a>,
    /// Where the first block's prefix starts in the buffer.
    pub start: usize,
}

impl Run<'_> {
    /// The buffer from the byte that lies at `in_file` on.
    fn bytes_from(&self, in_file: u64, framing: &Framing) -> &[u8] {
        let skipped = in_file - framing.edge_in_file(self.blocks.start);
        &(*self.buffer).as_ref()[self.start + skipped as usize..]
    }
}

pub(super) struct Held<'a> {
    framing: Framing,
    /// In order, and without overlaps.
    runs: Vec<Run<'a>>,
    blocks: RangeSet<u64>,
}

impl<'a> Held<'a> {
    pub fn new(framing: Framing) -> Self {
        Self { framing, runs: Vec::new(), blocks: RangeSet::default() }
    }

    /// Bad blocks are among them.
    pub fn blocks(&self) -> &RangeSet<u64> {
        &self.blocks
    }

    pub fn add(&mut self, runs: impl IntoIterator<Item = Run<'a>>) {
        self.runs.extend(runs);
        sort::by_key(&mut self.runs, |run| run.blocks.start);
        self.blocks = self.runs.iter().map(|run| run.blocks.clone()).collect();
    }

    fn run_at(&self, offset: u64) -> Option<&Run<'a>> {
        let index = self.runs.partition_point(|run| run.blocks.end <= offset);
        self.runs.get(index).filter(|run| run.blocks.start <= offset)
    }

    /// As many of the shard's bytes from `offset` on as lie side by side in a buffer.
    pub fn unbroken_from(&self, offset: u64) -> &[u8] {
        let Some(run) = self.run_at(offset) else { return &[] };
        let len = self.framing.unbroken_from(offset).min(run.blocks.end - offset);
        &run.bytes_from(self.framing.byte_in_file(offset), &self.framing)[..len as usize]
    }

    /// Copies the shard's bytes from `offset` on. Where it holds none, `target` stays as it is.
    pub fn copy_to(&self, offset: u64, target: &mut [u8]) {
        for mut held in self.blocks.within(offset..offset + target.len() as u64) {
            while !held.is_empty() {
                let source = self.unbroken_from(held.start);
                let len = source.len().min((held.end - held.start) as usize);
                target[(held.start - offset) as usize..][..len].copy_from_slice(&source[..len]);
                held.start += len as u64;
            }
        }
    }

    /// Lets go of all but `blocks`. What stays is copied, so that it pins no large buffer.
    pub fn retain(&mut self, blocks: &RangeSet<u64>) {
        let kept = self.blocks.intersection(blocks);
        if kept == self.blocks {
            return;
        }
        let framing = self.framing;
        let len: u64 = kept.iter().map(|blocks| framing.len_in_file(&blocks)).sum();
        let mut copy = Vec::with_capacity(len as usize);
        for run in std::mem::take(&mut self.runs) {
            for blocks in kept.within(run.blocks.clone()) {
                let source = run.bytes_from(framing.edge_in_file(blocks.start), &framing);
                copy.extend_from_slice(&source[..framing.len_in_file(&blocks) as usize]);
            }
        }
        self.add(joined_runs(&kept, Arc::new(copy), framing));
    }
}

/// The runs of a `buffer` that has the file ranges of `blocks` end to end.
pub(super) fn joined_runs<'a>(
    blocks: &RangeSet<u64>,
    buffer: Buffer<'a>,
    framing: Framing,
) -> Vec<Run<'a>> {
    let mut end = 0;
    let run = |blocks: Range<u64>| {
        let start = end;
        end += framing.len_in_file(&blocks) as usize;
        Run { blocks, buffer: buffer.clone(), start }
    };
    blocks.iter().map(run).collect()
}
