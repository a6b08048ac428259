//! Chooses between repair and decode.

use super::{
    options::PlanOptions,
    request::{Breadth, Request},
    whole::Plan,
};
use crate::{
    Code,
    compile::Task,
    error::{Result, check_count},
    shards::ShardList,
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

    pub(super) fn cheapest(&self, request: &Request<'_>, options: &PlanOptions) -> Plan {
        let plan = |task: &Task| Plan::new(self, self.compiled(task));
        let single_loss = request.missing.len() == 1;
        if options.in_memory {
            let repair = request.repair_from_all().filter(|_| single_loss);
            return plan(&repair.unwrap_or_else(|| request.decode(Breadth::All)));
        }

        let (decode, unit) =
            (request.decode(Breadth::Fewest), options.sub_chunk_len(self.params()));
        let priced = |task: Task| {
            let repair = plan(&task).bridged(options, unit);
            (repair.cost(options, unit), repair)
        };
        if let Some((cost, repair)) = request.narrow_repairs().map(priced).min_by_key(|it| it.0) {
            // A decode reads its shards whole, so it can be priced without being compiled.
            let whole = std::slice::from_ref(&decode.positions);
            let decode_cost =
                decode.known.iter().map(|shard| options.cost(shard, whole, unit)).sum();
            if cost < decode_cost || cost == decode_cost && single_loss {
                return repair;
            }
        }
        plan(&decode)
    }
}
