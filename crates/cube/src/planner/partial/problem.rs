//! What the planner is asked, and what it answers.

use crate::{
    Code,
    planner::{Costs, Price},
    range_set::RangeSet,
    schedule::Schedule,
    shards::{Shard, ShardMask},
    stripe::{ShardRanges, ShardSets, Window, window},
};

/// Says what it costs to have some bytes of a shard, which may take reading more than those.
pub(crate) trait Tariff {
    fn price(&self, shard: Shard, needed: &RangeSet<usize>) -> Price;
}

/// The tariff of shards from which any range without a gap can be read.
pub(crate) struct ByteTariff<'a> {
    pub costs: Costs<'a>,
    pub gaps: &'a ShardSets,
}

impl ByteTariff<'_> {
    /// What to fetch for `solution`, by ascending shard.
    pub fn reads(&self, solution: &Solution) -> Vec<ShardRanges> {
        let read = |(shard, needed)| ShardRanges::new(shard, self.fetched(shard, needed));
        solution.reads.iter().map(read).collect()
    }

    /// The `needed` bytes, and the holes between them that are cheaper to read than to skip.
    fn fetched(&self, shard: Shard, needed: &RangeSet<usize>) -> RangeSet<usize> {
        let longest_hole = self.costs.longest_hole(shard);
        needed
            .clone()
            .bridged(|hole| hole.len() <= longest_hole && !self.gaps[shard].overlaps(&hole))
    }
}

impl Tariff for ByteTariff<'_> {
    fn price(&self, shard: Shard, needed: &RangeSet<usize>) -> Price {
        self.costs.of_ranges(shard, self.fetched(shard, needed).iter().map(|it| it.len() as u64))
    }
}

/// Bytes past the end of a short shard are known to be zeros. They are neither wanted nor gaps.
pub(crate) struct Problem<'a> {
    pub code: &'a Code,
    pub sub_chunk_len: usize,
    pub wanted: &'a ShardSets,
    pub gaps: &'a ShardSets,
    /// For the weights and the preferred shards. Prices come from the `tariff`.
    pub costs: Costs<'a>,
    pub tariff: &'a dyn Tariff,
    /// Whether only arithmetic counts.
    pub is_in_memory: bool,
}

impl Problem<'_> {
    pub(super) fn shard_len(&self) -> usize {
        self.sub_chunk_len * self.code.sub_chunks()
    }

    pub(super) fn stored_len(&self, shard: Shard) -> usize {
        self.code.lengths().of(shard, self.shard_len())
    }

    /// The shards that have any gap.
    pub(super) fn damaged(&self) -> ShardMask {
        self.gaps.shards()
    }

    /// Those of them that have nothing else.
    pub(super) fn wholly_gone(&self) -> ShardMask {
        let is_gone = |&shard: &Shard| self.gaps[shard].covers(&(0..self.stored_len(shard)));
        self.damaged().iter().filter(is_gone).collect()
    }
}

/// How to get the wanted bytes. The three lists of windows run in their order here, and within a
/// list the windows have ascending columns that do not overlap.
#[derive(Clone, Debug)]
pub(crate) struct Solution {
    /// They fill in gaps of shards that are otherwise read.
    pub patches: Vec<Window>,
    /// They rebuild erased shards. Where a gap could not be patched, they read whatever lies there.
    pub mains: Vec<Window>,
    /// They get wanted bytes that no main schedule gets right.
    pub salvages: Vec<Window>,
    /// The wanted bytes that are read as they are.
    pub copied: ShardSets,
    /// Those, and all that the windows need.
    pub reads: ShardSets,
    pub lost: ShardSets,
}

impl Solution {
    /// The start of a solution, which only reads the wanted bytes that are readable.
    pub(super) fn copying(problem: &Problem<'_>, given_up: ShardMask) -> Self {
        let copied = ShardSets::from_fn(problem.code, |shard| match given_up.contains(shard) {
            true => RangeSet::default(),
            false => problem.wanted[shard].minus(&problem.gaps[shard]),
        });
        Self {
            patches: Vec::new(),
            mains: Vec::new(),
            salvages: Vec::new(),
            reads: copied.clone(),
            copied,
            lost: ShardSets::empty(problem.code),
        }
    }

    /// In the order in which they run.
    pub fn windows(&self) -> impl Iterator<Item = &Window> + Clone {
        self.patches.iter().chain(&self.mains).chain(&self.salvages)
    }

    pub fn has_lost_bytes(&self) -> bool {
        !self.lost.is_empty()
    }

    pub(super) fn price(&self, problem: &Problem<'_>) -> Price {
        self.reads.iter().map(|(shard, needed)| problem.tariff.price(shard, needed)).sum()
    }

    pub(super) fn add_reads(&mut self, reads: &ShardSets) {
        for (shard, new) in reads.iter() {
            match new.ranges() {
                [one] => self.reads[shard].insert(one.clone()),
                _ => self.reads[shard] = self.reads[shard].union(new),
            }
        }
    }

    pub(super) fn drop_reads_of_gaps(&mut self, problem: &Problem<'_>) {
        for (shard, gaps) in problem.gaps.iter() {
            self.reads[shard] = self.reads[shard].minus(gaps);
        }
    }
}

/// The stored bytes that some `windows` read.
pub(super) fn reads_of(code: &Code, windows: &[Window]) -> ShardSets {
    window::touched(code, windows, Schedule::inputs)
}
