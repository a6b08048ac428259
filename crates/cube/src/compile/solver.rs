//! Solves the classes that the wanted symbols depend on.
//!
//! A plane that is alone in its class takes one step. The others first get *provisional* values,
//! which leave out some of their coupled symbols, and are then corrected; see [`Joint`].

use std::collections::HashMap;

use super::{
    class::{Erasures, PlaneClass},
    emitter::Emitter,
    graph::Graph,
    joint::Joint,
    plane::PlaneSystem,
    positions::Positions,
    reduced,
};
use crate::{
    construction::{Checks, Plane, Position},
    shards::ShardMask,
};

/// Solves these `positions` of the `wanted` shards of an erasure pattern into `graph`, and delivers
/// those that its task asks for.
pub(super) fn solve(
    graph: &mut Graph<'_>,
    checks: &Checks,
    erasures: &Erasures<'_>,
    wanted: ShardMask,
    positions: &Positions,
) {
    if wanted.is_empty() {
        return;
    }
    let geometry = graph.geometry;
    let mut solver = Solver {
        erasures,
        checks,
        wanted,
        first_level: graph.next_level(),
        solved: vec![false; geometry.plane_count()],
        joints: HashMap::new(),
        systems: Vec::new(),
        emitter: Emitter::new(graph),
    };
    // Going by position, with each class pulling in what it needs, keeps the work close to
    // storage order. That beats strict order of score, because it reuses cached rows.
    for position in positions.iter() {
        solver.require(erasures.solving_plane(geometry.plane(Position(position as u16))));
    }
}

struct Solver<'a, 'g> {
    erasures: &'a Erasures<'a>,
    checks: &'a Checks,
    wanted: ShardMask,
    /// The level of the classes of score 0.
    first_level: usize,
    /// By plane.
    solved: Vec<bool>,
    /// By [signature](Erasures::signature) of a class's first plane.
    joints: HashMap<usize, Joint>,
    /// By plane of the current class.
    systems: Vec<PlaneSystem>,
    emitter: Emitter<'a, 'g>,
}

impl Solver<'_, '_> {
    /// Each level of recursion lowers the intersection score, so there are at most `r`.
    fn require(&mut self, plane: Plane) {
        if self.solved[plane.index()] {
            return;
        }
        let erasures = self.erasures;
        let class = erasures.class(plane);
        for &member in &class.planes {
            self.solved[member.index()] = true;
            erasures.prerequisites(member).for_each(|plane| self.require(plane));
        }
        self.solve_class(&class);
    }

    fn solve_class(&mut self, class: &PlaneClass) {
        let Self { erasures, emitter, .. } = self;
        if self.systems.len() < class.planes.len() {
            self.systems.resize_with(class.planes.len(), PlaneSystem::default);
        }
        let systems = &mut self.systems[..class.planes.len()];
        let mut serious = Vec::new();
        for (system, &plane) in systems.iter_mut().zip(&class.planes) {
            system.load(erasures, self.checks, plane);
            serious.extend(system.unknown.iter().filter(|it| erasures.is_serious(it.shard, plane)));
        }

        if let [system] = systems {
            emitter.provisional(system, None, &[]);
        } else {
            let joint =
                self.joints.entry(erasures.signature(class.planes[0])).or_insert_with(|| {
                    Joint::new(
                        emitter.graph,
                        systems,
                        reduced::couplings(erasures, class, systems, &serious),
                    )
                });
            joint.emit(emitter, systems, &serious);
        }

        let unknowns = systems.iter().flat_map(|system| &system.unknown);
        for symbol in unknowns.filter(|symbol| self.wanted.contains(symbol.shard)) {
            emitter.graph.deliver(symbol.shard, symbol.position);
        }
        emitter.graph.end_group(self.first_level + class.intersection_score);
    }
}
