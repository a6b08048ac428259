//! Which shards share which cell.

use std::{cmp::Reverse, iter};

use crate::{Params, construction::geometry::Cell, sort};

/// Each cell with its number of shards. The high columns, whose repair reads are the most
/// contiguous, get those that are left over.
pub(crate) fn cell_sizes(params: Params) -> impl Iterator<Item = (Cell, usize)> {
    let per_column = params.height() + usize::from(params.columns == 1);
    let (shards, cells) = (params.total_shards(), per_column * params.columns);
    let cells_of =
        move |column| iter::once(0).chain((1..per_column).rev()).map(move |x| Cell { x, column });
    let sizes = (0..cells).map(move |at| shards / cells + usize::from(at < shards % cells));
    (0..params.columns).rev().flat_map(cells_of).zip(sizes)
}

/// The cell of each shard.
///
/// Parity fills one cell of each column before it takes a second, and the free cell first, so
/// encoding seldom needs a joint solve.
pub(crate) fn deal_cells(params: Params) -> Vec<Cell> {
    let places = cell_sizes(params).flat_map(|(cell, size)| iter::repeat_n(cell, size));
    let mut places: Vec<_> = places.collect();
    sort::by_key(&mut places, |cell| (Reverse(cell.x), cell.column));
    places.rotate_left(params.parity_shards());
    sort::by_key(&mut places[..params.data_shards()], |cell| (Reverse(cell.column), cell.x));
    places
}
