//! A compiled task: a flat list of steps over numbered rows.
//!
//! Rows are numbered inputs first, then outputs, then scratch. A schedule says nothing of where
//! they are in memory or how long they are.
//!
//! The executor's memory safety rests on what [`Draft::finish`] checks, not on the compiler.

use std::{ops::Range, sync::Arc};

use smalld_field::{
    Gf,
    raw::{Form, PASS_OUTPUTS, Product, Row},
};

use crate::shards::Shard;

/// How many later fetches a row is taken to survive in the core's cache. At 4 KiB a row, that is a
/// quarter of a typical L2; prefetching a row too often costs far less than missing it.
const CACHED_ROWS: usize = 64;

/// The caller's rows in the order in which they must be brought into the cache.
#[derive(Debug)]
pub(crate) struct Fetches {
    pub rows: Box<[Row]>,
    /// By step: how many of `rows` it and the earlier steps need.
    pub due: Box<[u32]>,
}

/// The sub-chunks of one shard that a schedule reads or writes.
#[derive(Clone, Debug)]
pub(crate) struct SubChunks {
    pub shard: Shard,
    /// Ascending ranges of positions, with gaps between them.
    pub runs: Arc<[Range<usize>]>,
}

impl SubChunks {
    pub fn count(&self) -> usize {
        self.runs.iter().map(Range::len).sum()
    }
}

/// One product. A step without outputs compares its two inputs instead.
#[derive(Debug)]
struct Step {
    /// Into `Draft::rows`: the inputs, then the outputs.
    rows: Range<u32>,
    outputs: u16,
    final_outputs: u8,
    form: Form,
    coefficients: Range<u32>,
}

/// A schedule under construction.
#[derive(Debug)]
pub(crate) struct Draft {
    inputs: Vec<SubChunks>,
    outputs: Vec<SubChunks>,
    steps: Vec<Step>,
    rows: Vec<Row>,
    pub coefficients: Vec<Gf>,
    /// By level: ranges of steps that are independent of each other.
    levels: Vec<Vec<Range<usize>>>,
    /// The first step that is in no group yet.
    grouped: usize,
}

impl Draft {
    pub fn new(inputs: Vec<SubChunks>, outputs: Vec<SubChunks>) -> Self {
        let (steps, rows, coefficients, levels) = Default::default();
        Self { inputs, outputs, steps, rows, coefficients, levels, grouped: 0 }
    }

    /// Adds a step on `rows`, of which the last `outputs` are written.
    pub fn push(
        &mut self,
        rows: impl Iterator<Item = Row>,
        outputs: usize,
        coefficients: Range<usize>,
        form: Form,
    ) {
        let start = self.rows.len() as u32;
        self.rows.extend(rows);
        let coefficients = coefficients.start as u32..coefficients.end as u32;
        let rows = start..self.rows.len() as u32;
        self.steps.push(Step {
            rows,
            outputs: outputs as u16,
            final_outputs: 0,
            form,
            coefficients,
        });
    }

    /// Makes a group of the steps added since the last one.
    pub fn end_group(&mut self, level: usize) {
        let steps = self.grouped..self.steps.len();
        self.grouped = steps.end;
        if !steps.is_empty() {
            self.levels.resize(self.levels.len().max(level + 1), Vec::new());
            self.levels[level].push(steps);
        }
    }

    /// # Panics
    ///
    /// If a step is malformed, names a row from `row_count` up or writes an input, or if a group
    /// touches a row written by another group that is not of a lower level.
    pub fn finish(mut self, row_count: usize) -> Schedule {
        self.steps.shrink_to_fit();
        self.rows.shrink_to_fit();
        self.coefficients.shrink_to_fit();
        let count = |list: &[SubChunks]| list.iter().map(SubChunks::count).sum::<usize>();
        let input_rows = count(&self.inputs);
        let bound_rows = input_rows + count(&self.outputs);
        self.check(input_rows, row_count);

        self.mark_final_outputs(bound_rows);
        let (slots, slot_count) = self.share_scratch(bound_rows..row_count);
        let fetches = [false, true].map(|streaming| self.list_fetches(bound_rows, streaming));
        let multiplications = self.products().map(|product| product.multiplications()).sum();
        Schedule {
            draft: self,
            input_rows,
            bound_rows,
            slots,
            slot_count,
            fetches,
            multiplications,
        }
    }

