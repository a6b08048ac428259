//! Intersection scores and equivalence classes of planes.

use crate::{
    construction::{Cell, Geometry, Plane, Position},
    shards::{Shard, ShardMask},
    sort,
};

/// An erasure pattern. A cell is a *hole* if any of its shards is erased.
pub(super) struct Erasures<'a> {
    pub geometry: &'a Geometry,
    /// The paper's `E` and, in a repair, the shards to rebuild.
    pub erased: ShardMask,
    /// The cell under repair.
    repaired: Option<Cell>,
    /// The columns that have holes. That of a repair does not count, since its dot never moves.
    columns: Vec<usize>,
}

/// Planes that must be solved together.
pub(super) struct PlaneClass {
    /// Those that are not coupled to each other come together, which keeps elimination sparse.
    pub planes: Vec<Plane>,
    /// The holes that are dots in one of the planes. Their number is the same for all.
    pub intersection_score: usize,
}

impl<'a> Erasures<'a> {
    pub fn new(geometry: &'a Geometry, erased: ShardMask, repaired: Option<Cell>) -> Self {
        let has_holes = |&column: &usize| {
            repaired.is_none_or(|cell| cell.column != column)
                && !(geometry.shards_in_column(column) & erased).is_empty()
        };
        let columns = (0..geometry.columns).filter(has_holes).collect();
        Self { geometry, erased, repaired, columns }
    }

    pub fn is_hole(&self, cell: Cell) -> bool {
        !(self.geometry.shards_in(cell) & self.erased).is_empty()
    }

    /// The cell under repair, if it is in `column`.
    pub fn repaired_in(&self, column: usize) -> Option<Cell> {
        self.repaired.filter(|cell| cell.column == column)
    }

    /// The plane whose checks give the wanted symbols of `plane`: in a repair, its repair plane.
    /// A free cell is repaired from the sum of all planes, for which the first one stands.
    pub fn solving_plane(&self, plane: Plane) -> Plane {
        match self.repaired {
            None => plane,
            Some(cell) if self.geometry.is_free(cell) => self.geometry.plane(Position(0)),
            Some(cell) => self.geometry.with_dot(plane, cell),
        }
    }

    /// Whether the erased `shard` is a serious erasure in `plane`: its column's dot is another
    /// hole, and can move to it.
    pub fn is_serious(&self, shard: Shard, plane: Plane) -> bool {
        let cell = self.geometry.cell(shard);
        let dot = self.geometry.dot(plane, cell.column);
        dot != cell
            && self.is_hole(dot)
            && !self.geometry.is_free(cell)
            && self.repaired_in(cell.column).is_none()
    }

    /// The paper's `Q(E, z)`: all ways to move the dots that are on holes to other holes.
    pub fn class(&self, plane: Plane) -> PlaneClass {
        // Planes whose dots differ in one column get different sums of the dots' ranks.
        let mut ranked = vec![(plane, 0)];
        let mut colours = 1;
        let mut intersection_score = 0;
        for column in self.columns_with_dotted_hole(plane) {
            let holes = self.geometry.cells_in_column(column).filter(|&cell| self.is_hole(cell));
            let mut moved = Vec::new();
            for (rank, hole) in holes.enumerate() {
                let with_dot = |&(plane, sum)| (self.geometry.with_dot(plane, hole), sum + rank);
                moved.extend(ranked.iter().map(with_dot));
                colours = colours.max(rank + 1);
            }
            ranked = moved;
            intersection_score += 1;
        }
        sort::by_key(&mut ranked, |&(_, sum)| sum % colours);
        PlaneClass {
            planes: ranked.into_iter().map(|(plane, _)| plane).collect(),
            intersection_score,
        }
    }

    /// The planes of the next lower score from which the checks of `plane` take erased symbols.
    pub fn prerequisites(&self, plane: Plane) -> impl Iterator<Item = Plane> {
        let cells = self
            .columns_with_dotted_hole(plane)
            .flat_map(|column| self.geometry.cells_in_column(column));
        cells
            .filter(|&cell| !self.is_hole(cell))
            .map(move |cell| self.geometry.with_dot(plane, cell))
    }

    /// The dots of `plane` in the columns with holes. They fix the locators of all unknowns, so
    /// classes that agree in them have the same reduced matrix.
    pub fn signature(&self, plane: Plane) -> usize {
        let digits = self.columns.iter().map(|&column| self.geometry.dot(plane, column).x);
        digits.fold(0, |signature, digit| signature * self.geometry.height + digit)
    }

    fn columns_with_dotted_hole(&self, plane: Plane) -> impl Iterator<Item = usize> {
        let columns = self.columns.iter().copied();
        columns.filter(move |&column| self.is_hole(self.geometry.dot(plane, column)))
    }
}
