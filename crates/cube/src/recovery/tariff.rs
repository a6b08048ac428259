//! What it costs to read bytes of a slab, in the whole blocks that would have to be fetched.

use std::ops::Range;

use super::{job::Job, slab::Slab};
use crate::{
    planner::{Price, partial::Tariff},
    range_set::RangeSet,
    shards::{Shard, ShardMask},
    stripe::ShardSets,
};

pub(super) struct BlockTariff<'a> {
    job: &'a Job,
    slab: &'a Slab,
    /// The blocks of the slab that are fetched whatever its plan.
    free: ShardSets<u64>,
    /// Whether the next stripe follows in the same request, and is likely to be read alike.
    is_continued: bool,
}

/// All that a tariff's prices depend on. Slabs with equal terms have equal prices.
#[derive(PartialEq, Eq)]
pub(super) struct Terms {
    free: ShardSets,
    offset_in_block: u64,
    /// How far each shard goes on from the slab's start, up to the end of the slab's last block.
    reaches: Vec<u64>,
    is_continued: bool,
}

impl<'a> BlockTariff<'a> {
    /// The blocks in `coming` are held, or have been or will be asked for.
    pub fn new(job: &'a Job, slab: &'a Slab, coming: &ShardSets<u64>) -> Self {
        let hull = slab.hull();
        let mut free = ShardSets::from_fn(job.layout.code(), |shard| coming[shard].around(&hull));
        let next = job.slab_after(Some(slab));

        // A block that later work shares is charged to that work, for the k shards that a plain
        // decode reads. No plan costs more than a plain decode, so all the plans together fetch at
        // most k shards' worth, however the blocks and the stripes overlap.
        if let Some(next) = &next {
            let blocks_over = |bytes: RangeSet<u64>| {
                job.layout.framing().blocks_over(bytes.iter(), job.layout.shard_len())
            };
            let shared = blocks_over(slab.bytes()).intersection(&blocks_over(next.onwards()));
            if !shared.is_empty() {
                for shard in plain_sources(job, &hull).iter() {
                    free[shard] = free[shard].union(&shared);
                }
            }
        }
        let follows = next.is_some_and(|next| next.hull().start == hull.end);
        let is_whole = slab.width() == slab.stripe.sub_chunk_len;
        Self { job, slab, free, is_continued: follows && is_whole }
    }

    pub fn terms(&self) -> Terms {
        let layout = &self.job.layout;
        let hull = self.slab.hull();
        let reach = |shard| layout.framing().block_end(hull.end, layout.len_of(shard));
        Terms {
            free: self.slab.pack_each(layout.code(), &self.free),
            offset_in_block: hull.start % layout.framing().block_len,
            reaches: self
                .job
                .shards()
                .iter()
                .map(|shard| reach(shard).saturating_sub(hull.start))
                .collect(),
            is_continued: self.is_continued,
        }
    }
}

impl Tariff for BlockTariff<'_> {
    fn price(&self, shard: Shard, packed: &RangeSet<usize>) -> Price {
        let Self { job, slab, .. } = *self;
        let free = &self.free[shard];
        let needed = job.blocks_over(shard, slab.unpack(packed));
        if needed.is_empty() {
            return job.costs().of_total(shard, 0, 0);
        }
        // The free blocks are in the same request, so holes beside them are bridged too.
        let request = bridged(job, slab, shard, needed.union(free), free);
        let blocks = request.minus(free);

        let bytes: u64 =
            blocks.iter().map(|blocks| job.layout.framing().len_in_file(&blocks)).sum();
        let hull = slab.hull();
        let spans_slab = |read: Range<u64>| read.start <= hull.start && read.end >= hull.end;
        let joins_next = self.is_continued && needed.hull().is_some_and(spans_slab);
        let paid_elsewhere = free.ranges().len().max(usize::from(joins_next));
        let ranges = request.ranges().len().saturating_sub(paid_elsewhere);
        job.costs().of_total(shard, u128::from(bytes), ranges as u128)
    }
}

/// `blocks` of `slab`, with the holes filled that cost less to read than to skip.
pub(super) fn bridged(
    job: &Job,
    slab: &Slab,
    shard: Shard,
    blocks: RangeSet<u64>,
    coming: &RangeSet<u64>,
) -> RangeSet<u64> {
    // The holes between the rows of a window are what the budget has no room for.
    if !slab.is_unbroken() {
        return blocks;
    }
    let longest = job.costs().longest_hole(shard) as u64;
    blocks.bridged(|hole| {
        let is_short = job.layout.framing().len_in_file(&hole) <= longest;
        is_short && !job.gaps[shard].overlaps(&hole) && !coming.overlaps(&hole)
    })
}

/// The k shards that a plain decode of `bytes` would read.
fn plain_sources(job: &Job, bytes: &Range<u64>) -> ShardMask {
    let whole: ShardMask =
        job.shards().iter().filter(|&shard| !job.gaps[shard].overlaps(bytes)).collect();
    let wanted = whole.iter().filter(|&shard| job.wanted[shard].overlaps(bytes)).collect();
    let ranked = job.costs().ranked(whole, wanted);
    ranked.iter().copied().take(job.layout.code().params().data_shards()).collect()
}
