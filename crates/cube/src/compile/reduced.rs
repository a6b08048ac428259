//! The paper's reduced matrix, which ties the serious erasures of a class to each other.

use smalld_field::{Gf, Matrix};

use super::{
    class::{Erasures, PlaneClass},
    plane::{PlaneSystem, Symbol},
};

/// How the unknowns of one plane depend on the serious erasures of its class.
pub(super) struct Coupling {
    /// A row for each unknown, and a column for each serious erasure.
    pub influence: Matrix,
    /// The unknowns that are serious themselves. Plane after plane, they number the columns.
    pub serious: Vec<usize>,
}

/// Serious erasures that depend on each other and on no others. A Small-d class is one block;
/// a Clay class falls apart into pairs.
pub(super) struct Block {
    /// Indices into the class's serious erasures.
    pub members: Vec<usize>,
    /// Turns their final values into provisional ones.
    pub matrix: Matrix,
}

/// For each plane of `class`, whose planes have these `systems` and `serious` erasures.
pub(super) fn couplings(
    erasures: &Erasures<'_>,
    class: &PlaneClass,
    systems: &[PlaneSystem],
    serious: &[Symbol],
) -> Vec<Coupling> {
    let index_of = |symbol: &Symbol| {
        let same =
            |other: &Symbol| (other.shard, other.position) == (symbol.shard, symbol.position);
        serious.iter().position(same).expect("a class is closed under coupling")
    };
    let coupling = |(system, &plane): (&PlaneSystem, _)| {
        let unknowns = 0..system.unknown.len();
        let mut influence = Matrix::from_fn(unknowns.len(), serious.len(), |_, _| Gf::ZERO);
        for coupled in &system.coupled {
            let column = index_of(coupled);
            for (row, entry) in system.influence(coupled).enumerate() {
                influence[(row, column)] = entry;
            }
        }
        let is_serious = |&row: &usize| erasures.is_serious(system.unknown[row].shard, plane);
        Coupling { influence, serious: unknowns.filter(is_serious).collect() }
    };
    systems.iter().zip(&class.planes).map(coupling).collect()
}

/// The reduced matrix, cut into its blocks.
///
/// Each serious erasure is its provisional value plus the influence of its plane's coupled
/// symbols, which are serious erasures too.
pub(super) fn blocks(couplings: &[Coupling]) -> Vec<Block> {
    let rows = couplings.iter().flat_map(|it| it.serious.iter().map(|&row| (&it.influence, row)));
    let rows: Vec<_> = rows.collect();
    let reduced = Matrix::from_fn(rows.len(), rows.len(), |at, column| {
        let (influence, row) = rows[at];
        influence[(row, column)] + Gf((at == column).into())
    });
    let block = |members: Vec<usize>| {
        let entry = |row: usize, column: usize| reduced[(members[row], members[column])];
        Block { matrix: Matrix::from_fn(members.len(), members.len(), entry), members }
    };
    connected_components(&reduced).into_iter().map(block).collect()
}

fn connected_components(matrix: &Matrix) -> Vec<Vec<usize>> {
    let linked = |a, b| matrix[(a, b)] != Gf::ZERO || matrix[(b, a)] != Gf::ZERO;
    let mut unvisited: Vec<_> = (0..matrix.rows()).collect();
    let mut components = Vec::new();
    while let Some(seed) = unvisited.pop() {
        let mut members = vec![seed];
        let mut next = 0;
        while let Some(&member) = members.get(next) {
            members.extend(unvisited.extract_if(.., |&mut other| linked(member, other)));
            next += 1;
        }
        components.push(members);
    }
    components
}