    fn check(&self, input_rows: usize, row_count: usize) {
        let mut writers = vec![None; row_count];
        let groups = || {
            let levels = self.levels.iter().enumerate();
            levels.flat_map(|(level, groups)| groups.iter().map(move |steps| (level, steps)))
        };
        assert_eq!(self.grouped, self.steps.len(), "a step is in no group");
        for group @ (_, steps) in groups() {
            for product in steps.clone().map(|step| self.product(step)) {
                assert!(product.is_well_formed(), "{product:?} is malformed");
                for &row in product.outputs {
                    assert!(row as usize >= input_rows, "input row {row} is written");
                    assert_eq!(*writers[row as usize].get_or_insert(group), group, "two writers");
                }
            }
        }
        for group @ (level, steps) in groups() {
            for &row in steps.clone().flat_map(|step| self.product(step).inputs) {
                let ordered = writers[row as usize].is_none_or(|it| it.0 < level || it == group);
                assert!(ordered, "row {row} is read while it may be written");
            }
        }
    }

    /// Assigns `scratch` rows to as few slots as the order of the steps allows.
    fn share_scratch(&self, scratch: Range<usize>) -> (Vec<u32>, usize) {
        let mut slots = vec![None; scratch.len()];
        let (mut free, mut count) = (Vec::new(), 0);
        // Going backwards, a row's life starts at its last use and ends where it is first written.
        for product in self.products().rev() {
            let index = |&row: &Row| (row as usize).checked_sub(scratch.start);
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
        (slots.into_iter().map(Option::unwrap_or_default).collect(), count as usize)
    }

    fn mark_final_outputs(&mut self, bound_rows: usize) {
        // Each row counts its uses, up to two.
        let mut uses = vec![0u8; bound_rows];
        for &row in &self.rows {
            if let Some(count) = uses.get_mut(row as usize) {
                *count = 2.min(*count + 1);
            }
        }
        for step in 0..self.steps.len() {
            let Product { outputs, form, .. } = self.product(step);
            if outputs.len() <= PASS_OUTPUTS && !form.add {
                let is_final = |row: &Row| u8::from(uses.get(*row as usize) == Some(&1));
                self.steps[step].final_outputs =
                    outputs.iter().rfold(0, |bits, row| bits << 1 | is_final(row));
            }
        }
    }

    fn list_fetches(&self, bound_rows: usize, streaming: bool) -> Fetches {
        let mut last_use = vec![None; bound_rows];
        let (mut rows, mut due) = (Vec::new(), Vec::with_capacity(self.steps.len()));
        for (step, product) in self.steps.iter().zip(self.products()) {
            let streamed =
                |at: usize| streaming && at < PASS_OUTPUTS && step.final_outputs >> at & 1 == 1;
            let outputs = product.outputs.iter().enumerate().filter(|&(at, _)| !streamed(at));
            product.inputs.iter().chain(outputs.map(|(_, row)| row)).for_each(|&row| {
                let now = rows.len() as u32;
                if let Some(last) = last_use.get_mut(row as usize)
                    && last.replace(now).is_none_or(|then| (now - then) as usize > CACHED_ROWS)
                {
                    rows.push(row);
                }
            });
            due.push(rows.len() as u32);
        }
        Fetches { rows: rows.into(), due: due.into() }
    }

    fn products(&self) -> impl DoubleEndedIterator<Item = Product<'_>> {
        (0..self.steps.len()).map(|step| self.product(step))
    }

    #[inline]
    fn product(&self, step: usize) -> Product<'_> {
        let step = &self.steps[step];
        let rows = &self.rows[widen(&step.rows)];
        let (inputs, outputs) = rows.split_at(rows.len() - usize::from(step.outputs));
        let coefficients = &self.coefficients[widen(&step.coefficients)];
        Product { inputs, outputs, coefficients, form: step.form, cold: None }
    }
}

