//! The checks of one plane, solved for the plane's own unknowns.
//!
//! With `e` unknowns the first `e` checks form a Vandermonde system. Its inverse, times a term's
//! column of powers, is the Lagrange basis at the term's locator, so no elimination is needed.

use smalld_field::Gf;

use super::class::Erasures;
use crate::{
    construction::{Checks, GAMMA, Geometry, Plane, Position, Term},
    shards::Shard,
    sort,
};

/// A term of the checks, resolved to its symbol.
#[derive(Clone, Copy, Debug)]
pub(super) struct Symbol {
    pub shard: Shard,
    pub position: Position,
    pub locator: Gf,
    pub weight: Gf,
}

impl Symbol {
    pub fn new(geometry: &Geometry, plane: Plane, term: &Term) -> Self {
        let Term { shard, moved_dot, locator, weight } = *term;
        let home = moved_dot.map_or(plane, |cell| geometry.with_dot(plane, cell));
        Self { shard, position: geometry.position(home), locator, weight }
    }

    /// Whether the kernels can add it to the check of exponent 0 without a multiplication.
    pub fn is_plain(&self) -> bool {
        self.weight == Gf::ONE || self.weight == GAMMA
    }
}

/// A plane's terms by their role. One value is reused from plane to plane.
#[derive(Default)]
pub(super) struct PlaneSystem {
    /// The symbols that this plane solves for, those of weight γ first.
    pub unknown: Vec<Symbol>,
    /// Serious erasures of other planes of the class.
    pub coupled: Vec<Symbol>,
    /// Symbols that are read, or come from planes of lower score.
    pub known: Vec<Symbol>,
    /// By unknown: 1 over its weight and its differences from the other locators.
    norms: Vec<Gf>,
}

impl PlaneSystem {
    pub fn load(&mut self, erasures: &Erasures<'_>, checks: &Checks, plane: Plane) {
        let geometry = erasures.geometry;
        self.unknown.clear();
        self.coupled.clear();
        self.known.clear();
        for column in 0..geometry.columns {
            let repaired = erasures.repaired_in(column);
            for term in checks.terms(repaired.unwrap_or_else(|| geometry.dot(plane, column))) {
                let role = match term.moved_dot {
                    _ if !erasures.erased.contains(term.shard) => &mut self.known,
                    Some(cell) if repaired.is_none() => match erasures.is_hole(cell) {
                        true => &mut self.coupled,
                        false => &mut self.known,
                    },
                    _ => &mut self.unknown,
                };
                role.push(Symbol::new(geometry, plane, term));
            }
        }
        sort::by_key(&mut self.unknown, |symbol| symbol.weight != GAMMA);

        self.norms.clear();
        for (index, symbol) in self.unknown.iter().enumerate() {
            let others = self.unknown[..index].iter().chain(&self.unknown[index + 1..]);
            let differences: Gf = others.map(|other| symbol.locator + other.locator).product();
            let norm = (symbol.weight * differences).inverse();
            self.norms.push(norm.expect("the unknowns of a plane have distinct locators"));
        }
    }

    /// How much `symbol` contributes to each unknown.
    pub fn influence(&self, symbol: &Symbol) -> impl Iterator<Item = Gf> + Clone {
        let Symbol { locator, .. } = *symbol;
        let differences = self.unknown.iter().map(move |unknown| locator + unknown.locator);
        // This is zero in Clay where a symbol shares its locator with an unknown. It then affects no
        // other, and that one by the ratio of their weights.
        let product = symbol.weight * differences.clone().product::<Gf>();
        let weight = symbol.weight;
        let unknowns = self.unknown.iter().zip(&self.norms);
        differences.zip(unknowns).map(move |(difference, (unknown, &norm))| {
            match difference.inverse() {
                Some(inverse) => product * inverse * norm,
                None => weight * unknown.weight.inverse().expect("no weight is 0"),
            }
        })
    }
}
