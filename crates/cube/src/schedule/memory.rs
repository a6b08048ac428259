//! Where rows live while the steps run in order, and when they must be fetched.
//!
//! An ordinary store to an uncached line first reads the line from memory. A non-temporal store does
//! not, but its line cannot be read back cheaply. So an output that several steps touch is kept in
//! scratch, and the last step that writes it also makes a *write-through copy*: it stores the same
//! bytes to the caller's buffer, with non-temporal stores.

use std::ops::Range;

use smalld_field::raw::{PASS_OUTPUTS, Row};

use super::step_list::StepList;

/// How many later fetches a row is taken to survive in the core's cache. At 4 KiB a row, that is a
/// quarter of a typical L2; prefetching a row too often costs far less than missing it.
const CACHED_ROWS: usize = 64;

/// With more scratch than this, tiles would have to narrow, which costs more than write-through
/// copies gain.
const MAX_WRITE_THROUGH_SLOTS: usize = 512;

#[derive(Debug)]
pub(crate) struct MemoryPlan {
    /// By row from the first output on: its slot in scratch, unless it is in the caller's buffer.
    pub slots: Box<[Option<Slot>]>,
    pub slot_count: usize,
    /// The caller's rows, in the order in which they must be brought into the cache.
    pub fetches: Box<[Row]>,
    pub steps: Box<[StepHints]>,
}

pub(crate) type Slot = u32;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StepHints {
    /// How many of the fetches this step and the earlier ones need.
    pub due: u32,
    /// Bit `j` says that no other step touches output `j`, which gets non-temporal stores.
    pub non_temporal: u8,
    /// Bit `j` says that output `j` is in scratch, and has its final value after this step.
    pub write_through: u8,
}

/// What the steps do with an output row.
#[derive(Clone, Copy, Default)]
struct OutputUse {
    touches: usize,
    /// Whether the first step that touches it needs the bytes that the caller has there.
    keeps_old_bytes: bool,
    /// The last step that writes it, and as which of its outputs, if that step has only one pass.
    last_write: Option<(usize, usize)>,
}

impl MemoryPlan {
    /// The plan with ordinary stores, and the plan with non-temporal stores.
    pub fn both(list: &StepList, outputs: Range<usize>, row_count: usize) -> [Self; 2] {
        let uses = uses(list, &outputs);
        let plan = |most_touches| Self::new(list, &outputs, row_count, &uses, most_touches);
        let with_copies =
            Some(plan(usize::MAX)).filter(|plan| plan.slot_count <= MAX_WRITE_THROUGH_SLOTS);
        [plan(0), with_copies.unwrap_or_else(|| plan(1))]
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&*self.slots) + size_of_val(&*self.fetches) + size_of_val(&*self.steps)
    }

    /// Outputs that are touched `most_touches` times at most bypass the cache.
    fn new(
        list: &StepList,
        outputs: &Range<usize>,
        row_count: usize,
        uses: &[OutputUse],
        most_touches: usize,
    ) -> Self {
        let mut steps = vec![StepHints::default(); list.steps.len()];
        let mut is_fetched = vec![true; outputs.end];
        let mut in_scratch: Vec<_> =
            (outputs.start..row_count).map(|row| row >= outputs.end).collect();
        for (at, it) in uses.iter().enumerate() {
            if let Some((step, output)) = it.last_write
                && !it.keeps_old_bytes
                && it.touches <= most_touches
            {
                is_fetched[outputs.start + at] = false;
                if it.touches > 1 {
                    in_scratch[at] = true;
                    steps[step].write_through |= 1 << output;
                } else {
                    steps[step].non_temporal |= 1 << output;
                }
            }
        }
        let (slots, slot_count) = share_scratch(list, outputs.start, &in_scratch);
        let fetches = list_fetches(list, &is_fetched, &mut steps);
        Self { slots, slot_count, fetches, steps: steps.into() }
    }
}

fn uses(list: &StepList, outputs: &Range<usize>) -> Vec<OutputUse> {
    let mut uses = vec![OutputUse::default(); outputs.len()];
    let index = |row: Row| (row as usize).wrapping_sub(outputs.start);
    for (step, product) in list.products().enumerate() {
        for &row in product.inputs {
            if let Some(it) = uses.get_mut(index(row)) {
                it.keeps_old_bytes |= it.touches == 0;
                it.touches += 1;
            }
        }
        for (output, &row) in product.outputs.iter().enumerate() {
            if let Some(it) = uses.get_mut(index(row)) {
                it.keeps_old_bytes |= it.touches == 0 && product.form.add;
                it.touches += 1;
                it.last_write = (product.outputs.len() <= PASS_OUTPUTS).then_some((step, output));
            }
        }
    }
    uses
}

/// Assigns the rows that are `in_scratch`, which starts at row `first`, to as few slots as the order
/// of the steps allows.
fn share_scratch(
    list: &StepList,
    first: usize,
    in_scratch: &[bool],
) -> (Box<[Option<Slot>]>, usize) {
    let mut slots = vec![None; in_scratch.len()];
    let mut free = Vec::new();
    let mut count = 0;
    let index = |&row: &Row| (row as usize).checked_sub(first).filter(|&at| in_scratch[at]);
    // Going backwards, a row's life starts at its last use and ends where it is first written.
    for product in list.products().rev() {
        for index in product.inputs.iter().chain(product.outputs).filter_map(index) {
            slots[index].get_or_insert_with(|| {
                free.pop().unwrap_or_else(|| {
                    count += 1;
                    count - 1
                })
            });
        }
        if !product.form.add {
            free.extend(product.outputs.iter().filter_map(index).filter_map(|at| slots[at]));
        }
    }
    (slots.into(), count as usize)
}

/// Lists the rows that are fetched, and notes when they are due.
fn list_fetches(list: &StepList, is_fetched: &[bool], steps: &mut [StepHints]) -> Box<[Row]> {
    let mut last_use = vec![None; is_fetched.len()];
    let mut rows = Vec::new();
    for (step, hints) in steps.iter_mut().enumerate() {
        for &row in list.step_rows(step) {
            if is_fetched.get(row as usize) != Some(&true) {
                continue;
            }
            let now = rows.len();
            let then = last_use[row as usize].replace(now);
            if then.is_none_or(|then| now - then > CACHED_ROWS) {
                rows.push(row);
            }
        }
        hints.due = rows.len() as u32;
    }
    rows.into()
}
