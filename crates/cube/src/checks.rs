//! The parity checks, which are all that differs between the families.
//!
//! Check `ℓ` of a plane says that the sum of `weight * locator^ℓ * symbol` over the plane's terms
//! is zero. A weight is 1 or γ.

use smalld_field::{Gf, raw::TWIST};

use crate::{
    Family,
    geometry::{Cell, Geometry},
    shards::Shard,
};

/// The paper's γ, which the kernels apply for us.
pub(crate) const GAMMA: Gf = TWIST;

/// One symbol's part in the checks of a plane.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    pub shard: Shard,
    /// For an out-of-plane symbol, the cell to which the dot moves in the symbol's own plane.
    pub moved_dot: Option<Cell>,
    /// The paper's θ.
    pub locator: Gf,
    /// Whether the weight is γ.
    pub scaled: bool,
}

/// The terms that each column contributes, for each place of its dot.
#[derive(Debug)]
pub(crate) struct Checks {
    height: usize,
    by_dot: Vec<Vec<Term>>,
}

impl Checks {
    pub fn new(geometry: &Geometry) -> Self {
        let height = geometry.height;
        let dots =
            (0..geometry.columns).flat_map(|column| (0..height).map(move |x| Cell { x, column }));
        Self { height, by_dot: dots.map(|dot| column_terms(geometry, dot)).collect() }
    }

    /// Each cell's in-plane term, directly followed by the out-of-plane term coupled with it.
    /// Shortened cells have no terms.
    pub fn terms(&self, dot: Cell) -> &[Term] {
        &self.by_dot[dot.column * self.height + dot.x]
    }
}

fn column_terms(geometry: &Geometry, dot: Cell) -> Vec<Term> {
    let (height, column) = (geometry.height, dot.column);
    let mut terms = Vec::new();
    for x in 0..height {
        let (inside, outside, scaled) = match geometry.params.family() {
            Family::SmallD => (
                small_d_locator(height, x, column, dot.x),
                small_d_locator(height, dot.x, column, x),
                x < dot.x,
            ),
            Family::Clay => (Gf::exp(column * height + x), Gf::exp(column * height + x), true),
        };
        let cell = Cell { x, column };
        if let Some(shard) = geometry.shard(cell) {
            terms.push(Term { shard, moved_dot: None, locator: inside, scaled: false });
        }
        if let Some(shard) = geometry.shard(dot).filter(|_| cell != dot) {
            terms.push(Term { shard, moved_dot: Some(cell), locator: outside, scaled });
        }
    }
    terms
}

/// Entry `(x, u)` of the paper's Λ matrix for `column`. The diagonal, the entries above it and
/// those below come from the three cosets of the cubes, so the locators of a plane are distinct.
fn small_d_locator(height: usize, x: usize, column: usize, u: usize) -> Gf {
    if x == u {
        return Gf::exp(3 * column + 2);
    }
    let per_column = if height == 2 { 1 } else { 3 };
    let lambda = Gf::exp(3 * (per_column * column + (x ^ u) - 1));
    if x > u { GAMMA * lambda } else { lambda }
}
