//! A compiled task: a flat list of steps over numbered rows.
//!
//! Rows are numbered inputs first, then outputs, then scratch. A schedule says nothing of where
//! they are in memory or how long they are.
//!
//! The executor's memory safety rests on what [`Schedule::new`] checks, not on the compiler.

mod memory;
mod safety;
mod step_list;

use std::ops::Range;

use smalld_field::raw::{Product, Row};

pub(crate) use self::{
    memory::{MemoryPlan, StepHints},
    step_list::{StepList, SubChunks},
};

#[derive(Debug)]
pub(crate) struct Schedule {
    list: StepList,
    input_rows: usize,
    bound_rows: usize,
    row_count: usize,
    /// For ordinary stores, and for non-temporal stores.
    memory: [MemoryPlan; 2],
    multiplications: usize,
    needs_old_outputs: bool,
}

impl Schedule {
    /// Panics unless `list` passes its [checks](StepList::check) with `row_count` rows.
    pub fn new(mut list: StepList, row_count: usize) -> Self {
        list.shrink_to_fit();
        let count = |shards: &[SubChunks]| shards.iter().map(SubChunks::count).sum::<usize>();
        let input_rows = count(&list.inputs);
        let bound_rows = input_rows + count(&list.outputs);
        list.check(input_rows, row_count);

        let memory = MemoryPlan::both(&list, input_rows..bound_rows, row_count);
        let multiplications = list.products().map(|product| product.multiplications()).sum();
        let needs_old_outputs = list.needs_old_bytes_of(input_rows..bound_rows);
        Self { list, input_rows, bound_rows, row_count, memory, multiplications, needs_old_outputs }
    }

    /// By ascending shard.
    pub fn inputs(&self) -> &[SubChunks] {
        &self.list.inputs
    }

    /// In the order of the task's wanted shards.
    pub fn outputs(&self) -> &[SubChunks] {
        &self.list.outputs
    }

    /// Whether it reads or keeps what the outputs hold before the run.
    pub fn needs_old_outputs(&self) -> bool {
        self.needs_old_outputs
    }

    pub fn input_rows(&self) -> usize {
        self.input_rows
    }

    /// The rows that live in the caller's buffers.
    pub fn bound_rows(&self) -> usize {
        self.bound_rows
    }

    pub fn row_count(&self) -> usize {
        self.row_count
    }

    /// Where rows live and when they are prefetched, if the steps run in order.
    pub fn memory(&self, is_non_temporal: bool) -> &MemoryPlan {
        &self.memory[usize::from(is_non_temporal)]
    }

    pub fn step_count(&self) -> usize {
        self.list.steps.len()
    }

    /// The groups of steps at each level. Those of one level may run at the same time, provided
    /// that each scratch row has a slot of its own.
    pub fn levels(&self) -> &[Vec<Range<usize>>] {
        &self.list.levels
    }

    #[inline]
    pub fn product(&self, step: usize) -> Product<'_> {
        self.list.product(step)
    }

    /// The inputs and outputs of `step`.
    #[inline]
    pub fn rows(&self, step: usize) -> &[Row] {
        self.list.step_rows(step)
    }

    /// Per byte of a row.
    pub fn multiplications(&self) -> usize {
        self.multiplications
    }

    /// About the cycles that rows of 64 bytes take on the fastest kernel: two for each row that a
    /// step reads or writes, and one for each multiplication.
    pub fn work(&self) -> usize {
        2 * self.list.rows.len() + self.multiplications
    }

    pub fn heap_bytes(&self) -> usize {
        let StepList { inputs, outputs, steps, rows, coefficients, levels, .. } = &self.list;
        let runs = |it: &SubChunks| size_of_val(it) + size_of_val(&*it.runs);
        let groups =
            |it: &Vec<Range<usize>>| size_of_val(it) + it.capacity() * size_of::<Range<usize>>();
        size_of_val(&steps[..])
            + size_of_val(&rows[..])
            + coefficients.len()
            + self.memory.iter().map(MemoryPlan::heap_bytes).sum::<usize>()
            + inputs.iter().chain(outputs).map(runs).sum::<usize>()
            + levels.iter().map(groups).sum::<usize>()
    }
}

#[cfg(test)]
mod tests {
    use smalld_field::{Gf, raw::Form};

    use super::*;
    use crate::shards::Shard;

    /// A schedule of copies `(from, to, level)`, each a group of its own. Row 0 is the input.
    fn copies(steps: &[(Row, Row, usize)]) -> Schedule {
        let input = SubChunks { shard: Shard(0), runs: std::iter::once(0..1).collect() };
        let mut list = StepList::new(vec![input], Vec::new());
        list.coefficients.push(Gf::ONE);
        for &(from, to, level) in steps {
            list.push([from, to].into_iter(), 1, 0..1, Form::default());
            list.end_group(level);
        }
        Schedule::new(list, 4)
    }

    #[test]
    fn scratch_is_reused_once_it_is_dead() {
        assert_eq!(copies(&[(0, 1, 0), (1, 2, 1), (2, 3, 2)]).memory(false).slot_count, 2);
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
