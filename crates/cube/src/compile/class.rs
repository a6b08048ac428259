//! Intersection scores and equivalence classes of planes.

use crate::{
    geometry::{Cell, Geometry, Plane},
    shards::{Shard, ShardSet},
};

/// An erasure pattern.
pub(super) struct Erasures<'a> {
    pub geometry: &'a Geometry,
    /// The paper's `E`: the erased shards of a decode, or the aloof shards of a repair.
    pub holes: ShardSet,
    /// The shard under repair.
    pub lost: Option<Shard>,
    /// The columns that have holes.
    columns: Vec<usize>,
}

/// Planes that must be solved together.
pub(super) struct PlaneClass {
    /// In ascending order.
    pub planes: Vec<Plane>,
    /// The holes that are dots in one of the planes. Their number is the same for all.
    pub intersection_score: usize,
}

impl<'a> Erasures<'a> {
    pub fn decode(geometry: &'a Geometry, holes: ShardSet) -> Self {
        let has_holes = |&column: &usize| !(geometry.shards_in_column(column) & holes).is_empty();
        let columns = (0..geometry.columns).filter(has_holes).collect();
        Self { geometry, holes, lost: None, columns }
    }

    pub fn repair(geometry: &'a Geometry, lost: Shard, aloof: ShardSet) -> Self {
        Self { lost: Some(lost), ..Self::decode(geometry, aloof) }
    }

    pub fn is_hole(&self, cell: Cell) -> bool {
        self.geometry.shard(cell).is_some_and(|shard| self.holes.contains(shard))
    }

    /// The plane whose checks give the wanted symbols of `plane`: in a repair, its repair plane.
    pub fn solving_plane(&self, plane: Plane) -> Plane {
        self.lost.map_or(plane, |lost| self.geometry.with_dot(plane, self.geometry.cell(lost)))
    }

    /// Whether `shard` is a serious erasure in `plane`: a hole whose column's dot is another hole.
    pub fn is_serious(&self, shard: Shard, plane: Plane) -> bool {
        let cell = self.geometry.cell(shard);
        let dot = self.geometry.dot(plane, cell.column);
        self.holes.contains(shard) && dot != cell && self.is_hole(dot)
    }

    /// The paper's `Q(E, z)`: all ways to move the dots that are on holes to other holes.
    pub fn class(&self, plane: Plane) -> PlaneClass {
        let mut class = PlaneClass { planes: vec![plane], intersection_score: 0 };
        for column in self.columns_with_dotted_hole(plane) {
            let holes = self.cells(column).filter(|&cell| self.is_hole(cell));
            let moved = holes.flat_map(|hole| {
                class.planes.iter().map(move |&plane| self.geometry.with_dot(plane, hole))
            });
            class.planes = moved.collect();
            class.intersection_score += 1;
        }
        class
    }

    /// The planes of the next lower score from which the checks of `plane` take erased symbols.
    pub fn prerequisites(&self, plane: Plane) -> impl Iterator<Item = Plane> {
        let cells = self.columns_with_dotted_hole(plane).flat_map(|column| self.cells(column));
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

    fn cells(&self, column: usize) -> impl Iterator<Item = Cell> + use<> {
        (0..self.geometry.height).map(move |x| Cell { x, column })
    }
}
