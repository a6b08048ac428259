//! Sparse Gaussian elimination of the checks of some planes.
//!
//! Planes take their turn by fewest open unknowns. Most damage therefore peels off plane by plane,
//! and only what is tangled carries dependencies along.

use std::{
    cmp::Reverse,
    collections::{BTreeSet, BinaryHeap},
    ops::Range,
};

use foldhash::HashMap;
use smalld_field::Gf;

use super::{System, symbols::SymbolId};
use crate::{construction::Plane, sort};

/// The most coefficients that an elimination keeps. With the graph, each takes up to 40 bytes.
const MOST_ENTRIES: usize = 1 << 21;

/// An unknown that a check was solved for: its provisional value plus these `shares` of unknowns
/// that were still open then.
pub(super) struct Pivot {
    pub symbol: SymbolId,
    pub shares: Vec<(SymbolId, Gf)>,
}

/// One plane's turn.
pub(super) struct Turn {
    /// Known symbols, and earlier pivots with their provisional values.
    pub operands: Vec<SymbolId>,
    /// From them to the provisional values of `pivots`, column after column.
    pub matrix: Vec<Gf>,
    pub pivots: Range<usize>,
}

pub(super) struct Elimination<'a> {
    system: &'a System<'a>,
    pub turns: Vec<Turn>,
    pub pivots: Vec<Pivot>,
    /// Each unknown of the planes, and its index in `pivots` once it has one.
    pub unknowns: HashMap<SymbolId, Option<usize>>,
    /// The planes that have not had their turn, each with its open unknowns.
    waiting: HashMap<Plane, usize>,
}

impl<'a> Elimination<'a> {
    /// Stops early if `effort` runs out. What has been found until then still holds.
    pub fn run(system: &'a System<'a>, planes: &[Plane], effort: &mut usize) -> Self {
        let mut this = Self {
            system,
            turns: Vec::new(),
            pivots: Vec::new(),
            unknowns: HashMap::default(),
            waiting: HashMap::default(),
        };
        let mut queue = BinaryHeap::new();
        for &plane in planes {
            let unknowns: Vec<_> = system.unknowns_of(plane).collect();
            this.waiting.insert(plane, unknowns.len());
            queue.push(Reverse((unknowns.len(), plane)));
            this.unknowns.extend(unknowns.into_iter().map(|symbol| (symbol, None)));
        }

        let mut entries = 0;
        while *effort > 0
            && let Some(Reverse((_, plane))) = queue.pop()
        {
            if this.waiting.remove(&plane).is_none() {
                continue;
            }
            let columns = this.substituted(plane, effort);
            let turn = this.solve(columns, effort);
            entries += turn.operands.len();
            let pivots = turn.pivots.clone();
            for pivot in &this.pivots[pivots] {
                entries += pivot.shares.len();
                for plane in pivot.symbol.planes(system.geometry) {
                    if let Some(open) = this.waiting.get_mut(&plane) {
                        *open -= 1;
                        queue.push(Reverse((*open, plane)));
                    }
                }
            }
            if entries > MOST_ENTRIES {
                *effort = 0;
            }
        }
        this
    }

    pub fn pivot_of(&self, symbol: SymbolId) -> Option<usize> {
        self.unknowns.get(&symbol).copied().flatten()
    }

    /// The checks of `plane`, with each pivot in them split into its provisional value and shares.
    fn substituted(&self, plane: Plane, effort: &mut usize) -> Columns {
        let mut columns = Columns::new(self.system.geometry.params.parity_shards());
        // A pivot has shares only of later ones, so the earliest has its whole column.
        let mut due = BTreeSet::new();
        for (symbol, term) in self.system.terms(plane) {
            let powers = std::iter::successors(Some(term.weight), |&it| Some(it * term.locator));
            columns.add(symbol, powers);
            due.extend(self.pivot_of(symbol));
        }
        while let Some(pivot) = due.pop_first() {
            let Pivot { symbol, shares } = &self.pivots[pivot];
            let column = columns.of(*symbol).to_vec();
            *effort = effort.saturating_sub(shares.len() * column.len());
            for &(other, share) in shares {
                if columns.add(other, column.iter().map(|&entry| entry * share)) {
                    due.extend(self.pivot_of(other));
                }
            }
        }
        columns
    }

    /// Solves the checks for as many of their open unknowns as it can.
    fn solve(&mut self, mut columns: Columns, effort: &mut usize) -> &Turn {
        let is_open = |symbol: &SymbolId| self.unknowns.get(symbol) == Some(&None);
        let (mut open, operands): (Vec<_>, Vec<_>) =
            columns.symbols.iter().copied().partition(is_open);
        // Those that no later plane has go first, since they will never be substituted.
        sort::by_cached_key(&mut open, |symbol| {
            symbol.planes(self.system.geometry).any(|plane| self.waiting.contains_key(&plane))
        });
        let mut solved = Vec::new();
        let mut rows = Vec::new();
        open.retain(|&symbol| {
            let column = columns.of(symbol);
            let row = (0..column.len()).find(|row| column[*row] != Gf::ZERO && !rows.contains(row));
            let Some(row) = row else { return true };
            columns.isolate(symbol, row);
            solved.push(symbol);
            rows.push(row);
            false
        });
        *effort = effort.saturating_sub(columns.entries.len() * rows.len());

        let first = self.pivots.len();
        for (&symbol, &row) in solved.iter().zip(&rows) {
            let shares = open.iter().map(|&other| (other, columns.of(other)[row]));
            self.unknowns.insert(symbol, Some(self.pivots.len()));
            self.pivots
                .push(Pivot { symbol, shares: shares.filter(|it| it.1 != Gf::ZERO).collect() });
        }
        let entries = |&operand| {
            let column = columns.of(operand);
            rows.iter().map(|&row| column[row])
        };
        let matrix = operands.iter().flat_map(entries).collect();
        self.turns.push(Turn { operands, matrix, pivots: first..self.pivots.len() });
        self.turns.last_mut().expect("a turn has just been added")
    }
}

/// The checks of a plane, as a column for each symbol.
struct Columns {
    rows: usize,
    symbols: Vec<SymbolId>,
    entries: Vec<Gf>,
    starts: HashMap<SymbolId, usize>,
}

impl Columns {
    fn new(rows: usize) -> Self {
        Self { rows, symbols: Vec::new(), entries: Vec::new(), starts: HashMap::default() }
    }

    fn of(&self, symbol: SymbolId) -> &[Gf] {
        &self.entries[self.starts[&symbol]..][..self.rows]
    }

    /// Returns whether the symbol is new.
    fn add(&mut self, symbol: SymbolId, column: impl Iterator<Item = Gf>) -> bool {
        let end = self.entries.len();
        let start = *self.starts.entry(symbol).or_insert(end);
        if start == end {
            self.symbols.push(symbol);
            self.entries.resize(end + self.rows, Gf::ZERO);
        }
        let entries = self.entries[start..][..self.rows].iter_mut();
        entries.zip(column).for_each(|(entry, term)| *entry = *entry + term);
        start == end
    }

    /// Combines the rows so that `symbol` is only in `row`, with coefficient 1.
    fn isolate(&mut self, symbol: SymbolId, row: usize) {
        let pivot = self.of(symbol).to_vec();
        let inverse = pivot[row].inverse().expect("a pivot is not 0");
        for column in self.entries.chunks_mut(self.rows) {
            let factor = column[row] * inverse;
            column.iter_mut().zip(&pivot).for_each(|(entry, &it)| *entry = *entry + factor * it);
            column[row] = factor;
        }
    }
}
