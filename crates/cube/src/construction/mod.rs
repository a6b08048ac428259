//! The constructions: which codes exist, where their shards lie, and what their checks are.
//!
//! A family is a way to deal shards to the cells of a [`Geometry`], and the [`Checks`] on them.
//! Everything else in the crate is common to all families.

mod catalogue;
mod checks;
mod clay;
mod cost;
mod folded;
mod geometry;
mod grid;
mod parse;
mod small_d;

pub(crate) use self::{
    checks::{Checks, GAMMA, Term},
    geometry::{Cell, Geometry, Plane, Position},
};
use crate::{Family, Params};

pub(crate) fn construct(params: Params) -> (Geometry, Checks) {
    let cells = match params.family() {
        Family::SmallD | Family::Clay => grid::deal_cells(params),
        Family::Folded => folded::deal_cells(params),
    };
    let geometry = Geometry::new(params, cells);
    let checks = match params.family() {
        Family::SmallD => small_d::checks(&geometry),
        Family::Clay => clay::checks(&geometry),
        Family::Folded => folded::checks(&geometry),
    };
    (geometry, checks)
}
