//! What a recovery has still to deliver, and what it cannot read.

use std::ops::Range;

use super::slab::Slab;
use crate::{
    Layout, PlanOptions,
    error::Result,
    layout::Stripe,
    planner::{
        Costs,
        partial::{self, Problem, Solution, Tariff},
    },
    range_set::RangeSet,
    shards::{Shard, ShardMask},
    stripe::ShardSets,
};

pub(super) struct Job {
    pub layout: Layout,
    /// They suit the layout's code.
    pub options: PlanOptions,
    /// The budget, in bytes.
    pub memory: u64,
    pub wanted: ShardSets<u64>,
    /// The stored bytes that cannot be had: bad blocks, and all that is not held of a lost shard.
    pub gaps: ShardSets<u64>,
    /// The start of the last stripe that went in windows.
    pub windowed: Option<u64>,
}

impl Job {
    pub fn shards(&self) -> ShardMask {
        self.layout.code().geometry().all_shards()
    }

    pub fn costs(&self) -> Costs<'_> {
        Costs::checked_before(&self.options, self.layout.code().lengths())
    }

    pub fn no_bytes(&self) -> ShardSets<u64> {
        ShardSets::empty(self.layout.code())
    }

    /// The whole blocks of `shard` that hold `bytes`.
    pub fn blocks_over(
        &self,
        shard: Shard,
        bytes: impl IntoIterator<Item = Range<u64>>,
    ) -> RangeSet<u64> {
        self.layout.framing().blocks_over(bytes, self.layout.len_of(shard))
    }

    /// The first stripe that has wanted bytes from `offset` on.
    ///
    /// Without sub-chunks any stretch is a stripe, so it is one of whole blocks that is as long as
    /// the budget.
    pub fn stripe_from(&self, offset: u64) -> Option<Stripe> {
        let firsts = self.wanted.iter().filter_map(|(_, wanted)| wanted.from(offset).first());
        let first = firsts.map(|range| range.start.max(offset)).min()?;
        if self.layout.code().sub_chunks() > 1 {
            return self.layout.cuts().at(first);
        }
        let framing = self.layout.framing();
        let start = framing.block_start(first);
        let end = framing.block_end(start.saturating_add(self.memory), self.layout.shard_len());
        Some(Stripe { start, sub_chunks: 1, sub_chunk_len: (end - start) as usize })
    }

    /// The narrowest part of `slab` that has all its wanted bytes, if it has any.
    pub fn wanted_part(&self, slab: &Slab) -> Option<Slab> {
        let hull = slab.hull();
        let wanted = self.wanted.iter().flat_map(|(_, wanted)| wanted.within(hull.clone()));
        slab.around(&wanted.collect())
    }

    /// The columns that are still to do in the first stripe that has any, once `done` is done.
    pub fn slab_after(&self, done: Option<&Slab>) -> Option<Slab> {
        let rest_of = |done: &Slab| {
            let rest = Slab { columns: done.columns.end..done.stripe.sub_chunk_len, ..*done };
            Some(rest).filter(|rest| rest.width() > 0).and_then(|rest| self.wanted_part(&rest))
        };
        let wanted = done.and_then(rest_of).or_else(|| {
            let stripe = self.stripe_from(done.map_or(0, |done| done.stripe.end()))?;
            self.wanted_part(&Slab::whole(stripe))
        })?;
        Some(Slab { columns: wanted.columns.start..wanted.stripe.sub_chunk_len, ..wanted })
    }

    /// The planner's answer for `slab`, in its packed offsets.
    pub fn solve(&self, slab: &Slab, tariff: &dyn Tariff) -> Result<Solution> {
        let code = slab.code(&self.layout);
        partial::solve(&Problem {
            code: &code,
            sub_chunk_len: slab.width(),
            wanted: &slab.pack_each(&code, &self.wanted),
            gaps: &slab.pack_each(&code, &self.gaps),
            costs: Costs::checked_before(&self.options, code.lengths()),
            tariff,
            is_in_memory: false,
        })
    }

    /// No longer wants `bytes`.
    pub fn strike_off(&mut self, bytes: &ShardSets<u64>) {
        for (shard, bytes) in bytes.iter() {
            self.wanted[shard] = self.wanted[shard].minus(bytes);
        }
    }
}
