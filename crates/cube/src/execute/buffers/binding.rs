//! The executor's entry point: an operation binds its buffers to rows, and runs a schedule on them.

use super::{
    output::Space,
    padding::Padded,
    rows::{Buffers, Placement},
    run::Mismatch,
};
use crate::{execute::Settings, schedule::Schedule};

/// The caller's buffers, as the rows of a schedule: first the inputs and then the outputs, in order.
pub(crate) struct Binding<'a> {
    width: usize,
    stride: usize,
    rows: Rows<'a>,
}

enum Rows<'a> {
    Exact(Buffers<'a>),
    Padded(Padded<'a>),
}

impl<'a> Binding<'a> {
    /// For rows of `width` bytes, which within a [`Placement`] are `stride` apart.
    ///
    /// If it `is_padded`, a buffer may end before its rows do. Otherwise that panics.
    #[inline]
    pub fn new(width: usize, stride: usize, is_padded: bool) -> Self {
        let rows = match is_padded {
            true => Rows::Padded(Padded::new(width, stride)),
            false => Rows::Exact(Buffers::new(width, stride)),
        };
        Self { width, stride, rows }
    }

    /// Appends ascending rows to read.
    #[inline]
    pub fn read(&mut self, buffer: &'a [u8], rows: impl IntoIterator<Item = Placement>) {
        match &mut self.rows {
            Rows::Exact(buffers) => buffers.read(buffer, rows),
            Rows::Padded(padded) => padded.read(buffer, rows.into_iter().collect()),
        }
    }

    /// Appends ascending rows to write.
    #[inline]
    pub fn write(&mut self, buffer: Space<'a>, rows: impl IntoIterator<Item = Placement>) {
        match &mut self.rows {
            Rows::Exact(buffers) => buffers.write(buffer, rows),
            Rows::Padded(padded) => padded.write(buffer, rows.into_iter().collect()),
        }
    }

    #[inline]
    pub fn run(self, schedule: &Schedule, settings: Settings) -> Option<Mismatch> {
        match self.rows {
            Rows::Exact(buffers) => buffers.run(schedule, settings),
            Rows::Padded(padded) => padded.run(schedule, settings),
        }
    }

    /// Runs a schedule that writes whole shards into `outputs`, which can then be read.
    pub fn fill(self, schedule: &Schedule, settings: Settings, outputs: &mut [Space<'_>]) {
        assert_eq!(self.width, self.stride, "the rows leave no bytes between them");
        assert_eq!(outputs.len(), schedule.outputs().len(), "every output is bound");
        let mut binding: Binding<'_> = self;
        for (output, written) in outputs.iter_mut().zip(schedule.outputs()) {
            let count = written.count();
            assert!(output.len() <= count * binding.width, "the rows cover their buffer");
            binding.write(output.reborrow(), [Placement { offset: 0, count }]);
        }
        let mismatch = binding.run(schedule, settings);
        assert!(mismatch.is_none(), "the run went to its end");

        for output in outputs {
            // SAFETY: the rows cover each buffer, and the run has written every row. If the schedule
            // had kept any old bytes, the run would have refused uninitialised buffers.
            unsafe { output.assume_written() };
        }
    }
}
