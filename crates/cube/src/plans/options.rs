//! What reading costs the caller.

use std::ops::Range;

use super::bytes::ShardRanges;
use crate::{
    Params,
    error::{Result, check_count},
    shards::{Shard, ShardList, ShardMask},
};

/// Tells the planner what reading costs. By default every byte costs the same and seeks are free.
///
/// The planner minimises the sum over all shards of `weight * (bytes + ranges * range_cost)`.
///
/// ```
/// let code = smalld::Code::new(10, 4, 11)?;
/// let mut weights = [1; 14];
/// weights[3] = 50; // in another data centre
/// let options = smalld::PlanOptions::new().weights(&weights);
/// let plan = code.plan_with(&[0], &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12], &options)?;
/// assert!(plan.reads().iter().all(|read| read.shard() != 3));
/// # Ok::<(), smalld::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct PlanOptions {
    weights: Option<Vec<u32>>,
    preferred: Vec<usize>,
    range_cost: usize,
    /// By shard, in place of `range_cost`.
    range_costs: Option<Vec<usize>>,
    shard_len: usize,
    pub(crate) in_memory: bool,
}

impl PlanOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The relative cost of reading from each shard of the stripe, by index.
    pub fn weights(mut self, weights: &[u32]) -> Self {
        self.weights = Some(weights.to_vec());
        self
    }

    /// Ranks shards of equal weight, best first. Those not listed come last, lowest index first.
    pub fn prefer(mut self, shards: &[usize]) -> Self {
        self.preferred = shards.to_vec();
        self
    }

    /// Makes each range cost as much as reading `bytes`, for shards of about `shard_len` bytes.
    ///
    /// The plan then reads through gaps of up to `bytes`, or decodes from whole shards if that is
    /// cheaper. It stays correct for every shard length.
    pub fn range_cost(mut self, bytes: usize, shard_len: usize) -> Self {
        (self.range_cost, self.range_costs, self.shard_len) = (bytes, None, shard_len);
        self
    }

    /// As [`range_cost`](Self::range_cost), with a cost for each shard of the stripe, by index.
    pub fn range_costs(mut self, bytes: &[usize], shard_len: usize) -> Self {
        (self.range_costs, self.shard_len) = (Some(bytes.to_vec()), shard_len);
        self
    }

    /// Says that all available shards are in memory, so that only arithmetic counts.
    ///
    /// The plan uses every survivor, because `e` losses then need only `e` checks per plane. Run
    /// it with [`Plan::run_on_shards`](crate::Plan::run_on_shards). Range plans ignore this.
    pub fn in_memory(mut self) -> Self {
        self.in_memory = true;
        self
    }

    pub(crate) fn check(&self, params: Params) -> Result<()> {
        if let Some(weights) = &self.weights {
            check_count("weights", params.total_shards(), weights.len())?;
        }
        if let Some(costs) = &self.range_costs {
            check_count("range costs", params.total_shards(), costs.len())?;
        }
        ShardList::checked("preferred", &self.preferred, params.total_shards()).map(drop)
    }

    /// The same for shards of `shard_len` bytes, of which those that are `held` cost nothing.
    pub(crate) fn holding(&self, held: ShardMask, params: Params, shard_len: usize) -> Self {
        let weight = |shard| if held.contains(shard) { 0 } else { self.weight(shard) };
        let weights = ShardMask::range(0..params.total_shards()).iter().map(weight).collect();
        Self { weights: Some(weights), shard_len, ..self.clone() }
    }

    /// Orders shards, best first.
    pub(crate) fn rank(&self, shard: Shard) -> impl Ord + use<> {
        let preference = self.preferred.iter().position(|&index| index == shard.index());
        (self.weight(shard), preference.unwrap_or(usize::MAX), shard)
    }

    /// The sub-chunk length at which to price a plan of whole shards.
    pub(crate) fn sub_chunk_len(&self, params: Params) -> usize {
        (self.shard_len / params.sub_chunks()).max(1)
    }

    /// The longest gap that is cheaper to read than to skip.
    pub(crate) fn longest_gap(&self, shard: Shard) -> usize {
        self.range_costs.as_ref().map_or(self.range_cost, |costs| costs[shard.index()])
    }

    pub(crate) fn total(&self, reads: &[ShardRanges]) -> u128 {
        reads.iter().map(|read| self.cost(read.shard, read.byte_ranges(), 1)).sum()
    }

    /// The cost of reading `ranges` of `shard`, which count units of `unit` bytes.
    pub(crate) fn cost(&self, shard: Shard, ranges: &[Range<usize>], unit: usize) -> u128 {
        let bytes = ranges.iter().map(Range::len).sum::<usize>() as u128 * unit as u128;
        u128::from(self.weight(shard))
            * (bytes + ranges.len() as u128 * self.longest_gap(shard) as u128)
    }

    pub(crate) fn weight(&self, shard: Shard) -> u32 {
        self.weights.as_ref().map_or(1, |weights| weights[shard.index()])
    }
}
