//! The checks of Clay codes, in which the two symbols of a coupled pair share a locator.

use smalld_field::Gf;

use super::{
    checks::Checks,
    geometry::Geometry,
    grid::{self, Coupling},
};

pub(super) fn checks(geometry: &Geometry) -> Checks {
    grid::checks(geometry, |cell, _| {
        let locator = Gf::exp(cell.index(geometry.height));
        Coupling { inside: locator, outside: locator, scaled: true }
    })
}
