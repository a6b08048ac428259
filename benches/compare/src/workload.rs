//! How stripes lie in memory.

use std::ops::Range;

use arrayvec::ArrayVec;

use crate::{shape::Shape, threads::Threads};

const CACHE_LINE: usize = 64;

/// One entry per shard, without allocating in the timed loop.
pub type List<T> = ArrayVec<T, 20>;

#[derive(Clone, Copy)]
pub struct Workload {
    /// Rounded to sub-chunks of whole cache lines, if it is long enough for that.
    pub nominal_len: usize,
    pub streaming: bool,
    pub threads: Threads,
    /// Added to each sub-chunk's length.
    pub odd_bytes: usize,
    /// Added to each buffer's address.
    pub misalignment: usize,
    /// Between shards. Without it they compete for the same cache sets.
    pub gap: usize,
}

impl Workload {
    pub fn cached(nominal_len: usize) -> Self {
        let gap = 5 * CACHE_LINE;
        Self {
            nominal_len,
            streaming: false,
            threads: Threads::One,
            odd_bytes: 0,
            misalignment: 0,
            gap,
        }
    }

    pub fn streaming(nominal_len: usize) -> Self {
        Self { streaming: true, ..Self::cached(nominal_len) }
    }

    pub fn on(self, threads: Threads) -> Self {
        Self { threads, ..self }
    }

    pub fn shard_len(&self, shape: Shape) -> usize {
        let sub_chunks = shape.sub_chunks();
        let lines = (self.nominal_len as f64 / (sub_chunks * CACHE_LINE) as f64).round() as usize;
        let len = if lines > 0 { lines * CACHE_LINE } else { self.nominal_len / sub_chunks };
        (len + self.odd_bytes) * sub_chunks
    }
}

/// The buffers of all stripes.
pub struct Arena {
    pub bytes: Vec<u8>,
    /// Of the buffers of one stripe.
    pub lens: Vec<usize>,
    /// Where each of them starts in the first stripe, and then where the second stripe does.
    starts: Vec<usize>,
    gap: usize,
}

impl Arena {
    pub fn new(workload: Workload, stripes: usize, lens: Vec<usize>) -> Self {
        let strides = lens.iter().map(|&len| stride(len, workload.gap));
        let bytes = vec![0xa5; stripes * strides.clone().sum::<usize>() + 2 * CACHE_LINE];
        let mut starts = vec![bytes.as_ptr().align_offset(CACHE_LINE) + workload.misalignment];
        strides.for_each(|stride| starts.push(starts[starts.len() - 1] + stride));
        Self { bytes, lens, starts, gap: workload.gap }
    }

    pub fn part(&mut self, stripe: usize, rows: Range<usize>) -> Rows<'_> {
        let Self { bytes, lens, starts, gap } = self;
        let bytes = &mut bytes[stripe * (starts[lens.len()] - starts[0])..];
        let bytes = &mut bytes[starts[rows.start]..starts[rows.end]];
        Rows { bytes, lens: &lens[rows], gap: *gap, skipped: 0 }
    }

    pub fn rows(&mut self, stripe: usize) -> impl Iterator<Item = &mut [u8]> {
        let Rows { bytes, lens, gap, .. } = self.part(stripe, 0..self.lens.len());
        split(bytes, lens, gap)
    }
}

fn stride(len: usize, gap: usize) -> usize {
    len.next_multiple_of(CACHE_LINE) + gap
}

fn split<'a>(
    mut bytes: &'a mut [u8],
    lens: &[usize],
    gap: usize,
) -> impl Iterator<Item = &'a mut [u8]> {
    lens.iter().map(move |&len| &mut bytes.split_off_mut(..stride(len, gap)).unwrap()[..len])
}

/// Buffers that follow each other.
pub struct Rows<'a> {
    bytes: &'a mut [u8],
    pub lens: &'a [usize],
    gap: usize,
    skipped: u32,
}

impl Rows<'_> {
    /// Bit `i` leaves out buffer `i`.
    pub fn skipping(self, skipped: u32) -> Self {
        Self { skipped, ..self }
    }

    /// Mutable, since one peer asks for that even of what it only reads.
    pub fn each(&mut self) -> List<&mut [u8]> {
        let rows = split(self.bytes, self.lens, self.gap).enumerate();
        rows.filter(|(at, _)| self.skipped >> at & 1 == 0).map(|(_, row)| row).collect()
    }

    pub fn joined(&self) -> &[u8] {
        assert_eq!(
            self.bytes.len(),
            self.lens.iter().sum::<usize>(),
            "this codec needs a workload without gaps"
        );
        self.bytes
    }
}
