//! The checks that make a schedule safe to run, whatever the compiler has done.

use std::ops::Range;

use smalld_field::raw::{Product, Row};

use super::step_list::StepList;

/// Steps that run in order, and perhaps beside other groups of the same level.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Group<'a> {
    level: usize,
    steps: &'a Range<usize>,
}

impl Group<'_> {
    /// Whether what `writer` writes is safe for this group to read, however groups are dealt to threads.
    fn may_read_from(self, writer: Self) -> bool {
        writer == self || writer.level < self.level
    }
}

impl StepList {
    /// The rows from 0 to `input_rows` are inputs.
    ///
    /// # Panics
    ///
    /// If a step is malformed, names a row from `row_count` up, or writes an input or a row that has
    /// been written; or if a group reads a row that another may be writing.
    pub(super) fn check(&self, input_rows: usize, row_count: usize) {
        let grouped: usize = self.groups().map(|group| group.steps.len()).sum();
        assert_eq!(grouped, self.steps.len(), "a step is in no group");
        let writers = self.sole_writers(input_rows, row_count);
        for reader in self.groups() {
            for &row in self.products_of(reader).flat_map(|product| product.inputs) {
                let is_settled = writers[row as usize].is_none_or(|it| reader.may_read_from(it));
                assert!(is_settled, "row {row} is read while it may be written");
            }
        }
    }

    /// Whether a step reads, or adds to, one of the `outputs` before any has written it, or none
    /// writes it at all.
    pub(super) fn needs_old_bytes_of(&self, outputs: Range<usize>) -> bool {
        let mut is_written = vec![false; outputs.len()];
        let index =
            |row: &Row| outputs.contains(&(*row as usize)).then(|| *row as usize - outputs.start);
        for product in self.products() {
            let added_to = if product.form.add { product.outputs } else { &[] };
            let mut read = product.inputs.iter().chain(added_to).filter_map(index);
            if read.any(|output| !is_written[output]) {
                return true;
            }
            for output in product.outputs.iter().filter_map(index) {
                is_written[output] = true;
            }
        }
        is_written.contains(&false)
    }

    /// By row: the one group that writes it, if any does.
    fn sole_writers(&self, input_rows: usize, row_count: usize) -> Vec<Option<Group<'_>>> {
        let mut writers = vec![None; row_count];
        for group in self.groups() {
            for product in self.products_of(group) {
                assert!(product.is_well_formed(), "{product:?} is malformed");
                for &row in product.outputs {
                    assert!(row as usize >= input_rows, "input row {row} is written");
                    if let Some(earlier) = writers[row as usize].replace(group) {
                        assert!(earlier == group && product.form.add, "row {row} has two writers");
                    }
                }
            }
        }
        writers
    }

    fn groups(&self) -> impl Iterator<Item = Group<'_>> {
        let levels = self.levels.iter().enumerate();
        levels.flat_map(|(level, groups)| groups.iter().map(move |steps| Group { level, steps }))
    }

    fn products_of(&self, group: Group<'_>) -> impl Iterator<Item = Product<'_>> {
        group.steps.clone().map(|step| self.product(step))
    }
}
