//! Runs on buffers that may end early. Past its end, an input reads as zeros and output is discarded.
//!
//! The offsets within the rows are cut into ranges, called *bands*. Within a band, a row that lies
//! wholly inside its buffer is used in place. A row that lies past the end of its buffer, or that
//! the end cuts, is *staged*: the run uses a zero-padded temporary row instead.

use std::{cell::Cell, ops::Range};

use smalld_field::raw::CACHE_LINE;

use super::{
    output::Space,
    rows::{Buffers, Placement},
    run::Mismatch,
};
use crate::{
    execute::{Settings, thread_local_buffer::ThreadLocalBuffer},
    schedule::Schedule,
    sort,
};

thread_local!(static STAGING: Cell<Vec<u8>> = const { Cell::new(Vec::new()) });

/// About the most memory for staged rows, so that it does not grow with the shard length.
const STAGING_BYTES: usize = 1 << 20;

/// One more band takes about as long as copying this many bytes for each row of the schedule.
const BAND_COST: usize = 256;

/// A buffer, and where its rows would lie if it went on.
struct Bound<B> {
    buffer: B,
    len: usize,
    rows: Vec<Placement>,
}

/// As [`Buffers`], but rows may lie past the end of their buffer.
pub(crate) struct Padded<'a> {
    width: usize,
    stride: usize,
    inputs: Vec<Bound<&'a [u8]>>,
    outputs: Vec<Bound<Space<'a>>>,
}

/// The rows of one buffer within a band.
struct Split {
    /// The rows that lie wholly within the buffer.
    inside: Vec<Placement>,
    /// The bytes of the next row that exist, if the buffer ends within that row.
    cut: Option<Range<usize>>,
    /// How many rows lie wholly past the end.
    beyond: usize,
}

impl<'a> Padded<'a> {
    pub fn new(width: usize, stride: usize) -> Self {
        Self { width, stride, inputs: Vec::new(), outputs: Vec::new() }
    }

    pub fn read(&mut self, buffer: &'a [u8], rows: Vec<Placement>) {
        self.inputs.push(Bound { len: buffer.len(), buffer, rows });
    }

    pub fn write(&mut self, buffer: Space<'a>, rows: Vec<Placement>) {
        self.outputs.push(Bound { len: buffer.len(), buffer, rows });
    }

    pub fn run(mut self, schedule: &Schedule, settings: Settings) -> Option<Mismatch> {
        // No buffer has a byte at offsets past its length, however long the rows are said to be.
        self.width = self.width.min(self.longest_buffer());
        let mut start = 0;
        while start < self.width {
            let band = self.band_from(start, schedule);
            if let Some(Mismatch { offset }) = self.run_band(&band, schedule, settings) {
                return Some(Mismatch { offset: band.start + offset });
            }
            start = band.end;
        }
        None
    }

    fn longest_buffer(&self) -> usize {
        let inputs = self.inputs.iter().map(|input| input.len);
        let outputs = self.outputs.iter().map(|output| output.len);
        inputs.chain(outputs).max().unwrap_or(0)
    }

    /// The next band. It ends where a buffer does, if that saves enough copying, or else where its
    /// staged rows would exceed [`STAGING_BYTES`].
    fn band_from(&self, start: usize, schedule: &Schedule) -> Range<usize> {
        let rest = start..self.width;
        let (inputs, outputs) = self.split(&rest);
        let cuts = inputs.iter().chain(&outputs).filter_map(|split| split.cut.as_ref());
        let mut cut_widths: Vec<_> = cuts.map(Range::len).collect();
        sort::ascending(&mut cut_widths);

        let spared_bytes = |at: usize| cut_widths[at] * (cut_widths.len() - at);
        let pays = |&at: &usize| spared_bytes(at) >= BAND_COST * schedule.bound_rows();
        let width = (0..cut_widths.len()).find(pays).map_or(rest.len(), |at| cut_widths[at]);

        let (inputs, outputs) = self.split(&(start..start + width));
        let widest = match STAGING_BYTES.checked_div(staged_rows(&inputs, &outputs)) {
            Some(affordable) => affordable.next_multiple_of(CACHE_LINE).max(CACHE_LINE),
            None => usize::MAX,
        };
        start..start + width.min(widest)
    }

