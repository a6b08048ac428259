//! Splits the repair of several shards into repairs of one cell each.

use crate::{
    construction::{Cell, Geometry},
    shards::ShardMask,
};

/// The repair of one cell, which rebuilds all of its erased shards.
pub(crate) struct Repair {
    pub cell: Cell,
    /// The shards that do not help: those to rebuild, and the *aloof* ones.
    pub erased: ShardMask,
}

impl Repair {
    /// Per plane, and so the checks that it takes: `s` for an erased shard of the cell, since it is
    /// the dot, and one for any other.
    pub fn unknowns(&self, geometry: &Geometry) -> usize {
        let rebuilt = self.erased & geometry.shards_in(self.cell);
        self.erased.len() + (geometry.height - 1) * rebuilt.len()
    }
}

/// The repairs that get the `missing` shards from the `known` ones. What each rebuilds helps with
/// the next, so the cells that need the fewest checks go first.
pub(crate) fn repairs(
    geometry: &Geometry,
    missing: ShardMask,
    known: ShardMask,
) -> impl Iterator<Item = Repair> {
    let mut erased = geometry.all_shards() - known;
    std::iter::from_fn(move || {
        let left =
            (missing & erased).iter().map(|lost| Repair { cell: geometry.cell(lost), erased });
        let next = left.min_by_key(|repair| repair.unknowns(geometry))?;
        erased = erased - geometry.shards_in(next.cell);
        Some(next)
    })
}
