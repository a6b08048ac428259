//! Block elimination of a class, plane by plane.
//!
//! The inverse of a reduced matrix is dense, although each plane is coupled to few others.
//! Elimination keeps most of those zeros, and needs no round of its own. Going *forward*, a plane
//! takes the provisional values of earlier planes as further terms, and is solved as if the later
//! planes were zero. The last plane is then final. Going *back*, each adds the later planes' share.
//! With a column of 10+4 lost, that takes 70 multiplications a class instead of 156.

use smalld_field::{Gf, Matrix};

use super::{plane::PlaneSystem, reduced::Coupling};
use crate::Params;

/// Some serious erasures, and what each contributes to the unknowns of a plane.
pub(super) struct Terms {
    /// Indices into the class's serious erasures.
    pub serious: Vec<usize>,
    /// A row for each unknown, and a column for each of them.
    pub influence: Matrix,
}

impl Terms {
    /// Takes the nonzero ones of some `columns` out of `matrix`.
    pub fn select(matrix: &Matrix, columns: impl Iterator<Item = usize>) -> Self {
        let is_used = |&column: &usize| matrix.column(column).iter().any(|&it| it != Gf::ZERO);
        let serious: Vec<_> = columns.filter(is_used).collect();
        let influence =
            Matrix::from_fn(matrix.rows(), serious.len(), |row, at| matrix[(row, serious[at])]);
        Self { serious, influence }
    }
}

/// One plane's part in the two sweeps.
pub(super) struct Sweep {
    /// Through earlier planes, this plane's serious erasures act on its own unknowns. For each such
    /// unknown, what to add of the influence on it to the influence on each.
    feedback: Vec<(usize, Vec<Gf>)>,
    /// Provisional values, for the way forward.
    pub earlier: Terms,
    /// Their weights in the check of exponent 0.
    pub earlier_weights: Vec<Gf>,
    /// The unknowns' weights in that check.
    pub unknown_weights: Vec<Gf>,
    /// Final values, for the way back.
    pub later: Terms,
}

impl Sweep {
    /// Turns a symbol's influence on the plane alone into that on its provisional values.
    pub fn feed_back(&self, influence: &mut [Gf]) {
        let mut alone = [Gf::ZERO; Params::MAX_PARITY_SHARDS];
        alone[..influence.len()].copy_from_slice(influence);
        for (unknown, column) in &self.feedback {
            for (entry, &factor) in influence.iter_mut().zip(column) {
                *entry = *entry + factor * alone[*unknown];
            }
        }
    }
}

/// A sweep for each plane. `None` if one cannot be solved in its turn, which happens to about one
/// in 256: only the class as a whole is known to be solvable.
pub(super) fn eliminate(systems: &[PlaneSystem], couplings: &[Coupling]) -> Option<Vec<Sweep>> {
    let mut sweeps: Vec<Sweep> = Vec::new();
    // The serious erasures of the planes so far, each as its plane and its row there.
    let mut solved: Vec<(usize, usize)> = Vec::new();
    for (system, Coupling { influence, serious }) in systems.iter().zip(couplings) {
        // Each earlier erasure is its provisional value plus a share of those after it.
        let mut matrix = influence.clone();
        let size = influence.rows();
        for (column, &(plane, its_row)) in solved.iter().enumerate() {
            let later = &sweeps[plane].later;
            for row in 0..size {
                let factor = matrix[(row, column)];
                if factor == Gf::ZERO {
                    continue;
                }
                for (at, &other) in later.serious.iter().enumerate() {
                    let share = factor * later.influence[(its_row, at)];
                    matrix[(row, other)] = matrix[(row, other)] + share;
                }
            }
        }

        let own = solved.len()..solved.len() + serious.len();
        let pivot = Matrix::from_fn(size, size, |row, column| {
            let feedback =
                serious.iter().position(|&it| it == column).map(|at| matrix[(row, own.start + at)]);
            Gf((row == column).into()) + feedback.unwrap_or(Gf::ZERO)
        });
        let inverse = pivot.inverse()?;
        let weights = Matrix::from_fn(1, size, |_, unknown| system.unknown[unknown].weight);
        let earlier = Terms::select(&matrix, 0..own.start);
        let later = Terms::select(&matrix, own.end..matrix.columns());

        let excess = |&unknown: &usize| {
            let column = (0..size).map(|row| inverse[(row, unknown)] + Gf((row == unknown).into()));
            let column: Vec<_> = column.collect();
            let has_effect = column.iter().any(|&entry| entry != Gf::ZERO);
            has_effect.then_some((unknown, column))
        };
        solved.extend(serious.iter().map(|&row| (sweeps.len(), row)));
        sweeps.push(Sweep {
            feedback: serious.iter().filter_map(excess).collect(),
            earlier_weights: (&weights * &earlier.influence).entries().into(),
            unknown_weights: (&weights * &pivot).entries().into(),
            earlier: Terms { influence: &inverse * &earlier.influence, ..earlier },
            later: Terms { influence: &inverse * &later.influence, ..later },
        });
    }
    Some(sweeps)
}