    fn run_band(
        &mut self,
        band: &Range<usize>,
        schedule: &Schedule,
        settings: Settings,
    ) -> Option<Mismatch> {
        const ONE_ROW: [Placement; 1] = [Placement { offset: 0, count: 1 }];
        let width = band.len();
        let (inputs, outputs) = self.split(band);
        let mut staging = ThreadLocalBuffer::take(&STAGING);
        staging.items.clear();
        staging.items.resize(staged_rows(&inputs, &outputs) * width, 0);
        let mut staged = staging.items.chunks_mut(width);
        let mut next_staged = || staged.next().expect("the staged rows were counted");
        let mut buffers = Buffers::new(width, self.stride);

        let mut zeros: Option<&[u8]> = None;
        for (input, split) in self.inputs.iter().zip(inputs) {
            buffers.read(input.buffer, split.inside);
            if let Some(cut) = split.cut {
                let row = next_staged();
                row[..cut.len()].copy_from_slice(&input.buffer[cut]);
                buffers.read(row, ONE_ROW);
            }
            for _ in 0..split.beyond {
                buffers.read(zeros.get_or_insert_with(|| next_staged()), ONE_ROW);
            }
        }

        let stage = |split: &Split| split.cut.is_some().then(&mut next_staged);
        let mut cut_rows: Vec<_> = outputs.iter().map(stage).collect();
        for ((output, split), cut_row) in self.outputs.iter_mut().zip(&outputs).zip(&mut cut_rows) {
            buffers.write(output.buffer.reborrow(), split.inside.iter().copied());
            if let Some(row) = cut_row {
                assert!(
                    !schedule.needs_old_outputs(),
                    "only parity is added to, and is never short"
                );
                buffers.write(Space::Bytes(row), ONE_ROW);
            }
            for _ in 0..split.beyond {
                buffers.write(Space::Bytes(next_staged()), ONE_ROW);
            }
        }
        let mismatch = buffers.run(schedule, settings);

        for ((output, split), cut_row) in self.outputs.iter_mut().zip(outputs).zip(cut_rows) {
            if let (Some(cut), Some(row)) = (split.cut, cut_row) {
                output.buffer.write_at(cut.start, &row[..cut.len()]);
            }
        }
        mismatch
    }

    /// The inputs and the outputs within `band`.
    fn split(&self, band: &Range<usize>) -> (Vec<Split>, Vec<Split>) {
        let inputs = self.inputs.iter().map(|input| input.split(band, self.stride));
        let outputs = self.outputs.iter().map(|output| output.split(band, self.stride));
        (inputs.collect(), outputs.collect())
    }
}

impl<B> Bound<B> {
    fn split(&self, band: &Range<usize>, stride: usize) -> Split {
        let mut split = Split { inside: Vec::new(), cut: None, beyond: 0 };
        for &Placement { offset, count } in &self.rows {
            let first = offset + band.start;
            let inside = match self.len.checked_sub(first + band.len()) {
                Some(after_first) => count.min(1 + after_first / stride),
                None => 0,
            };
            if inside > 0 {
                split.inside.push(Placement { offset: first, count: inside });
            }
            split.beyond += count - inside;

            let next = first + inside * stride;
            if inside < count && next < self.len {
                split.cut = Some(next..self.len);
                split.beyond -= 1;
            }
        }
        split
    }
}

/// All inputs past their end share one row of zeros, but no two outputs may overlap.
fn staged_rows(inputs: &[Split], outputs: &[Split]) -> usize {
    let cut = inputs.iter().chain(outputs).filter(|split| split.cut.is_some()).count();
    let zeros = usize::from(inputs.iter().any(|split| split.beyond > 0));
    let discarded: usize = outputs.iter().map(|split| split.beyond).sum();
    cut + zeros + discarded
}
