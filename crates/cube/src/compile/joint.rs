//! The two ways to solve a class of several planes.

use smalld_field::Gf;

use super::{
    emitter::Emitter,
    graph::{Graph, MatrixRef},
    plane::{PlaneSystem, Symbol},
    reduced::{self, Block, Coupling},
    sweeps::{self, Sweep, Terms},
};

/// Larger classes are solved in rounds. All classes of one signature share one inverse, whereas sweeps would need
/// hundreds of coefficients for each plane.
const SWEPT_PLANES: usize = 16;

/// How the classes of one [signature](super::class::Erasures::signature) are solved.
pub(super) enum Joint {
    /// By [elimination](super::sweeps).
    Sweeps(Vec<Sweep>),
    /// In three rounds. Each plane is solved alone, the [reduced matrix](super::reduced) makes the
    /// serious erasures final, and their influence is added to each plane's other unknowns.
    Rounds {
        /// The members and the inverse of each block.
        inverses: Vec<(Vec<usize>, MatrixRef)>,
        /// By plane.
        corrections: Vec<Terms>,
    },
}

impl Joint {
    pub fn new(graph: &mut Graph<'_>, systems: &[PlaneSystem], couplings: Vec<Coupling>) -> Self {
        let blocks = reduced::blocks(&couplings);
        if blocks.len() == 1
            && systems.len() <= SWEPT_PLANES
            && let Some(sweeps) = sweeps::eliminate(systems, &couplings)
        {
            return Self::Sweeps(sweeps);
        }
        let invert = |Block { members, matrix }| {
            let inverse = matrix.inverse().expect("the code is MDS");
            (members, MatrixRef { shared: true, ..graph.matrix(inverse.entries()) })
        };
        let correction = |Coupling { mut influence, serious }| {
            let columns = 0..influence.columns();
            for row in serious {
                columns.clone().for_each(|column| influence[(row, column)] = Gf::ZERO);
            }
            Terms::select(&influence, columns)
        };
        Self::Rounds {
            inverses: blocks.into_iter().map(invert).collect(),
            corrections: couplings.into_iter().map(correction).collect(),
        }
    }

    pub fn emit(&self, emitter: &mut Emitter<'_, '_>, systems: &[PlaneSystem], serious: &[Symbol]) {
        match self {
            Self::Sweeps(sweeps) => {
                let planes = systems.iter().zip(sweeps);
                for (system, sweep) in planes.clone() {
                    emitter.provisional(system, Some(sweep), serious);
                }
                for (system, sweep) in planes.rev() {
                    emitter.correct(system, &sweep.later, serious);
                }
            }
            Self::Rounds { inverses, corrections } => {
                for system in systems {
                    emitter.provisional(system, None, serious);
                }
                for (members, inverse) in inverses {
                    emitter.transform(*inverse, members.iter().map(|&member| &serious[member]));
                }
                for (system, terms) in systems.iter().zip(corrections) {
                    emitter.correct(system, terms, serious);
                }
            }
        }
    }
}
