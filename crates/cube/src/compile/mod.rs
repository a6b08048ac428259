//! The compiler: from "these symbols are known, those are wanted" to a [`Schedule`].
//!
//! [`solver`] starts from the wanted symbols and solves each [`class`] of planes that they depend
//! on, one [`plane`] at a time, into a [`graph`]. [`lower`] drops what nothing needs from that.
//! Unknowns that are not whole shards have no classes, and go to [`scattered`] instead.

mod class;
mod emitter;
mod graph;
mod joint;
mod lower;
mod plane;
mod reduced;
mod repair;
mod scattered;
mod solver;
mod sweeps;
mod task;

use self::{class::Erasures, graph::Graph, repair::Repair, solver::solve};
pub(crate) use self::{
    repair::repairs,
    scattered::{SymbolId, System},
    task::{Goal, Method, Task},
};
use crate::{
    construction::{Checks, Geometry, Position},
    schedule::Schedule,
    shards::{Shard, ShardMask},
};

pub(crate) fn compile(geometry: &Geometry, checks: &Checks, task: &Task) -> Schedule {
    if task.method == Method::Sparse
        && let Some(schedule) = scattered::sparse(geometry, checks, task)
    {
        return schedule;
    }
    let mut graph = Graph::new(geometry, task);
    load_known(&mut graph, task);

    let missing = task.wanted.set() - task.known;
    match task.method {
        Method::Decode | Method::Sparse => {
            let erased = geometry.all_shards() - task.known;
            solve(&mut graph, checks, &Erasures::new(geometry, erased, None), missing);
        }
        Method::Repair => {
            for Repair { cell, erased } in repairs(geometry, missing, task.known) {
                let wanted = missing & geometry.shards_in(cell);
                solve(&mut graph, checks, &Erasures::new(geometry, erased, Some(cell)), wanted);
            }
        }
    }
    lower::lower(&graph)
}

/// Gives the known symbols their values, and delivers those that are wanted as they are.
fn load_known(graph: &mut Graph<'_>, task: &Task) {
    let everywhere = 0..graph.geometry.plane_count();
    let (sources, positions) = match &task.goal {
        Goal::Write | Goal::Compare => (task.known, everywhere),
        Goal::Add(shard) => (ShardMask::of(*shard), everywhere),
        Goal::Delta(shard, positions) => (ShardMask::of(*shard), positions.clone()),
    };
    let new_bytes = Shard(graph.geometry.params.total_shards() as u8);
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
