//! Checks the blocks of one substripe against the parity.
//!
//! The code treats each offset within a sub-chunk separately. So the blocks at one offset in every
//! sub-chunk of every shard form a codeword of their own, a *substripe*.

use std::ops::Range;

use smalld::{Code, Gaps, PlanOptions, Verdict};

use crate::{error::Result, resources::budget::zeroed};

/// One block of a substripe.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct BlockIndex {
    pub shard: usize,
    pub sub_chunk: usize,
}

#[derive(Clone)]
pub(super) struct Substripe<'a> {
    pub code: &'a Code,
    pub block_len: usize,
    /// By shard and sub-chunk. A block that could not be read is `None`.
    pub blocks: Vec<Vec<Option<&'a [u8]>>>,
}

/// A substripe with its absent blocks computed from the others.
pub(super) struct Rebuilt {
    shards: Vec<Vec<u8>>,
    /// The wanted blocks that the others do not determine.
    undetermined: Vec<(usize, Vec<Range<usize>>)>,
}

impl Rebuilt {
    pub fn is_complete(&self) -> bool {
        self.undetermined.is_empty()
    }

    fn get(&self, shard: usize, bytes: Range<usize>) -> Option<&[u8]> {
        let of_shard = self.undetermined.iter().filter(|(other, _)| *other == shard);
        let mut ranges = of_shard.flat_map(|(_, ranges)| ranges);
        let is_undetermined = ranges.any(|it| it.start < bytes.end && bytes.start < it.end);
        (!is_undetermined).then(|| &self.shards[shard][bytes])
    }
}

impl Substripe<'_> {
    pub fn all_shards(&self) -> Vec<usize> {
        (0..self.blocks.len()).collect()
    }

    /// The shards that have at least one block.
    pub fn present_shards(&self) -> Vec<usize> {
        let mut shards = self.all_shards();
        shards.retain(|&shard| self.blocks[shard].iter().any(Option::is_some));
        shards
    }

    /// Whether more than `k` shards have all their blocks, so that one corrupt shard always shows.
    pub fn has_spare_shard(&self) -> bool {
        let whole = self.blocks.iter().filter(|blocks| blocks.iter().all(Option::is_some));
        whole.count() > self.code.params().data_shards()
    }

    /// Any `k` shards are part of some codeword, so only further blocks can contradict them.
    pub fn can_be_checked(&self) -> bool {
        self.present_shards().len() > self.code.params().data_shards()
    }

    /// The corrupt shards that the codec can locate among those that have all their blocks.
    pub fn locate_in_whole_shards(&self) -> Result<Vec<usize>> {
        if !self.has_spare_shard() {
            return Ok(Vec::new());
        }
        let mut whole = Vec::new();
        for (shard, blocks) in self.blocks.iter().enumerate() {
            if let Some(blocks) = blocks.iter().copied().collect::<Option<Vec<_>>>() {
                let mut joined = zeroed(self.shard_len())?;
                for (place, block) in joined.chunks_mut(self.block_len).zip(blocks) {
                    place.copy_from_slice(block);
                }
                whole.push((shard, joined));
            }
        }
        Ok(self.code.check(whole)?.wrong_shards().to_vec())
    }

    pub fn without_shards(&self, shards: &[usize]) -> Self {
        let mut rest = self.clone();
        for &shard in shards {
            rest.blocks[shard].fill(None);
        }
        rest
    }

    pub fn without_blocks(&self, blocks: &[BlockIndex]) -> Self {
        let mut rest = self.clone();
        for block in blocks {
            rest.blocks[block.shard][block.sub_chunk] = None;
        }
        rest
    }

    /// Computes the absent blocks of the `wanted` shards, as far as the others determine them.
    pub fn rebuild(&self, wanted: &[usize]) -> Result<Rebuilt> {
        let len = self.shard_len();
        let mut gaps = Gaps::new(len);
        for (index, block) in self.indexed_blocks() {
            if block.is_none() {
                gaps.add(index.shard, self.bytes_of(index));
            }
        }
        let plan = self.code.plan_around(wanted, 0..len, &gaps, &PlanOptions::new().in_memory())?;

        let mut shards = self.blocks.iter().map(|_| zeroed(len)).collect::<Result<Vec<_>>>()?;
        self.copy_into(&mut shards);
        plan.run(&mut shards)?;
        // The plan may have overwritten all of a shard that lacks many blocks.
        self.copy_into(&mut shards);
        let lost = plan.lost().iter().map(|part| (part.shard(), part.byte_ranges().to_vec()));
        Ok(Rebuilt { shards, undetermined: lost.collect() })
    }

    /// Whether the blocks agree with each other. `rebuilt` is the result of rebuilding all shards.
    pub fn is_consistent(&self, rebuilt: &Rebuilt) -> Result<bool> {
        if !self.can_be_checked() {
            return Ok(true);
        }
        if rebuilt.is_complete() {
            return Ok(self.code.verify(&rebuilt.shards)? == Verdict::Consistent);
        }
        // There is no whole codeword to verify. So each shard is compared with as much of it as the
        // other shards determine.
        for shard in self.present_shards() {
            let from_others = self.without_shards(&[shard]).rebuild(&[shard])?;
            if !self.differences(&[shard], &from_others).is_empty() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The blocks of `shards` for which `rebuilt` has other bytes.
    pub fn differences(&self, shards: &[usize], rebuilt: &Rebuilt) -> Vec<BlockIndex> {
        let mut differences = Vec::new();
        for (index, block) in self.indexed_blocks() {
            if shards.contains(&index.shard)
                && let Some(stored) = block
                && let Some(computed) = rebuilt.get(index.shard, self.bytes_of(index))
                && stored != computed
            {
                differences.push(index);
            }
        }
        differences
    }

    fn indexed_blocks(&self) -> impl Iterator<Item = (BlockIndex, Option<&[u8]>)> {
        self.blocks.iter().enumerate().flat_map(|(shard, blocks)| {
            let blocks = blocks.iter().copied().enumerate();
            blocks.map(move |(sub_chunk, block)| (BlockIndex { shard, sub_chunk }, block))
        })
    }

    fn copy_into(&self, shards: &mut [Vec<u8>]) {
        for (index, block) in self.indexed_blocks() {
            if let Some(block) = block {
                shards[index.shard][self.bytes_of(index)].copy_from_slice(block);
            }
        }
    }

    fn shard_len(&self) -> usize {
        self.code.sub_chunks() * self.block_len
    }

    fn bytes_of(&self, block: BlockIndex) -> Range<usize> {
        block.sub_chunk * self.block_len..(block.sub_chunk + 1) * self.block_len
    }
}
