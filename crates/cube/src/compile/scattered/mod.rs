//! Solves for unknown symbols in any pattern, such as bad blocks in many shards.
//!
//! A plane has `r` checks, and a symbol is in at most two planes. The search starts with the planes
//! of the wanted symbols, and takes in neighbours until these are determined, or until no further
//! check can bear on them. So it reads little, and short of its limit it misses no solution.

mod elimination;
mod symbols;

use std::collections::BTreeSet;

use foldhash::HashMap;
use smalld_field::Gf;

use self::elimination::{Elimination, Pivot};
pub(crate) use self::symbols::SymbolId;
use super::{
    graph::{Graph, Operand, Operation, Value},
    lower::lower,
    plane::Symbol,
    task::{Goal, Task},
};
use crate::{
    construction::{Checks, Geometry, Plane},
    schedule::Schedule,
    shards::ShardMask,
};

/// The multiplications after which a search gives up. They take a few seconds.
const EFFORT: usize = 1 << 31;

/// A sparse task gives up after about a millisecond, since a decode will do too.
const SPARSE_EFFORT: usize = 1 << 20;

/// Trimming takes an elimination for each plane, so it is kept for small problems.
const TRIMMED_SYMBOLS: usize = 2;
const TRIMMED_PLANES: usize = 64;

/// For all those eliminations together. What is left to try then stays untrimmed.
const TRIM_EFFORT: usize = 4 * SPARSE_EFFORT;

/// The schedule for a [sparse](super::Method::Sparse) task, if one is found quickly.
pub(super) fn sparse(geometry: &Geometry, checks: &Checks, task: &Task) -> Option<Schedule> {
    let symbols_of =
        |shard| std::iter::repeat_n(!task.known.contains(shard), geometry.plane_count());
    let is_unknown: Vec<_> = geometry.all_shards().iter().flat_map(symbols_of).collect();
    let wanted = |&shard| task.positions.iter().map(move |at| SymbolId::new(geometry, shard, at));
    let wanted: Vec<_> = task.wanted.iter().flat_map(wanted).collect();
    let system = System { geometry, checks, is_unknown: &is_unknown };
    let search = system.solve_within(SPARSE_EFFORT, &wanted);
    search.unsolved.is_empty().then_some(search.schedule)
}

/// What a search has found.
pub(crate) struct Search {
    /// For the wanted symbols that can be had. Those of one shard must stand together, and the
    /// outputs then have their order. A wanted symbol that is known is copied.
    pub schedule: Schedule,
    /// The other wanted symbols.
    pub unsolved: Vec<SymbolId>,
    /// About the multiplications that the search took.
    pub work: usize,
}

/// The checks of a code, and which of their symbols are unknown.
pub(super) struct System<'a> {
    pub geometry: &'a Geometry,
    pub checks: &'a Checks,
    /// By [symbol](SymbolId::index).
    pub is_unknown: &'a [bool],
}

