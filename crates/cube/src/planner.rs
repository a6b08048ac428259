//! Chooses between repair and decode, and which shards to read.

use crate::{
    Code, Family, Plan, PlanOptions,
    compile::{Goal, Method, Task},
    error::{Error, Result, check_count},
    geometry::Geometry,
    shards::{ShardList, ShardSet},
};

impl Code {
    /// The plan that gets the `wanted` shards from the `available` ones with the fewest bytes read.
    ///
    /// One lost shard with enough survivors gives the optimal repair. Several are repaired
    /// together if that reads less than decoding from `k` whole shards. A wanted shard that is
    /// available is copied. Both lists may be in any order.
    pub fn plan(&self, wanted: &[usize], available: &[usize]) -> Result<Plan> {
        self.plan_with(wanted, available, &PlanOptions::new())
    }

    /// As [`plan`](Self::plan), with the caller's costs.
    pub fn plan_with(
        &self,
        wanted: &[usize],
        available: &[usize],
        options: &PlanOptions,
    ) -> Result<Plan> {
        let limit = self.params().total_shards();
        let wanted = ShardList::checked("wanted", wanted, limit)?;
        let available = ShardList::checked("available", available, limit)?.set();
        Ok(self.cheapest(&Request::new(self.geometry(), wanted, available, options)?, options))
    }

    /// Overwrites the `missing` shards of a stripe that is in memory, using all the others.
    ///
    /// `shards` holds a buffer for every shard, in order. Only the missing ones are written.
    pub fn reconstruct(&self, shards: &mut [impl AsMut<[u8]>], missing: &[usize]) -> Result<()> {
        let (geometry, options) = (self.geometry(), PlanOptions::new().in_memory());
        check_count("shards", geometry.params.total_shards(), shards.len())?;
        let missing = ShardList::checked("missing", missing, shards.len())?.set();
        let available = geometry.all_shards() - missing;
        let request = Request::new(geometry, missing.iter().collect(), available, &options)?;
        self.cheapest(&request, &options).run_in_place(shards)
    }

    fn cheapest(&self, request: &Request<'_>, options: &PlanOptions) -> Plan {
        let plan = |task: &Task| Plan::new(self, self.compiled(task));
        let single_loss = request.missing.len() == 1;
        if options.in_memory {
            let repair = request.repair(Breadth::All).filter(|_| single_loss);
            return plan(&repair.unwrap_or_else(|| request.decode(Breadth::All)));
        }

        let decode = request.decode(Breadth::Fewest);
        if let Some(task) = request.repair(Breadth::Fewest) {
            let unit = options.sub_chunk_len(self.params());
            let repair = plan(&task).bridged(options.longest_gap() / unit);
            let repair_cost = repair.cost(options, unit);
            // A decode reads its shards whole, so it can be priced without being compiled.
            let whole = std::slice::from_ref(&decode.positions);
            let decode_cost =
                decode.known.iter().map(|shard| options.cost(shard, whole, unit)).sum();
            if repair_cost < decode_cost || repair_cost == decode_cost && single_loss {
                return repair;
            }
        }
        plan(&decode)
    }
}

/// How many of the available shards a task may read.
#[derive(Clone, Copy)]
pub(crate) enum Breadth {
    /// The best `k` for a decode, the best `d` for a repair.
    Fewest,
    All,
}

/// A request that can be met, and the tasks that would meet it.
pub(crate) struct Request<'a> {
    geometry: &'a Geometry,
    wanted: ShardList,
    missing: ShardSet,
    /// The available shards, best first. The wanted ones lead, since they are read anyway.
    ranked: ShardList,
}

impl<'a> Request<'a> {
    pub fn new(
        geometry: &'a Geometry,
        wanted: ShardList,
        available: ShardSet,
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
        let count = if self.missing.is_empty() { 0 } else { self.geometry.params.data_shards() };
        self.task(Method::Decode, self.choose(ShardSet::default(), count, breadth))
    }

    /// `None` if the code has no repair that is cheaper than a decode, or lacks the helpers for it.
    pub fn repair(&self, breadth: Breadth) -> Option<Task> {
        let Self { geometry, missing, .. } = *self;
        let required = match geometry.params.family() {
            Family::SmallD => ShardSet::default(),
            Family::Clay => {
                let column = |lost| geometry.shards_in_column(geometry.cell(lost).column);
                missing.iter().flat_map(|lost| (column(lost) - ShardSet::of(lost)).iter()).collect()
            }
        };
        let helpers = geometry.params.helpers();
        let possible = geometry.height > 1
            && !missing.is_empty()
            && self.ranked.len() >= helpers
            && (required - self.ranked.set()).is_empty();
        possible.then(|| self.task(Method::Repair, self.choose(required, helpers, breadth)))
    }

    /// The `required` and the wanted shards that are available, and the best others up to `count`.
    fn choose(&self, required: ShardSet, count: usize, breadth: Breadth) -> ShardSet {
        let mut chosen = required | (self.wanted.set() - self.missing);
        for &shard in self.ranked.iter() {
            if chosen.len() < count || matches!(breadth, Breadth::All) {
                chosen = chosen | ShardSet::of(shard);
            }
        }
        chosen
    }

    fn task(&self, method: Method, known: ShardSet) -> Task {
        let positions = 0..self.geometry.plane_count();
        Task { wanted: self.wanted, positions, known, method, goal: Goal::Write }
    }
}
