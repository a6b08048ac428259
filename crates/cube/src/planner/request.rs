//! The ways to get some shards from others, and which shards each reads.

use super::{costs::Costs, local_groups};
use crate::{
    Code, Family,
    compile::{Goal, Method, Positions, Task, repairs},
    construction::{Equations, Geometry},
    shards::{Shard, ShardList, ShardMask},
};

/// Every shard that a plan leaves out is one more unknown, whose planes pull in others. That makes
/// the price of a few sub-chunks hard to foresee, so more tasks are tried for up to this many.
const FEW_SUB_CHUNKS: usize = 3;

/// For a few sub-chunks, each subset of this many of the dearest shards is left out in turn.
/// Otherwise only the very dearest is.
const DEAREST: usize = 4;

/// Some sub-chunks of wanted shards, and available shards that determine them.
#[derive(Clone)]
pub(crate) struct Request<'a> {
    pub code: &'a Code,
    pub costs: Costs<'a>,
    /// Those that are available are copied.
    pub wanted: ShardList,
    /// The wanted shards that are not available.
    pub missing: ShardMask,
    pub positions: Positions,
    /// The available shards, best first.
    pub ranked: ShardList,
    /// The available shards that cost nothing more.
    pub read_anyway: ShardMask,
}

impl<'a> Request<'a> {
    /// Calls `visit` with each task that may be the cheapest, some perhaps twice. Of two that cost
    /// the same, the earlier is to be preferred. Unless the code is a matrix, it does not allocate.
    pub(super) fn for_each_task(&self, visit: &mut dyn FnMut(Task)) {
        if self.missing.is_empty() || self.geometry().height == 1 {
            return self.for_each_narrow_decode(visit);
        }
        let dear = self.dearest();
        for choice in 0..1 << dear.len() {
            let chosen = (0..dear.len()).filter(|at| choice >> at & 1 == 1);
            let fewer = self.without(chosen.map(|at| dear[at]).collect());
            if fewer.ranked.len() >= self.code.params().data_shards() {
                fewer.for_each_method(visit);
            }
        }
    }

    /// The task that computes least, for shards that are in memory.
    pub(super) fn least_arithmetic(&self) -> Task {
        let all = self.ranked.set();
        if self.missing.len() == 1 && self.can_repair_from(all) {
            return self.task(Method::Repair, all);
        }
        // More survivors mean fewer checks, and in our families the first is a plain sum. In another
        // library's Reed-Solomon code they are only more to multiply.
        if !self.code.params().family().is_scalar() {
            return self.task(Method::Decode, all);
        }
        let mut fewest = None::<Task>;
        self.for_each_narrow_decode(&mut |task| {
            if fewest.as_ref().is_none_or(|best| task.known.len() < best.known.len()) {
                fewest = Some(task);
            }
        });
        fewest.expect("there is always a decode")
    }

    /// Whether `task` reads all of each known shard, and so can be priced without being compiled.
    pub(super) fn reads_whole_shards(&self, task: &Task) -> bool {
        let is_narrow = task.known.len() <= self.code.params().data_shards();
        task.method == Method::Decode && is_narrow && !self.is_partial()
    }

    fn for_each_method(&self, visit: &mut dyn FnMut(Task)) {
        // At the same price, one repair computes less than a decode, and several compute more.
        if self.missing.len() == 1 {
            self.for_each_narrow_repair(visit);
            self.for_each_narrow_decode(visit);
        } else {
            self.for_each_narrow_decode(visit);
            self.for_each_narrow_repair(visit);
        }
        if self.is_partial() {
            self.for_each_wide_task(visit);
        }
    }

