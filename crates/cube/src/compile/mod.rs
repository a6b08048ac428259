//! The compiler: from "these symbols are known, those are wanted" to a [`Schedule`].
//!
//! [`solver`] starts from the wanted symbols and solves each [`class`] of planes that they depend
//! on, one [`plane`] at a time, into a [`graph`]. [`lower`] drops what nothing needs from that.

mod class;
mod emitter;
mod graph;
mod joint;
mod lower;
mod plane;
mod reduced;
mod repair;
mod solver;
mod sweeps;

use std::ops::Range;

pub(crate) use self::repair::repairs;
use self::{class::Erasures, graph::Graph, repair::Repair, solver::solve};
use crate::{
    construction::{Checks, Geometry, Position},
    schedule::Schedule,
    shards::{Shard, ShardList, ShardMask},
};

/// A problem for the compiler, and the key under which its schedule is cached.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Task {
    pub wanted: ShardList,
    /// The wanted sub-chunks of each wanted shard.
    pub positions: Range<usize>,
    /// The shards that may be read. If it holds more than the method needs, fewer checks are used.
    pub known: ShardMask,
    pub method: Method,
    pub goal: Goal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Method {
    /// Solve all planes for all unknown shards. Needs `k` known shards.
    Decode,
    /// Solve each wanted shard from its repair planes. Needs at least `d` known shards.
    Repair,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Goal {
    /// Write the wanted symbols.
    Write,
    /// Compare the wanted symbols with those that the caller holds.
    Compare,
    /// Add what this shard contributes to the wanted symbols.
    Add(Shard),
    /// Write how the wanted symbols change when these sub-chunks of this shard do. Their old bytes
    /// are read as that shard's, their new bytes as those of the shard after the last.
    Delta(Shard, Range<usize>),
}

impl Task {
    /// All parity from all data.
    pub fn encode(geometry: &Geometry, goal: Goal) -> Self {
        let known = geometry.data_shards();
        Self::decode(geometry, geometry.all_shards() - known, known, goal)
    }

    pub fn decode(geometry: &Geometry, wanted: ShardMask, known: ShardMask, goal: Goal) -> Self {
        let (wanted, positions) = (wanted.iter().collect(), 0..geometry.plane_count());
        Self { wanted, positions, known, method: Method::Decode, goal }
    }
}

pub(crate) fn compile(geometry: &Geometry, checks: &Checks, task: &Task) -> Schedule {
    let mut graph = Graph::new(geometry, task);
    load_known(&mut graph, task);

    let missing = task.wanted.set() - task.known;
    match task.method {
        Method::Decode => {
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
