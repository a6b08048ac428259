//! The price of reading from shards.

use std::{
    iter::Sum,
    ops::{Add, Range},
};

use super::options::PlanOptions;
use crate::{
    code::Lengths,
    error::{Result, check_count},
    shards::{Shard, ShardList, ShardMask},
};

/// What some reads cost. Of two that cost the same, the one with fewer bytes is cheaper.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Price {
    cost: u128,
    bytes: u128,
}

impl Price {
    /// How much more it is than `other`, if it is more.
    pub fn over(self, other: Self) -> Self {
        Self {
            cost: self.cost.saturating_sub(other.cost),
            bytes: self.bytes.saturating_sub(other.bytes),
        }
    }
}

impl Add for Price {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { cost: self.cost.saturating_add(other.cost), bytes: self.bytes + other.bytes }
    }
}

impl Sum for Price {
    fn sum<I: Iterator<Item = Self>>(prices: I) -> Self {
        prices.fold(Self::default(), Self::add)
    }
}

/// The caller's options, checked, together with the lengths of the shards.
#[derive(Clone, Copy)]
pub(crate) struct Costs<'a> {
    options: &'a PlanOptions,
    lengths: &'a Lengths,
}

impl<'a> Costs<'a> {
    pub fn new(options: &'a PlanOptions, lengths: &'a Lengths) -> Result<Self> {
        let shard_count = lengths.params.total_shards();
        if let Some(weights) = &options.weights {
            check_count("weights", shard_count, weights.len())?;
        }
        if let Some(costs) = &options.range_costs {
            check_count("range costs", shard_count, costs.len())?;
        }
        ShardList::checked("preferred", &options.preferred, shard_count)?;
        Ok(Self { options, lengths })
    }

    /// For options that [`new`](Self::new) has accepted for the same code.
    pub fn checked_before(options: &'a PlanOptions, lengths: &'a Lengths) -> Self {
        Self { options, lengths }
    }

    pub fn is_in_memory(&self) -> bool {
        self.options.in_memory
    }

    /// Whether a range can cost more on one shard than on another of the same weight and length.
    pub fn has_range_costs(&self) -> bool {
        self.options.range_costs.is_some() || self.options.range_cost > 0
    }

    pub fn weight(&self, shard: Shard) -> u32 {
        self.options.weights.as_ref().map_or(1, |weights| weights[shard.index()])
    }

    /// These `shards`, best first. Those that are `read_anyway` lead, and a short one is cheaper by
    /// as much as it is shorter.
    pub fn ranked(&self, shards: ShardMask, read_anyway: ShardMask) -> ShardList {
        let mut ranked: ShardList = shards.iter().collect();
        ranked.sort_by_key(&|shard| {
            let cost = u128::from(self.weight(shard)) * self.lengths.of(shard, 1) as u128;
            (u128::from(!read_anyway.contains(shard)), cost, self.preference(shard))
        });
        ranked
    }

    /// The same shards as in `ranked`, the cheapest first. Ties stay in their order.
    pub fn ranked_by_price(ranked: &ShardList, price: impl Fn(Shard) -> Price) -> ShardList {
        let mut keys = [(0, 0, 0); crate::Params::MAX_FOREIGN_SHARDS];
        for (place, &shard) in ranked.iter().enumerate() {
            let Price { cost, bytes } = price(shard);
            keys[shard.index()] = (cost, bytes, place);
        }
        let mut by_price = *ranked;
        by_price.sort_by_key(&|shard| keys[shard.index()]);
        by_price
    }

    /// The longest hole between two ranges, in bytes, that is cheaper to read than to skip.
    pub fn longest_hole(&self, shard: Shard) -> usize {
        match &self.options.range_costs {
            Some(costs) => costs[shard.index()],
            None => self.options.range_cost,
        }
    }

    /// The same in sub-chunks.
    pub fn longest_run_hole(&self, shard: Shard) -> usize {
        self.longest_hole(shard) / self.sub_chunk_len()
    }

    /// The price of reading some `runs` of sub-chunks of `shard`.
    pub fn of_runs(&self, shard: Shard, runs: &[Range<usize>]) -> Price {
        let len = self.sub_chunk_len();
        let bytes = |run: &Range<usize>| self.lengths.clip(shard, run.start * len..run.end * len);
        self.of_ranges(shard, runs.iter().map(|run| bytes(run).len() as u64))
    }

    /// The price of reading separate ranges of these `lens` from `shard`.
    pub fn of_ranges(&self, shard: Shard, lens: impl Iterator<Item = u64>) -> Price {
        let mut bytes = 0;
        let mut ranges = 0;
        for len in lens.filter(|&len| len > 0) {
            bytes += u128::from(len);
            ranges += 1;
        }
        self.of_total(shard, bytes, ranges)
    }

    /// The price of `bytes` of `shard` that lie in so many `ranges`.
    pub fn of_total(&self, shard: Shard, bytes: u128, ranges: u128) -> Price {
        let seeks = ranges * self.longest_hole(shard) as u128;
        Price { cost: u128::from(self.weight(shard)).saturating_mul(bytes + seeks), bytes }
    }

    /// Lower is better: the listed shards in their order, and then the others by index.
    fn preference(&self, shard: Shard) -> usize {
        let preferred = &self.options.preferred;
        let place = preferred.iter().position(|&index| index == shard.index());
        place.unwrap_or(preferred.len() + shard.index())
    }

    /// The length at which a plan of whole shards is priced.
    fn sub_chunk_len(&self) -> usize {
        let shard_len = self.lengths.shard_len_or(self.options.shard_len);
        (shard_len / self.lengths.params.sub_chunks()).max(1)
    }
}
