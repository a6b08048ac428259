//! Tells each step which rows to prefetch for the steps after it.
//!
//! A step touches about twenty short rows, more and shorter streams than a hardware prefetcher
//! follows. Prefetching for it makes a stripe that comes from memory more than twice as fast.

use smalld_field::raw::{MemoryHints, Row};

use super::traffic::Traffic;
use crate::schedule::{MemoryPlan, Schedule, StepAdvice};

/// Prefetching runs this many rows ahead, about one plane's worth, plus `LEAD_BYTES`, which cover
/// the latency of memory when rows are short. Half or twice these cost about 5%.
const LEAD_ROWS: usize = 20;
const LEAD_BYTES: usize = 16 << 10;

/// The advice for each step in turn, over a tile.
pub(super) struct Lookahead<'a> {
    schedule: &'a Schedule,
    memory: &'a MemoryPlan,
    lead: usize,
    /// The distance to the next tile, if there is one.
    next_tile: Option<usize>,
    /// The number of the next [fetch](Self::fetches_from) to issue.
    issued: usize,
}

impl<'a> Lookahead<'a> {
    /// For a tile of `len` bytes.
    pub fn new(
        schedule: &'a Schedule,
        traffic: Traffic,
        len: usize,
        next_tile: Option<usize>,
    ) -> Self {
        let memory = schedule.memory(traffic.streams());
        let lead = LEAD_ROWS + LEAD_BYTES / len;
        Self { schedule, memory, lead, next_tile, issued: 0 }
    }

    /// To be asked for every step, in order.
    #[inline]
    pub fn advise(&mut self, step: usize) -> MemoryHints<'a> {
        let Self { schedule, memory, lead, .. } = *self;
        let StepAdvice { due, streamed, echoed } = memory.steps[step];
        // What this step needs itself is past prefetching.
        let first = self.issued.max(due as usize);
        let goal = due as usize + lead;
        let Fetches { rows, offset } = self.fetches_from(first);
        // A step issues no more than it reads and writes itself, so small steps are not swamped.
        let count = (goal - first).min(schedule.rows(step).len()).min(rows.len());
        self.issued = first + count;
        let echo_distance = schedule.row_count() - schedule.input_rows();
        MemoryHints {
            upcoming: &rows[..count],
            upcoming_offset: offset,
            non_temporal: streamed,
            write_through: echoed,
            copy_distance: echo_distance,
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
