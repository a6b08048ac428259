//! Tells each step which rows to prefetch for the steps after it.
//!
//! A step touches about twenty short rows, more and shorter streams than a hardware prefetcher
//! follows. Prefetching for it makes a stripe that comes from memory more than twice as fast.

use smalld_field::raw::Cold;

use super::tiling::Traffic;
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
    /// Past the end of the schedule's fetches, this counts those of the next tile.
    issued: usize,
}

impl<'a> Lookahead<'a> {
    /// For a tile of `len` bytes. `None` if the rows need no advice.
    pub fn new(
        schedule: &'a Schedule,
        traffic: Traffic,
        len: usize,
        next_tile: Option<usize>,
    ) -> Option<Self> {
        let (memory, lead) =
            (schedule.memory(traffic == Traffic::Streamed), LEAD_ROWS + LEAD_BYTES / len);
        (traffic != Traffic::Cached).then_some(Self {
            schedule,
            memory,
            lead,
            next_tile,
            issued: 0,
        })
    }

    /// To be asked for every step, in order.
    #[inline]
    pub fn advise(&mut self, step: usize) -> Cold<'a> {
        let Self { schedule, memory, lead, .. } = *self;
        let StepAdvice { due, streamed, echoed } = memory.steps[step];
        let (rows, due) = (&memory.fetches, due as usize);
        let start = self.issued.max(due);
        let (rest, upcoming_offset) = match (start.checked_sub(rows.len()), self.next_tile) {
            (None, _) => (&rows[start..], 0),
            (Some(start), Some(offset)) => (&rows[start..], offset),
            (Some(_), None) => (&[][..], 0),
        };
        // A step issues no more than it reads and writes itself, so small steps are not swamped.
        let upcoming = &rest[..(due + lead - start).min(schedule.rows(step).len()).min(rest.len())];
        self.issued = start + upcoming.len();
        let echo_distance = schedule.row_count() - schedule.input_rows();
        Cold { upcoming, upcoming_offset, streamed, echoed, echo_distance }
    }
}
