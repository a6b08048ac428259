//! The paper's reduced matrix, which ties the serious erasures of a class to each other.

use smalld_field::{Gf, Matrix};

use super::{
    class::{Erasures, PlaneClass},
    graph::{Graph, MatrixRef},
    plane::{PlaneSystem, Symbol},
};

/// Serious erasures that depend on each other and on no others. A Small-d class is one block;
/// a Clay class falls apart into pairs.
pub(super) struct Block {
    /// Indices into the class's serious erasures.
    pub members: Vec<usize>,
    /// Turns their provisional values into final ones.
    pub inverse: MatrixRef,
}

/// Inverts the reduced matrix of `class`, whose planes have these `systems` and `serious` erasures.
///
/// Each serious erasure is its provisional value plus the influence of its plane's coupled
/// symbols, which are serious erasures too.
pub(super) fn invert(
    graph: &mut Graph<'_>,
    erasures: &Erasures<'_>,
    class: &PlaneClass,
    systems: &[PlaneSystem],
    serious: &[Symbol],
) -> Vec<Block> {
    let index_of = |symbol: &Symbol| {
        let same =
            |other: &Symbol| (other.shard, other.position) == (symbol.shard, symbol.position);
        serious.iter().position(same).expect("a class is closed under coupling")
    };
    let size = serious.len();
    let mut reduced = Matrix::from_fn(size, size, |row, column| Gf((row == column).into()));
    let mut first_row = 0;
    for (system, &plane) in systems.iter().zip(&class.planes) {
        for coupled in &system.coupled {
            let column = index_of(coupled);
            let influences = system.unknown.iter().zip(system.influence(coupled));
            let on_serious =
                influences.filter(|(unknown, _)| erasures.is_serious(unknown.shard, plane));
            for (row, (_, influence)) in (first_row..).zip(on_serious) {
                reduced[(row, column)] = influence;
            }
        }
        first_row +=
            system.unknown.iter().filter(|it| erasures.is_serious(it.shard, plane)).count();
    }

    let invert_block = |members: Vec<usize>| {
        let entry = |row: usize, column: usize| reduced[(members[row], members[column])];
        let inverse = Matrix::from_fn(members.len(), members.len(), entry).inverse();
        let inverse = inverse.expect("the code is MDS");
        Block { members, inverse: MatrixRef { shared: true, ..graph.matrix(inverse.entries()) } }
    };
    connected_components(&reduced).into_iter().map(invert_block).collect()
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
