//! The compiler: from "these symbols are known, those are wanted" to a [`Schedule`].
//!
//! [`solver`] starts from the wanted symbols and solves each [`class`] of planes that they depend
//! on, one [`plane`] at a time, into a [`graph`]. [`lower`] drops what nothing needs from that.
//! Unknowns that are not whole shards have no classes, and go to [`scattered`] instead. A caller's
//! own [`matrix`] has no planes to walk, and adds its one step to the graph directly.

mod class;
mod emitter;
mod graph;
mod joint;
mod lower;
mod matrix;
mod plane;
mod positions;
mod reduced;
mod repair;
mod scattered;
mod solver;
mod sweeps;
mod task;

use self::{class::Erasures, graph::Graph, repair::Repair, scattered::System, solver::solve};
pub(crate) use self::{
    positions::Positions,
    repair::repairs,
    scattered::{Search, SymbolId},
    task::{Goal, Method, Task},
};
use crate::{
    construction::{Checks, Construction, Equations, Position},
    schedule::Schedule,
    shards::{Shard, ShardMask},
};

pub(crate) fn compile(construction: &Construction, task: &Task) -> Schedule {
    let Construction { geometry, equations } = construction;
    if task.method == Method::Sparse
        && let Equations::Checks(checks) = equations
        && let Some(schedule) = scattered::sparse(geometry, checks, task)
    {
        return schedule;
    }
    let mut graph = Graph::new(geometry, task);
    load_known(&mut graph, task);

    let missing = task.wanted.set() - task.known;
    match equations {
        Equations::Checks(checks) => solve_planes(&mut graph, checks, missing),
        Equations::Matrix(parity) => matrix::solve(&mut graph, parity, missing),
    }
    lower::lower(&graph)
}

/// Searches for a schedule that gets the `wanted` symbols from all but the `unknown` ones.
///
/// A caller's matrix has one symbol per shard, so an ordinary task serves it instead.
pub(crate) fn compile_scattered(
    construction: &Construction,
    unknown: &[SymbolId],
    wanted: &[SymbolId],
) -> Search {
    let Construction { geometry, equations } = construction;
    let Equations::Checks(checks) = equations else { unreachable!("a matrix has no sub-chunks") };
    let mut is_unknown = vec![false; geometry.params.total_shards() * geometry.plane_count()];
    unknown.iter().for_each(|symbol| is_unknown[symbol.index()] = true);
    System { geometry, checks, is_unknown: &is_unknown }.solve(wanted)
}

fn solve_planes(graph: &mut Graph<'_>, checks: &Checks, missing: ShardMask) {
    let Graph { geometry, task, .. } = *graph;
    match task.method {
        Method::Decode | Method::Sparse => {
            let erased = geometry.all_shards() - task.known;
            let erasures = Erasures::new(geometry, erased, None);
            solve(graph, checks, &erasures, missing, &task.positions);
        }
        Method::Repair => {
            let mut repairs = repairs(geometry, missing, task.known).peekable();
            while let Some(Repair { cell, erased }) = repairs.next() {
                // A later repair may need any sub-chunk of what this one rebuilds, wanted or not.
                let positions = match repairs.peek() {
                    Some(_) => Positions::from(0..geometry.plane_count()),
                    None => task.positions.clone(),
                };
                let erasures = Erasures::new(geometry, erased, Some(cell));
                solve(graph, checks, &erasures, missing & geometry.shards_in(cell), &positions);
            }
        }
    }
}

/// Gives the known symbols their values, and delivers those that are wanted as they are.
fn load_known(graph: &mut Graph<'_>, task: &Task) {
    let everywhere = 0..graph.geometry.plane_count();
    let (sources, positions) = match &task.goal {
        Goal::Write | Goal::Compare => (task.known, everywhere),
        Goal::Add(shard) => (ShardMask::of(*shard), everywhere),
        Goal::Delta(shard, positions) => (ShardMask::of(*shard), positions.clone()),
    };
    let new_bytes = Shard(graph.geometry.params.data_shards() as u8);
    let wanted = task.wanted.set();
    for shard in sources.iter() {
        for position in positions.clone().map(|position| Position(position as u16)) {
            let mut value = graph.input(shard, position);
            if let Goal::Delta(..) = task.goal {
                value = graph.sum(&[value, graph.input(new_bytes, position)]);
                graph.end_group(0);
            }
            graph.set(shard, position, value);
            if wanted.contains(shard) {
                graph.deliver(shard, position);
                graph.end_group(0);
            }
        }
    }
}
