//! Tells each step which rows to prefetch for the steps after it.
//!
//! A step touches about twenty short rows, more and shorter streams than a hardware prefetcher
//! follows. Prefetching for it makes a stripe that comes from memory more than twice as fast.

use smalld_field::raw::{Cold, Product};

use crate::schedule::{Fetches, Schedule};

/// Prefetching runs this many rows ahead, about one plane's worth, plus `LEAD_BYTES`, which cover
/// the latency of memory when rows are short. Half or twice these cost about 5%.
const LEAD_ROWS: usize = 20;
const LEAD_BYTES: usize = 16 << 10;

/// How a run goes about memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Traffic {
    /// The rows are in this core's cache, where prefetching them would cost 10 to 20%.
    Cached,
    Prefetched,
    /// Prefetched, except that outputs which are not read again bypass the caches.
    Streamed,
}

/// All steps, for a tile of `len` bytes. `next_tile` is the distance to the next one, if any.
pub(super) fn in_order(
    schedule: &Schedule,
    traffic: Traffic,
    len: usize,
    next_tile: Option<usize>,
) -> impl Iterator<Item = Product<'_>> {
    let streaming = traffic == Traffic::Streamed;
    let Fetches { rows, due } = schedule.fetches(streaming);
    let lead = LEAD_ROWS + LEAD_BYTES / len;
    // Past the end of `rows`, this counts the fetches of the next tile.
    let mut issued = 0;
    due.iter().enumerate().map(move |(step, &due)| {
        let product = schedule.product(step);
        if traffic == Traffic::Cached {
            return product;
        }
        let start = usize::max(issued, due as usize);
        let (rest, upcoming_offset) = match (start.checked_sub(rows.len()), next_tile) {
            (None, _) => (&rows[start..], 0),
            (Some(start), Some(offset)) => (&rows[start..], offset),
            (Some(_), None) => (&[][..], 0),
        };
        // A step issues no more than it reads and writes itself, so small steps are not swamped.
        let own = product.inputs.len() + product.outputs.len();
        let upcoming = &rest[..(due as usize + lead - start).min(own).min(rest.len())];
        issued = start + upcoming.len();
        let streamed = if streaming { schedule.final_outputs(step) } else { 0 };
        Product { cold: Some(Cold { upcoming, upcoming_offset, streamed }), ..product }
    })
}

/// Some `steps` out of order, each prefetching all rows of the one after it.
pub(super) fn scattered(
    schedule: &Schedule,
    steps: impl Iterator<Item = usize>,
) -> impl Iterator<Item = Product<'_>> {
    let mut steps = steps.peekable();
    std::iter::from_fn(move || {
        let product = schedule.product(steps.next()?);
        let upcoming = steps.peek().map_or(&[][..], |&next| schedule.rows(next));
        Some(Product { cold: Some(Cold { upcoming, ..Cold::default() }), ..product })
    })
}