    /// The decodes that need all of their shards: `k`, or under a matrix perhaps fewer.
    fn for_each_narrow_decode(&self, visit: &mut dyn FnMut(Task)) {
        let mut decode = |known| visit(self.task(Method::Decode, self.copied() | known));
        let construction = self.code.construction();
        match &construction.equations {
            _ if self.missing.is_empty() => decode(ShardMask::default()),
            Equations::Checks(_) => decode(construction.basis(&self.ranked)),
            Equations::Matrix(matrix) => {
                local_groups::for_each_support(matrix, &self.ranked, self.missing, decode);
            }
        }
    }

    /// The repairs from the best helpers that will do: none, one or two.
    ///
    /// The first keeps the twins of the missing shards. A twin can be replaced by `s` other helpers,
    /// which send as many bytes in more ranges, so the second does that if twins rank low.
    fn for_each_narrow_repair(&self, visit: &mut dyn FnMut(Task)) {
        if !self.can_repair_from(self.ranked.set()) {
            return;
        }
        let twins = self.available_twins();
        let with_twins = self.fewest_helpers(twins);
        visit(self.task(Method::Repair, with_twins));
        if !twins.is_empty() {
            let by_rank = self.fewest_helpers(ShardMask::default());
            if by_rank != with_twins {
                visit(self.task(Method::Repair, by_rank));
            }
        }
    }

    /// The tasks that use every available shard. With fewer unknowns they may need fewer planes.
    fn for_each_wide_task(&self, visit: &mut dyn FnMut(Task)) {
        let all = self.ranked.set();
        if self.can_repair_from(all) {
            visit(self.task(Method::Repair, all));
        }
        visit(self.task(Method::Decode, all));
        let unknown = self.geometry().all_shards() - all;
        if unknown.len() > 1 && self.copied().is_empty() {
            visit(self.task(Method::Sparse, all));
        }
    }

    /// The worst few shards, as far as they weigh more than the best.
    fn dearest(&self) -> ShardList {
        let weight = |&shard: &Shard| match self.read_anyway.contains(shard) {
            true => 0,
            false => self.costs.weight(shard),
        };
        let helpers = self.ranked.iter().filter(|&&shard| !self.copied().contains(shard));
        let lightest = helpers.clone().map(weight).min().unwrap_or(0);
        let count = if self.positions.len() <= FEW_SUB_CHUNKS { DEAREST } else { 1 };
        helpers.rev().take_while(|shard| weight(shard) > lightest).take(count).copied().collect()
    }

    fn without(&self, left_out: ShardMask) -> Self {
        let kept = self.ranked.iter().copied().filter(|&shard| !left_out.contains(shard));
        Self { ranked: kept.collect(), ..self.clone() }
    }

    fn is_partial(&self) -> bool {
        self.positions.len() < self.geometry().plane_count()
    }

    fn available_twins(&self) -> ShardMask {
        let geometry = self.geometry();
        let twins = |lost| geometry.shards_in(geometry.cell(lost)).iter();
        self.ranked.set() & self.missing.iter().flat_map(twins).collect()
    }

    /// Does without each shard that it can, worst first, except for those to `keep`.
    fn fewest_helpers(&self, keep: ShardMask) -> ShardMask {
        let keep = keep | self.copied();
        let mut known = self.ranked.set();
        for &shard in self.ranked.iter().rev() {
            let fewer = known - ShardMask::of(shard);
            if !keep.contains(shard) && self.can_repair_from(fewer) {
                known = fewer;
            }
        }
        known
    }

    fn can_repair_from(&self, known: ShardMask) -> bool {
        let geometry = self.geometry();
        let params = geometry.params;
        if geometry.height == 1 || self.missing.is_empty() || known.len() < params.helpers() {
            return false;
        }
        let has_its_column = |lost| {
            geometry.shards_in_column(geometry.cell(lost).column) - known == ShardMask::of(lost)
        };
        match params.family() {
            Family::Clay | Family::ClayCodes => self.missing.iter().all(has_its_column),
            Family::Folded => repairs(geometry, self.missing, known)
                .all(|repair| repair.unknowns(geometry) <= params.parity_shards()),
            family => family == Family::SmallD,
        }
    }

