//! Solves the classes that the wanted symbols depend on.
//!
//! A class takes three rounds. Each plane is first solved as if its coupled symbols were zero,
//! which gives *provisional* values. The [reduced matrix](super::reduced) then makes those of the
//! serious erasures final. Last, their influence is added to each plane's other unknowns. A class
//! of one plane has no coupled symbols and ends after the first round.

use std::collections::HashMap;

use smalld_field::Gf;

use super::{
    class::{Erasures, PlaneClass},
    graph::{Graph, MatrixRef, Operand, Operation, Value},
    plane::{PlaneSystem, Symbol},
    reduced::{self, Block},
};
use crate::{
    construction::{Checks, Plane, Position},
    shards::ShardSet,
};

/// Solves the `wanted` shards of an erasure pattern into `graph`, and delivers them.
pub(super) fn solve(
    graph: &mut Graph<'_>,
    checks: &Checks,
    erasures: &Erasures<'_>,
    wanted: ShardSet,
) {
    if wanted.is_empty() {
        return;
    }
    let geometry = graph.geometry;
    let positions = graph.task.positions.clone();
    let mut solver = Solver {
        erasures,
        checks,
        wanted,
        first_level: graph.next_level(),
        solved: vec![false; geometry.plane_count()],
        blocks: HashMap::new(),
        systems: Vec::new(),
        emitter: Emitter { graph, operands: Vec::new(), entries: Vec::new(), results: Vec::new() },
    };
    // Going by position, with each class pulling in what it needs, keeps the work close to
    // storage order. That beats strict order of score, because it reuses cached rows.
    for position in positions {
        solver.require(erasures.solving_plane(geometry.plane(Position(position as u16))));
    }
}

struct Solver<'a, 'g> {
    erasures: &'a Erasures<'a>,
    checks: &'a Checks,
    wanted: ShardSet,
    /// The level of the classes of score 0.
    first_level: usize,
    /// By plane.
    solved: Vec<bool>,
    /// By [signature](Erasures::signature) of a class's first plane.
    blocks: HashMap<usize, Vec<Block>>,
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
            emitter.provisional(system);
            serious.extend(system.unknown.iter().filter(|it| erasures.is_serious(it.shard, plane)));
        }

        if !serious.is_empty() {
            let blocks = self.blocks.entry(erasures.signature(class.planes[0]));
            let invert = || reduced::invert(emitter.graph, erasures, class, systems, &serious);
            for block in blocks.or_insert_with(invert) {
                emitter.finalise(block, &serious);
            }
            for (system, &plane) in systems.iter().zip(&class.planes) {
                emitter.correct(system, |symbol| !erasures.is_serious(symbol.shard, plane));
            }
        }

        let unknowns = systems.iter().flat_map(|system| &system.unknown);
        for symbol in unknowns.filter(|symbol| self.wanted.contains(symbol.shard)) {
            emitter.graph.deliver(symbol.shard, symbol.position);
        }
        emitter.graph.end_group(self.first_level + class.intersection_score);
    }
}

/// Adds the nodes of the three rounds to the graph. The vectors are reused from node to node.
struct Emitter<'a, 'g> {
    graph: &'a mut Graph<'g>,
    operands: Vec<Operand>,
    entries: Vec<Gf>,
    results: Vec<Value>,
}

impl Emitter<'_, '_> {
    fn provisional(&mut self, system: &PlaneSystem) {
        self.clear();
        let mut previous_locator = None;
        for symbol in &system.known {
            let value = self.value(symbol);
            if value == Value::ZERO {
                continue;
            }
            match self.operands.last_mut() {
                // The two symbols of a Clay pair share a locator, and so a column of the matrix.
                Some(pair) if previous_locator == Some(symbol.locator) => pair.partner = value,
                _ => {
                    self.operands.push(Operand { scaled: symbol.scaled, ..value.into() });
                    self.entries.extend(system.influence(symbol));
                }
            }
            previous_locator = Some(symbol.locator);
        }
        self.entries.extend(system.unknown.iter().map(Symbol::weight));
        let matrix = MatrixRef { checked: true, ..self.graph.matrix(&self.entries) };
        self.emit(Operation::Write, matrix, system.unknown.iter());
    }

    fn finalise(&mut self, block: &Block, serious: &[Symbol]) {
        self.clear();
        let members = block.members.iter().map(|&member| &serious[member]);
        for symbol in members.clone() {
            self.operands.push(self.value(symbol).into());
        }
        self.emit(Operation::Write, block.inverse, members);
    }

    fn correct(&mut self, system: &PlaneSystem, is_provisional: impl Fn(&Symbol) -> bool) {
        // An unknown that is zero so far has no bytes to add to, so it is written instead.
        for operation in [Operation::Add, Operation::Write] {
            let is_target = |symbol: &&Symbol| {
                is_provisional(symbol)
                    && (self.value(symbol) == Value::ZERO) == (operation == Operation::Write)
            };
            let targets: Vec<_> = system.unknown.iter().map(|symbol| is_target(&symbol)).collect();
            if !targets.contains(&true) {
                continue;
            }
            self.clear();
            for symbol in &system.coupled {
                self.operands.push(self.value(symbol).into());
                self.entries.extend(select(system.influence(symbol), &targets));
            }
            let matrix = self.graph.matrix(&self.entries);
            self.emit(operation, matrix, select(system.unknown.iter(), &targets));
        }
    }

    fn emit<'s>(
        &mut self,
        operation: Operation,
        matrix: MatrixRef,
        targets: impl Iterator<Item = &'s Symbol> + Clone,
    ) {
        for symbol in targets.clone() {
            self.results.push(if operation == Operation::Add {
                self.value(symbol)
            } else {
                Value::ZERO
            });
        }
        self.graph.multiply(operation, matrix, &self.operands, &mut self.results);
        for (symbol, &value) in targets.zip(&self.results) {
            self.graph.set(symbol.shard, symbol.position, value);
        }
    }

    fn value(&self, symbol: &Symbol) -> Value {
        self.graph.get(symbol.shard, symbol.position)
    }

    fn clear(&mut self) {
        self.operands.clear();
        self.entries.clear();
        self.results.clear();
    }
}

fn select<I: Iterator + Clone>(items: I, chosen: &[bool]) -> impl Iterator<Item = I::Item> + Clone {
    items.zip(chosen).filter(|&(_, &chosen)| chosen).map(|(item, _)| item)
}
