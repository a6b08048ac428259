//! The constructions: which codes exist, where their shards lie, and what their checks are.
//!
//! A family is a way to assign shards to the cells of a [`Geometry`], and the [`Checks`] on them.
//! Everything else in the crate is common to all families.

mod advice;
mod catalogue;
mod checks;
mod clay;
mod cost;
mod folded;
mod foreign;
mod geometry;
mod grid;
mod parse;
#[cfg(feature = "serde")]
pub(crate) mod serde;
mod small_d;

pub use self::advice::Medium;
pub(crate) use self::{
    checks::{Checks, GAMMA, Term},
    foreign::ParityMatrix,
    geometry::{Cell, Geometry, Plane, Position},
};
use self::{
    foreign::{clay_codes, reed_solomon},
    geometry::PlaneOrder,
};
use crate::{
    Family, Params,
    error::{Error, Result},
    shards::{Shard, ShardMask},
};

/// All that defines a code's bytes.
pub(crate) struct Construction {
    pub geometry: Geometry,
    pub equations: Equations,
}

/// What ties the parity to the data.
pub(crate) enum Equations {
    /// Those of a named family. They are MDS: any `k` shards determine the others.
    Checks(Checks),
    Matrix(ParityMatrix),
}

impl Construction {
    pub fn named(params: Params) -> Result<Self> {
        let build = |cells, order, checks: fn(&Geometry) -> Checks| {
            let geometry = Geometry::new(params, cells, order);
            Self { equations: Equations::Checks(checks(&geometry)), geometry }
        };
        Ok(match params.family() {
            Family::SmallD => build(grid::deal_cells(params), PlaneOrder::Gray, small_d::checks),
            Family::Clay => build(grid::deal_cells(params), PlaneOrder::Gray, clay::checks),
            Family::Folded => build(folded::deal_cells(params), PlaneOrder::Gray, folded::checks),
            Family::Backblaze | Family::Cauchy | Family::Zfec => {
                build(reed_solomon::deal_cells(params), PlaneOrder::Counting, reed_solomon::checks)
            }
            Family::ClayCodes => {
                build(clay_codes::deal_cells(params), PlaneOrder::Counting, clay_codes::checks)
            }
            Family::Custom => return Err(Error::matrix_missing()),
        })
    }

    pub fn custom(matrix: ParityMatrix) -> Self {
        let cells = reed_solomon::deal_cells(matrix.params);
        let geometry = Geometry::new(matrix.params, cells, PlaneOrder::Counting);
        Self { geometry, equations: Equations::Matrix(matrix) }
    }

    /// The fewest `survivors` that determine all the others. Earlier ones are preferred.
    pub fn basis(&self, survivors: &[Shard]) -> ShardMask {
        let data = self.geometry.params.data_shards();
        match &self.equations {
            Equations::Checks(_) => survivors.iter().copied().take(data).collect(),
            Equations::Matrix(matrix) => matrix.solve(survivors).basis,
        }
    }

    /// The `known` shards, and all that follow from them.
    pub fn determined(&self, known: ShardMask) -> ShardMask {
        match &self.equations {
            Equations::Checks(_) if known.len() < self.geometry.params.data_shards() => known,
            Equations::Checks(_) => self.geometry.all_shards(),
            Equations::Matrix(matrix) => matrix.solve(&Vec::from_iter(known.iter())).determined(),
        }
    }

    /// The rows of a caller's own matrix.
    pub fn matrix(&self) -> Option<&[Vec<u8>]> {
        match &self.equations {
            Equations::Checks(_) => None,
            Equations::Matrix(matrix) => Some(&matrix.rows),
        }
    }

    /// Whether it is known to be MDS. A caller's matrix may be MDS too, but that is costly to test.
    pub fn is_mds(&self) -> bool {
        matches!(self.equations, Equations::Checks(_))
    }
}
