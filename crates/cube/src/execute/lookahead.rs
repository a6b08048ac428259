//! Tells each step which rows to prefetch for the steps after it.
//!
//! A step touches about twenty short rows, more and shorter streams than a hardware prefetcher
//! follows. Prefetching for it makes a stripe that comes from memory more than twice as fast.

use smalld_field::raw::{MemoryHints, Row};

use super::tiling::Tiling;
use crate::schedule::{MemoryPlan, Schedule, StepHints};

/// Prefetching runs this many rows ahead, about one plane's worth, plus `LEAD_BYTES`, which cover
/// the latency of memory when rows are short. Half or twice these cost about 5%.
const LEAD_ROWS: usize = 20;
const LEAD_BYTES: usize = 16 << 10;

/// Gives the memory hints for each step of one tile.
pub(super) struct Lookahead<'a> {
    schedule: &'a Schedule,
    memory: &'a MemoryPlan,
    lead: usize,
    has_set_conflicts: bool,
    /// The distance to the next tile, if there is one.
    next_tile: Option<usize>,
    /// The number of the next [fetch](Self::fetches_from) to issue.
    issued: usize,
}

impl<'a> Lookahead<'a> {
    /// For a tile of `len` bytes.
    pub fn new(
        schedule: &'a Schedule,
        tiling: Tiling,
        len: usize,
        next_tile: Option<usize>,
    ) -> Self {
        let memory = schedule.memory(tiling.mode.is_non_temporal());
        let lead = LEAD_ROWS + LEAD_BYTES / len;
        Self {
            schedule,
            memory,
            lead,
            has_set_conflicts: tiling.has_set_conflicts,
            next_tile,
            issued: 0,
        }
    }

    /// Must be called for every step, in order.
    #[inline]
    pub fn hints_for(&mut self, step: usize) -> MemoryHints<'a> {
        let Self { schedule, memory, lead, .. } = *self;
        let StepHints { due, non_temporal, write_through } = memory.steps[step];
        // It is too late to prefetch this step's own rows.
        let first = self.issued.max(due as usize);
        let goal = due as usize + lead;
        let Fetches { rows, offset } = self.fetches_from(first);
        // A step prefetches no more rows than it touches, or its arithmetic could not hide them.
        let count = (goal - first).min(schedule.rows(step).len()).min(rows.len());
        self.issued = first + count;
        let copy_distance = schedule.row_count() - schedule.input_rows();
        MemoryHints {
            upcoming: &rows[..count],
            upcoming_offset: offset,
            has_set_conflicts: self.has_set_conflicts,
            non_temporal,
            write_through,
            copy_distance,
        }
    }

    /// The fetches from number `first` on, as far as they are for one tile.
    ///
    /// The numbers go on past this tile's last fetch. The next tile has the same rows in the same
    /// order, a tile's width further on, and this tile's last steps fetch for its first.
    #[inline]
    fn fetches_from(&self, first: usize) -> Fetches<'a> {
        let rows = &self.memory.fetches;
        if first < rows.len() {
            Fetches { rows: &rows[first..], offset: 0 }
        } else if let Some(offset) = self.next_tile {
            Fetches { rows: &rows[first - rows.len()..], offset }
        } else {
            Fetches { rows: &[], offset: 0 }
        }
    }
}

/// Rows to prefetch.
struct Fetches<'a> {
    rows: &'a [Row],
    /// From the start of the current tile.
    offset: usize,
}