#[inline]
fn widen(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

#[derive(Debug)]
pub(crate) struct Schedule {
    draft: Draft,
    input_rows: usize,
    bound_rows: usize,
    /// By scratch row: its slot when the steps run in order.
    slots: Vec<u32>,
    slot_count: usize,
    /// Without and with streaming of the final outputs.
    fetches: [Fetches; 2],
    multiplications: usize,
}

impl Schedule {
    /// By ascending shard.
    pub fn inputs(&self) -> &[SubChunks] {
        &self.draft.inputs
    }

    /// In the order of the task's wanted shards.
    pub fn outputs(&self) -> &[SubChunks] {
        &self.draft.outputs
    }

    pub fn input_rows(&self) -> usize {
        self.input_rows
    }

    /// The rows that live in the caller's buffers.
    pub fn bound_rows(&self) -> usize {
        self.bound_rows
    }

    /// The slot of each scratch row when the steps run in order.
    pub fn slots(&self) -> &[u32] {
        &self.slots
    }

    pub fn slot_count(&self) -> usize {
        self.slot_count
    }

    pub fn step_count(&self) -> usize {
        self.draft.steps.len()
    }

    /// The groups of steps at each level. Those of one level may run at the same time, provided
    /// that each scratch row has a slot of its own.
    pub fn levels(&self) -> &[Vec<Range<usize>>] {
        &self.draft.levels
    }

    #[inline]
    pub fn product(&self, step: usize) -> Product<'_> {
        self.draft.product(step)
    }

    /// The inputs and outputs of `step`.
    pub fn rows(&self, step: usize) -> &[Row] {
        &self.draft.rows[widen(&self.draft.steps[step].rows)]
    }

    /// Bit `j` says that no other step touches output `j` of `step`.
    #[inline]
    pub fn final_outputs(&self, step: usize) -> u8 {
        self.draft.steps[step].final_outputs
    }

    pub fn fetches(&self, streaming: bool) -> &Fetches {
        &self.fetches[usize::from(streaming)]
    }

    /// Per byte column.
    pub fn multiplications(&self) -> usize {
        self.multiplications
    }

    /// About the cycles that 64 byte columns take on the fastest kernel: two for each row that a
    /// step reads or writes, and one for each multiplication.
    pub fn work(&self) -> usize {
        2 * self.draft.rows.len() + self.multiplications
    }

    pub fn heap_bytes(&self) -> usize {
        let Draft { inputs, outputs, steps, rows, coefficients, levels, .. } = &self.draft;
        let runs = |it: &SubChunks| size_of_val(it) + size_of_val(&*it.runs);
        let groups =
            |it: &Vec<Range<usize>>| size_of_val(it) + it.capacity() * size_of::<Range<usize>>();
        let fetches = self.fetches.iter().map(|it| size_of_val(&*it.rows) + size_of_val(&*it.due));
        size_of_val(&steps[..])
            + size_of_val(&rows[..])
            + coefficients.len()
            + self.slots.capacity() * size_of::<u32>()
            + fetches.sum::<usize>()
            + inputs.iter().chain(outputs).map(runs).sum::<usize>()
            + levels.iter().map(groups).sum::<usize>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A schedule of copies `(from, to, level)`, each a group of its own. Row 0 is the input.
    fn copies(steps: &[(Row, Row, usize)]) -> Schedule {
        let input = SubChunks { shard: Shard(0), runs: std::iter::once(0..1).collect() };
        let mut draft = Draft::new(vec![input], Vec::new());
        draft.coefficients.push(Gf::ONE);
        for &(from, to, level) in steps {
            draft.push([from, to].into_iter(), 1, 0..1, Form::default());
            draft.end_group(level);
        }
        draft.finish(4)
    }

    #[test]
    fn scratch_is_reused_once_it_is_dead() {
        assert_eq!(copies(&[(0, 1, 0), (1, 2, 1), (2, 3, 2)]).slot_count(), 2);
    }

    #[test]
    #[should_panic(expected = "input row 0 is written")]
    fn inputs_may_not_be_written() {
        copies(&[(1, 0, 0)]);
    }

    #[test]
    #[should_panic(expected = "two writers")]
    fn groups_may_not_write_the_same_row() {
        copies(&[(0, 1, 0), (0, 1, 0)]);
    }

    #[test]
    #[should_panic(expected = "read while it may be written")]
    fn groups_of_one_level_may_not_depend_on_each_other() {
        copies(&[(0, 1, 0), (1, 2, 0)]);
    }
}