    fn geometry(&self) -> &'a Geometry {
        self.code.geometry()
    }

    /// The wanted shards that are available.
    fn copied(&self) -> ShardMask {
        self.wanted.set() - self.missing
    }

    fn task(&self, method: Method, known: ShardMask) -> Task {
        let positions = self.positions.clone();
        Task { wanted: self.wanted, positions, known, method, goal: Goal::Write }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::{PlanOptions, stripe::Window};

    const SUB_CHUNK_LEN: usize = 3;

    /// Other costs may choose any of the tasks, so the public tests cannot reach them all.
    #[test]
    fn every_task_is_right_and_not_only_the_cheapest() {
        let mut rng = Rng::with_seed(1);
        let mut chained_repairs = 0;
        for name in
            ["4+3 d=5", "4+4 d=5", "clay 3+4 d=4", "folded 4+5 d=5 α=8", "folded 6+4 d=7 α=4"]
        {
            let code = Code::builder(name.parse().unwrap()).build().unwrap();
            let mut payload =
                vec![0; SUB_CHUNK_LEN * code.sub_chunks() * code.params().data_shards()];
            rng.fill(&mut payload);
            let shards = code.encode_payload(&payload).unwrap();
            let options = PlanOptions::new();
            let costs = Costs::new(&options, code.lengths()).unwrap();

            for _ in 0..40 {
                let mut order: Vec<_> = code.geometry().all_shards().iter().collect();
                rng.shuffle(&mut order);
                let (lost, available) =
                    order.split_at(rng.usize(1..=code.params().parity_shards()));
                let wanted = &lost[..rng.usize(1..=lost.len())];
                let first = rng.usize(..code.sub_chunks());
                let end = code.sub_chunks().min(first + rng.usize(1..=4));
                let bytes = first * SUB_CHUNK_LEN..end * SUB_CHUNK_LEN;
                let request = Request {
                    code: &code,
                    costs,
                    wanted: wanted.iter().copied().collect(),
                    missing: wanted.iter().copied().collect(),
                    positions: Positions::from(first..end),
                    ranked: costs.ranked(available.iter().copied().collect(), ShardMask::default()),
                    read_anyway: ShardMask::default(),
                };
                request.for_each_task(&mut |task| {
                    chained_repairs +=
                        usize::from(task.method == Method::Repair && wanted.len() > 1);
                    let windows = Window::split(&code, &bytes, shards[0].len(), |_| task.clone());
                    let [window] = &windows.unwrap()[..] else { panic!("whole sub-chunks") };
                    let rebuilt = run(&code, window, &shards, available);
                    for shard in wanted.iter().map(|shard| shard.index()) {
                        let is_right =
                            rebuilt[shard][bytes.clone()] == shards[shard][bytes.clone()];
                        assert!(is_right, "{name}: bytes {bytes:?} of shard {shard} by {task:?}");
                    }
                });
            }
        }
        assert!(chained_repairs >= 20, "only {chained_repairs} tasks repair several shards");
    }

    /// The buffers after a run that was given only what `window` reads of the `available` shards.
    fn run(code: &Code, window: &Window, shards: &[Vec<u8>], available: &[Shard]) -> Vec<Vec<u8>> {
        let mut buffers = vec![vec![0xa5; shards[0].len()]; shards.len()];
        for &shard in available {
            for position in (0..code.sub_chunks()).filter(|&it| window.reads(shard, it)) {
                let bytes = position * SUB_CHUNK_LEN..(position + 1) * SUB_CHUNK_LEN;
                buffers[shard.index()][bytes.clone()]
                    .copy_from_slice(&shards[shard.index()][bytes]);
            }
        }
        let mut slices: Vec<_> = buffers.iter_mut().map(Vec::as_mut_slice).collect();
        window.run_in_place(&mut slices, code.settings());
        buffers
    }
}
