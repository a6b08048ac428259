//! The steps of a schedule.

use std::{ops::Range, sync::Arc};

use smalld_field::{
    Gf,
    raw::{Form, Product, Row},
};

use crate::shards::Shard;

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
pub(super) struct Step {
    /// Into `StepList::rows`: the inputs, then the outputs.
    rows: Range<u32>,
    outputs: u16,
    form: Form,
    coefficients: Range<u32>,
}

/// The steps of a schedule, as the compiler appends them. Nothing has checked them yet.
#[derive(Debug)]
pub(crate) struct StepList {
    pub(super) inputs: Vec<SubChunks>,
    pub(super) outputs: Vec<SubChunks>,
    pub(super) steps: Vec<Step>,
    pub(super) rows: Vec<Row>,
    pub coefficients: Vec<Gf>,
    /// By level: ranges of steps that are independent of each other.
    pub(super) levels: Vec<Vec<Range<usize>>>,
    /// The first step that is in no group yet.
    grouped: usize,
}

impl StepList {
    pub fn new(inputs: Vec<SubChunks>, outputs: Vec<SubChunks>) -> Self {
        Self {
            inputs,
            outputs,
            steps: Vec::new(),
            rows: Vec::new(),
            coefficients: Vec::new(),
            levels: Vec::new(),
            grouped: 0,
        }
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
        self.steps.push(Step { rows, outputs: outputs as u16, form, coefficients });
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

    pub(super) fn shrink_to_fit(&mut self) {
        self.steps.shrink_to_fit();
        self.rows.shrink_to_fit();
        self.coefficients.shrink_to_fit();
    }

    pub(super) fn step_rows(&self, step: usize) -> &[Row] {
        &self.rows[widen(&self.steps[step].rows)]
    }

    pub(super) fn products(
        &self,
    ) -> impl DoubleEndedIterator<Item = Product<'_>> + ExactSizeIterator {
        (0..self.steps.len()).map(|step| self.product(step))
    }

    #[inline]
    pub(super) fn product(&self, step: usize) -> Product<'_> {
        let step = &self.steps[step];
        let rows = &self.rows[widen(&step.rows)];
        let (inputs, outputs) = rows.split_at(rows.len() - usize::from(step.outputs));
        let coefficients = &self.coefficients[widen(&step.coefficients)];
        Product { inputs, outputs, coefficients, form: step.form }
    }
}

#[inline]
fn widen(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}
