//! The ways to meet a request, and which shards each reads.

use super::options::PlanOptions;
use crate::{
    Family,
    compile::{Goal, Method, Task, repairs},
    construction::Geometry,
    error::{Error, Result},
    shards::{Shard, ShardList, ShardMask},
};

/// How many of the available shards a decode may read.
#[derive(Clone, Copy)]
pub(crate) enum Breadth {
    /// The best `k`.
    Fewest,
    All,
}

/// A request that can be met, and the tasks that would meet it.
pub(crate) struct Request<'a> {
    geometry: &'a Geometry,
    wanted: ShardList,
    pub missing: ShardMask,
    /// The available shards, best first. The wanted ones lead, since they are read anyway.
    ranked: ShardList,
}

impl<'a> Request<'a> {
    pub fn new(
        geometry: &'a Geometry,
        wanted: ShardList,
        available: ShardMask,
        options: &PlanOptions,
    ) -> Result<Self> {
        options.check(geometry.params)?;
        let (wanted_set, needed) = (wanted.set(), geometry.params.data_shards());
        let missing = wanted_set - available;
        if !missing.is_empty() && available.len() < needed {
            return Err(Error::TooFewShards { available: available.len(), needed });
        }
        let mut ranked: ShardList = available.iter().collect();
        ranked.sort_by_key(|shard| (!wanted_set.contains(shard), options.rank(shard)));
        Ok(Self { geometry, wanted, missing, ranked })
    }

    pub fn decode(&self, breadth: Breadth) -> Task {
        let needed = if self.missing.is_empty() { 0 } else { self.geometry.params.data_shards() };
        let count = match breadth {
            Breadth::Fewest => needed.max(self.copied().len()),
            Breadth::All => self.ranked.len(),
        };
        self.task(Method::Decode, self.ranked[..count].iter().copied().collect())
    }

    /// `None` if the code has no repair that is cheaper than a decode, or lacks the helpers for it.
    pub fn repair_from_all(&self) -> Option<Task> {
        let all = self.ranked.set();
        self.can_repair_from(all).then(|| self.task(Method::Repair, all))
    }

    /// The repairs from the best helpers that will do: none, one or two.
    ///
    /// The first keeps the twins of the missing shards. A twin can be replaced by `s` other helpers,
    /// which send as many bytes in more ranges, so the second does that if twins rank low.
    pub fn narrow_repairs(&self) -> impl Iterator<Item = Task> {
        let (geometry, all) = (self.geometry, self.ranked.set());
        let twins = |lost| geometry.shards_in(geometry.cell(lost)).iter();
        let twins = all & self.missing.iter().flat_map(twins).collect();
        let first = self.can_repair_from(all).then(|| self.fewest_helpers(twins));
        let second =
            first.filter(|_| !twins.is_empty()).map(|_| self.fewest_helpers(ShardMask::default()));
        let helpers = first.into_iter().chain(second.filter(|_| second != first));
        helpers.map(|known| self.task(Method::Repair, known))
    }

    /// The tasks that may be the cheapest for a short range. A decode from the fewest comes first.
    ///
    /// Every shard left out is one more unknown, whose planes pull in others. So it can be cheaper to
    /// read from more shards than are needed, and yet to leave out some of the `dearest` few.
    pub fn for_ranges(&self, options: &PlanOptions, dearest: usize) -> Vec<Task> {
        let others = &self.ranked[self.copied().len()..];
        let is_dear = |&&shard: &&Shard| options.weight(shard) > options.weight(others[0]);
        let dear: Vec<_> = others.iter().rev().take_while(is_dear).take(dearest).copied().collect();
        let mut tasks = Vec::new();
        for choice in 0..1 << dear.len() {
            let is_kept = |shard: &Shard| {
                dear.iter().position(|it| it == shard).is_none_or(|at| choice >> at & 1 == 0)
            };
            let fewer =
                Self { ranked: self.ranked.iter().copied().filter(is_kept).collect(), ..*self };
            if choice > 0 && fewer.ranked.len() < self.geometry.params.data_shards() {
                continue;
            }
            let all = fewer.decode(Breadth::All);
            let unknown = self.geometry.all_shards() - all.known;
            let may_spare_planes =
                unknown.len() > 1 && self.geometry.height > 1 && self.copied().is_empty();
            let sparse = may_spare_planes.then(|| Task { method: Method::Sparse, ..all.clone() });
            let repairs = fewer.narrow_repairs().chain(fewer.repair_from_all());
            for task in [fewer.decode(Breadth::Fewest)]
                .into_iter()
                .chain(repairs)
                .chain([all])
                .chain(sparse)
            {
                if !tasks.contains(&task) {
                    tasks.push(task);
                }
            }
        }
        tasks
    }

    /// Does without each shard that it can, worst first, except for those to `keep`.
    fn fewest_helpers(&self, keep: ShardMask) -> ShardMask {
        let keep = keep | self.copied();
        let without = |known: ShardMask, &shard: &Shard| {
            let fewer = known - (ShardMask::of(shard) - keep);
            if self.can_repair_from(fewer) { fewer } else { known }
        };
        self.ranked.iter().rfold(self.ranked.set(), without)
    }

    fn can_repair_from(&self, known: ShardMask) -> bool {
        let Self { geometry, missing, .. } = *self;
        let has_its_column = |lost| {
            geometry.shards_in_column(geometry.cell(lost).column) - known == ShardMask::of(lost)
        };
        geometry.height > 1
            && !missing.is_empty()
            && known.len() >= geometry.params.helpers()
            && match geometry.params.family() {
                Family::SmallD => true,
                Family::Clay => missing.iter().all(has_its_column),
                Family::Folded => repairs(geometry, missing, known)
                    .all(|repair| repair.unknowns(geometry) <= geometry.params.parity_shards()),
            }
    }

    /// The wanted shards that are available.
    fn copied(&self) -> ShardMask {
        self.wanted.set() - self.missing
    }

    fn task(&self, method: Method, known: ShardMask) -> Task {
        let positions = 0..self.geometry.plane_count();
        Task { wanted: self.wanted, positions, known, method, goal: Goal::Write }
    }
}
