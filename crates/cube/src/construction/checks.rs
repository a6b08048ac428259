//! The parity checks, in the form that all families share.
//!
//! Check `ℓ` of a plane says that the sum of `weight * locator^ℓ * symbol` over the plane's terms
//! is zero. In our own families a weight is 1 or γ, which the kernels apply without a table.

use smalld_field::{Gf, raw};

use super::geometry::{Cell, Geometry, Plane};
use crate::shards::Shard;

/// The paper's γ, which the kernels apply for us.
pub(crate) const GAMMA: Gf = raw::GAMMA;

/// One symbol's part in the checks of a plane.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    pub shard: Shard,
    /// For an out-of-plane symbol, the cell to which the dot moves in the symbol's own plane.
    pub moved_dot: Option<Cell>,
    /// The paper's θ.
    pub locator: Gf,
    pub weight: Gf,
}

/// The terms that each column contributes, for each place of its dot.
#[derive(Debug)]
pub(crate) struct Checks {
    height: usize,
    by_dot: Vec<Vec<Term>>,
}

impl Checks {
    /// Asks for the `terms` of every dot, and of the free cell if there is one.
    pub fn new(geometry: &Geometry, terms: impl Fn(Cell) -> Vec<Term>) -> Self {
        let dots = (0..geometry.columns).flat_map(|column| geometry.cells_in_column(column));
        let free = geometry.all_shards().iter().map(|shard| geometry.cell(shard));
        let free = free.filter(|&cell| geometry.is_free(cell)).take(1);
        Self { height: geometry.height, by_dot: dots.chain(free).map(terms).collect() }
    }

    /// All terms in the checks of `plane`.
    pub fn of_plane(&self, geometry: &Geometry, plane: Plane) -> impl Iterator<Item = &Term> {
        (0..geometry.columns).flat_map(move |column| self.terms(geometry.dot(plane, column)))
    }

    /// For a free cell, those that are left in the sum of the checks of all planes.
    pub fn terms(&self, dot: Cell) -> &[Term] {
        &self.by_dot[dot.index(self.height)]
    }
}
