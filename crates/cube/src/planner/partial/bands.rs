//! Cuts the byte columns of a stripe into bands, within which all columns pose the same problem.

use std::ops::Range;

use super::{effort, problem::Problem};
use crate::{
    compile::SymbolId,
    error::Result,
    range_set::RangeSet,
    shards::{Shard, ShardMask},
    stripe::window,
};

/// Byte columns that all have the same gaps, and the same wanted sub-chunks.
pub(super) struct Band {
    pub columns: Range<usize>,
    /// The shards that have a wanted byte here.
    pub wanted: ShardMask,
    /// The shards that have a gap here.
    pub damaged: ShardMask,
    /// Those of them that have no readable byte here.
    pub gone: ShardMask,
}

/// The bands in which a wanted shard has a gap. All other wanted bytes are simply read.
pub(super) fn cut(problem: &Problem<'_>) -> Result<Vec<Band>> {
    let damaged = problem.damaged();
    let wanted_and_damaged = problem.wanted.shards() & damaged;
    let sets = wanted_and_damaged.iter().map(|shard| &problem.wanted[shard]);
    let sets = sets.chain(problem.gaps.iter().map(|(_, gaps)| gaps));
    let edges = sets.flat_map(RangeSet::iter).flat_map(|range| [range.start, range.end]);
    let all_columns = window::columns_between(edges, problem.sub_chunk_len);

    let wanted_in = |columns: &Range<usize>| {
        let has_wanted_byte = |&shard: &Shard| {
            positions(&problem.wanted[shard], columns.start, problem.sub_chunk_len).next().is_some()
        };
        wanted_and_damaged.iter().filter(has_wanted_byte).collect::<ShardMask>()
    };
    let mut bands = Vec::new();
    for columns in all_columns {
        let wanted = wanted_in(&columns);
        if !wanted.is_empty() {
            let none = ShardMask::default();
            bands.push(Band { columns, wanted, damaged: none, gone: none });
            effort::check_band_count(problem, bands.len())?;
        }
    }
    for band in &mut bands {
        band.find_damage(problem, damaged);
    }
    Ok(bands)
}

impl Band {
    /// The sub-chunks that have these columns in `bytes`, as runs.
    pub fn positions(&self, problem: &Problem<'_>, bytes: &RangeSet<usize>) -> RangeSet<usize> {
        positions(bytes, self.columns.start, problem.sub_chunk_len).collect()
    }

    /// The sub-chunks of `shard` that are wanted here, and are not among the `copied` bytes.
    pub fn to_compute(
        &self,
        problem: &Problem<'_>,
        shard: Shard,
        copied: &RangeSet<usize>,
    ) -> RangeSet<usize> {
        self.positions(problem, &problem.wanted[shard]).minus(&self.positions(problem, copied))
    }

    /// The bytes of its shard that `symbol` has in this band.
    pub fn bytes_of(&self, problem: &Problem<'_>, symbol: SymbolId) -> (Shard, Range<usize>) {
        let (shard, position) = symbol.place(problem.code.geometry());
        let start = position.index() * problem.sub_chunk_len;
        (shard, start + self.columns.start..start + self.columns.end)
    }

    fn find_damage(&mut self, problem: &Problem<'_>, candidates: ShardMask) {
        let column = self.columns.start;
        let len = problem.sub_chunk_len;
        for shard in candidates.iter() {
            let gaps: usize = positions(&problem.gaps[shard], column, len).map(|it| it.len()).sum();
            let stored = window::positions(&(0..problem.stored_len(shard)), column, len).len();
            if gaps > 0 {
                self.damaged |= ShardMask::of(shard);
            }
            if gaps > 0 && gaps == stored {
                self.gone |= ShardMask::of(shard);
            }
        }
    }
}

/// Ascending runs of the sub-chunks of `len` bytes whose byte `column` is in `bytes`.
fn positions(
    bytes: &RangeSet<usize>,
    column: usize,
    len: usize,
) -> impl Iterator<Item = Range<usize>> {
    let mut next = 0;
    std::iter::from_fn(move || {
        loop {
            let range = bytes.from(next * len + column).first()?;
            let run = window::positions(range, column, len);
            next = run.end;
            if !run.is_empty() {
                return Some(run);
            }
        }
    })
}