impl System<'_> {
    pub fn solve(&self, wanted: &[SymbolId]) -> Search {
        self.solve_within(EFFORT, wanted)
    }

    fn solve_within(&self, most_work: usize, wanted: &[SymbolId]) -> Search {
        let mut effort = most_work;
        let planes_of = |symbol: &SymbolId| symbol.planes(self.geometry);
        let mut planes = Vec::new();
        let mut new = BTreeSet::from_iter(wanted.iter().flat_map(planes_of));
        loop {
            planes.extend(new);
            let mut elimination = Elimination::run(self, &planes, &mut effort);
            let open = undetermined(&elimination, &mut effort);
            let (unsolved, solved): (Vec<_>, Vec<_>) =
                wanted.iter().partition(|it| open.contains(it));
            new = open.iter().flat_map(planes_of).collect();
            for plane in &planes {
                new.remove(plane);
            }
            let can_go_on = !new.is_empty() && effort > 0;
            if !unsolved.is_empty() && can_go_on {
                continue;
            }

            let is_small = wanted.len() <= TRIMMED_SYMBOLS && planes.len() <= TRIMMED_PLANES;
            if unsolved.is_empty() && is_small {
                elimination = self.trimmed(planes, elimination, wanted);
            }
            let schedule = self.schedule(&elimination, &solved);
            return Search { schedule, unsolved, work: most_work - effort };
        }
    }

    /// Leaves out each of `planes` that the `wanted` symbols can do without, the farthest first. Spare
    /// checks often make up for a plane, and then none of its symbols need be read.
    fn trimmed<'s>(
        &'s self,
        mut planes: Vec<Plane>,
        mut best: Elimination<'s>,
        wanted: &[SymbolId],
    ) -> Elimination<'s> {
        let mut effort = TRIM_EFFORT;
        for at in (0..planes.len()).rev() {
            if effort == 0 {
                break;
            }
            let plane = planes.remove(at);
            let elimination = Elimination::run(self, &planes, &mut effort);
            let open = undetermined(&elimination, &mut effort);
            let is_determined =
                |it: &SymbolId| elimination.pivot_of(*it).is_some() && !open.contains(it);
            if wanted.iter().all(is_determined) {
                best = elimination;
            } else {
                planes.insert(at, plane);
            }
        }
        best
    }

    fn terms(&self, plane: Plane) -> impl Iterator<Item = (SymbolId, Symbol)> {
        let Self { geometry, checks, .. } = *self;
        let terms = checks.of_plane(geometry, plane);
        let symbols = terms.map(move |term| Symbol::new(geometry, plane, term));
        symbols.map(|it| (SymbolId::new(geometry, it.shard, it.position.index()), it))
    }

    fn unknowns_of(&self, plane: Plane) -> impl Iterator<Item = SymbolId> {
        self.terms(plane).map(|it| it.0).filter(|symbol| self.is_unknown[symbol.index()])
    }

    /// Computes the provisional values forward, and adds the shares going back. An unknown that is
    /// no pivot counts as zero, which does not change those that are determined.
    fn schedule(&self, elimination: &Elimination<'_>, solved: &[SymbolId]) -> Schedule {
        let geometry = self.geometry;
        let mut shards: Vec<_> = solved.iter().map(|symbol| symbol.place(geometry).0).collect();
        shards.dedup();
        let none = ShardMask::default();
        let wanted = shards.into_iter().collect();
        let task = Task { wanted, ..Task::decode(geometry, none, none, Goal::Write) };
        let mut graph = Graph::new(geometry, &task);
        let mut values = vec![Value::ZERO; elimination.pivots.len()];
        for turn in elimination.turns.iter().filter(|turn| !turn.pivots.is_empty()) {
            let operand = |&symbol: &SymbolId| {
                let (shard, position) = symbol.place(geometry);
                elimination.pivot_of(symbol).map_or(graph.input(shard, position), |at| values[at])
            };
            let operands: Vec<_> = turn.operands.iter().map(operand).map(Operand::from).collect();
            let matrix = graph.matrix(&turn.matrix);
            graph.multiply(Operation::Write, matrix, &operands, &mut values[turn.pivots.clone()]);
        }
        for (at, Pivot { shares, .. }) in elimination.pivots.iter().enumerate().rev() {
            let term =
                |&(other, share): &(_, Gf)| Some((values[elimination.pivot_of(other)?], share));
            let terms = shares.iter().filter_map(term).chain([(values[at], Gf::ONE)]);
            let (operands, entries): (Vec<_>, Vec<_>) =
                terms.map(|it| (Operand::from(it.0), it.1)).unzip();
            if operands.len() > 1 {
                let matrix = graph.matrix(&entries);
                values[at] = Value::ZERO;
                graph.multiply(Operation::Write, matrix, &operands, &mut values[at..=at]);
            }
        }
        for &symbol in solved {
            let (shard, position) = symbol.place(geometry);
            let value = match self.is_unknown[symbol.index()] {
                true => values[elimination.pivot_of(symbol).expect("it is determined")],
                false => graph.input(shard, position),
            };
            graph.set(shard, position, value);
            graph.deliver(shard, position);
        }
        graph.end_group(0);
        lower(&graph)
    }
}

/// The unknowns that are no pivots, and the pivots that depend on those. Dependencies can cancel,
/// so they are multiplied out while `effort` lasts, and after that assumed to remain.
fn undetermined(elimination: &Elimination<'_>, effort: &mut usize) -> BTreeSet<SymbolId> {
    let free = elimination.unknowns.iter().filter(|it| it.1.is_none());
    let mut on_free: HashMap<_, _> = free.map(|(&it, _)| (it, vec![(it, Gf::ONE)])).collect();
    for Pivot { symbol, shares } in elimination.pivots.iter().rev() {
        let mut sum = HashMap::<SymbolId, Gf>::default();
        let mut is_assumed = false;
        for (terms, share) in shares.iter().filter_map(|it| Some((on_free.get(&it.0)?, it.1))) {
            // A term in a map costs as much as many multiplications, and stays in memory.
            *effort = effort.saturating_sub(16 * terms.len());
            if *effort == 0 {
                is_assumed = true;
                break;
            }
            for &(free, factor) in terms {
                let entry = sum.entry(free).or_insert(Gf::ZERO);
                *entry = *entry + share * factor;
            }
        }
        sum.retain(|_, factor| *factor != Gf::ZERO);
        if is_assumed || !sum.is_empty() {
            on_free.insert(*symbol, sum.into_iter().collect());
        }
    }
    on_free.into_keys().collect()
}
