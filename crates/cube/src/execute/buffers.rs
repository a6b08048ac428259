//! The one place where rows become pointers.
//!
//! A step reads and writes scattered sub-chunks of several buffers, and threads write interleaved
//! parts of the same buffer, neither of which slices can express. [`Buffers`] borrows the buffers,
//! checks every row against them once, and then hands the kernels a table of pointers.

use std::{cell::Cell, marker::PhantomData, ops::Range, thread::LocalKey};

use rayon::prelude::*;
use smalld_field::{
    Kernel,
    raw::{self, CACHE_LINE, Product},
};

use super::lookahead::{self, Traffic};
use crate::schedule::Schedule;

thread_local! {
    static SPANS: Cell<Vec<Span>> = const { Cell::new(Vec::new()) };
    static TABLE: Cell<Vec<*mut u8>> = const { Cell::new(Vec::new()) };
    static SCRATCH: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

/// A vector that goes back to its thread when dropped, so that a warm run does not allocate.
///
/// It is moved out of the thread's storage rather than borrowed: a thread that waits in rayon may
/// start another run, which then finds an empty vector.
struct Recycled<T: 'static> {
    home: &'static LocalKey<Cell<Vec<T>>>,
    items: Vec<T>,
}

impl<T> Recycled<T> {
    fn take(home: &'static LocalKey<Cell<Vec<T>>>) -> Self {
        Self { home, items: home.try_with(Cell::take).unwrap_or_default() }
    }
}

impl<T> Drop for Recycled<T> {
    fn drop(&mut self) {
        // On a thread that is ending, the vector is simply freed.
        let _ = self.home.try_with(|home| home.set(std::mem::take(&mut self.items)));
    }
}

/// Where `count` consecutive rows lie in a buffer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placement {
    pub offset: usize,
    pub count: usize,
}

/// Rows that lie within a borrowed buffer.
struct Span {
    first: *mut u8,
    count: usize,
}

/// A comparison failed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mismatch {
    /// The offset within the rows.
    pub column: usize,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Sharing {
    /// Stay on the calling thread.
    None,
    /// Give each job this many byte columns.
    Columns(usize),
    /// Run the groups of each level side by side.
    Classes,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Tiling {
    pub sharing: Sharing,
    /// The byte columns that all steps finish before the next are started.
    pub tile: usize,
    pub traffic: Traffic,
}

/// The caller's buffers, as rows of equal width. Written rows never overlap any other.
pub(crate) struct Buffers<'a> {
    spans: Recycled<Span>,
    width: usize,
    /// The distance between the rows of one placement.
    stride: usize,
    rows: usize,
    /// All rows from here on are writable.
    first_writable: usize,
    /// The spans before that row.
    read_spans: usize,
    borrow: PhantomData<&'a mut [u8]>,
}

// SAFETY: the spans stand for `&[u8]` and `&mut [u8]`, which may cross threads. Only `execute`
// writes through them. It consumes the value, and keeps its threads' writes apart.
unsafe impl Sync for Buffers<'_> {}

impl<'a> Buffers<'a> {
    pub fn new(width: usize, stride: usize) -> Self {
        assert!(width <= stride, "rows of {width} bytes cannot be {stride} apart");
        let mut spans = Recycled::take(&SPANS);
        spans.items.clear();
        Self {
            spans,
            width,
            stride,
            rows: 0,
            first_writable: 0,
            read_spans: 0,
            borrow: PhantomData,
        }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// Appends rows to read. Panics unless they ascend and lie within `buffer`.
    pub fn read(&mut self, buffer: &'a [u8], rows: impl IntoIterator<Item = Placement>) {
        self.bind(buffer.as_ptr().cast_mut(), buffer.len(), rows);
        (self.first_writable, self.read_spans) = (self.rows, self.spans.items.len());
    }

    /// Appends rows to write. Panics unless they ascend and lie within `buffer`.
    pub fn write(&mut self, buffer: &'a mut [u8], rows: impl IntoIterator<Item = Placement>) {
        self.bind(buffer.as_mut_ptr(), buffer.len(), rows);
    }

    fn bind(&mut self, start: *mut u8, len: usize, rows: impl IntoIterator<Item = Placement>) {
        let mut free = 0;
        for Placement { offset, count } in rows {
            let last = count.checked_sub(1).and_then(|gaps| gaps.checked_mul(self.stride));
            let end = last.and_then(|last| last.checked_add(offset)?.checked_add(self.width));
            assert!(offset >= free, "rows overlap");
            free = end.filter(|&end| end <= len).expect("rows lie within their buffer");
            self.spans.items.push(Span { first: start.wrapping_add(offset), count });
            self.rows += count;
        }
    }

    /// Whether all written rows start at the same offset in a cache line.
    pub(super) fn outputs_align(&self) -> bool {
        let written =
            self.spans.items[self.read_spans..].iter().map(|span| span.first.addr() % CACHE_LINE);
        self.stride.is_multiple_of(CACHE_LINE) && written.clone().min() == written.max()
    }

    /// Reads one byte from each of four scattered inputs, each only when the last has arrived.
    pub(super) fn probe(&self) {
        let spans = &self.spans.items[..self.read_spans];
        let mut byte = 0;
        for eighths in [1, 3, 5, 7] {
            if let Some(span) = spans.get(spans.len() * eighths / 8).filter(|_| self.width > 0) {
                // Always zero, but the CPU has to wait for the previous byte to know.
                let wait = std::hint::black_box(usize::from(byte)) >> 8;
                // SAFETY: this is the first byte of one of the span's rows, and no run is going on.
                byte =
                    unsafe { span.first.add(span.count / 2 * self.stride + wait).read_volatile() };
            }
        }
    }

    pub(super) fn execute(
        self,
        schedule: &Schedule,
        kernel: Kernel,
        tiling: Tiling,
    ) -> Option<Mismatch> {
        assert_eq!(self.rows, schedule.bound_rows(), "every row is bound");
        assert!(self.first_writable <= schedule.input_rows(), "every output is writable");
        let width = self.width;
        if width == 0 {
            return None;
        }
        let run = Run { buffers: &self, schedule, kernel, tiling };
        match tiling.sharing {
            Sharing::Columns(share) => {
                (0..width.div_ceil(share)).into_par_iter().find_map_any(|job| {
                    // SAFETY: each job has its own columns, and `self` is consumed by this call.
                    unsafe { run.columns(job * share..width.min((job + 1) * share)) }
                })
            }
            // SAFETY: `self` is consumed by this call, so nothing else uses the rows.
            Sharing::None | Sharing::Classes => unsafe { run.columns(0..width) },
        }
    }
}

/// A schedule with buffers that have passed the checks of [`Buffers::execute`].
struct Run<'a> {
    buffers: &'a Buffers<'a>,
    schedule: &'a Schedule,
    kernel: Kernel,
    tiling: Tiling,
}

/// Some byte columns of every row.
struct Tile<'a> {
    /// One pointer to `len` initialised bytes per row of the schedule.
    rows: &'a [*mut u8],
    start: usize,
    len: usize,
}

// SAFETY: the pointers are followed only by `Run::steps`, whose callers keep threads apart.
unsafe impl Sync for Tile<'_> {}

impl Run<'_> {
    /// # Safety
    ///
    /// `columns` lie within the rows' width, and no other thread is using them.
    unsafe fn columns(&self, columns: Range<usize>) -> Option<Mismatch> {
        let Self { buffers, schedule, tiling, .. } = *self;
        let by_class = matches!(tiling.sharing, Sharing::Classes);
        let slots = if by_class { schedule.slots().len() } else { schedule.slot_count() };
        // An odd number of lines spreads the slots over the cache's sets.
        let slot_len = (tiling.tile.div_ceil(CACHE_LINE) | 1) * CACHE_LINE;
        let (mut scratch, mut table) = (Recycled::take(&SCRATCH), Recycled::take(&TABLE));
        let (scratch, table) = (&mut scratch.items, &mut table.items);
        scratch.resize(scratch.len().max(slots * slot_len + CACHE_LINE), 0);
        let scratch = scratch.as_mut_ptr();
        let scratch = scratch.wrapping_add(scratch.addr().wrapping_neg() % CACHE_LINE);

        table.clear();
        for span in &buffers.spans.items {
            let first = span.first.wrapping_add(columns.start);
            table.extend((0..span.count).map(|row| first.wrapping_add(row * buffers.stride)));
        }
        table.extend(schedule.slots().iter().enumerate().map(|(row, &shared)| {
            scratch.wrapping_add(slot_len * if by_class { row } else { shared as usize })
        }));

        for start in columns.clone().step_by(tiling.tile) {
            if start > columns.start {
                for row in &mut table[..schedule.bound_rows()] {
                    *row = row.wrapping_add(tiling.tile);
                }
            }
            let tile = Tile { rows: table, start, len: tiling.tile.min(columns.end - start) };
            let mismatch = if by_class {
                schedule.levels().iter().find_map(|groups| {
                    let per_job = groups.len().div_ceil(rayon::current_num_threads()).max(1);
                    groups.par_chunks(per_job).find_map_any(|groups| {
                        let steps = groups.iter().cloned().flatten();
                        // SAFETY: a schedule's groups of one level write no row that another of
                        // them touches, and here no two rows share memory. Each level ends before
                        // the next starts.
                        unsafe { self.steps(lookahead::scattered(schedule, steps), &tile) }
                    })
                })
            } else {
                let next_tile = (columns.end - start > tile.len).then_some(tile.len);
                let steps = lookahead::in_order(schedule, tiling.traffic, tile.len, next_tile);
                // SAFETY: the columns and the scratch are this thread's alone.
                unsafe { self.steps(steps, &tile) }
            };
            if tiling.traffic == Traffic::Streamed {
                raw::fence();
            }
            if mismatch.is_some() {
                return mismatch;
            }
        }
        None
    }

    /// # Safety
    ///
    /// The steps are the schedule's, and so are their upcoming rows. Within `tile`, no other
    /// thread writes a row of these steps or reads one that they write.
    unsafe fn steps<'a>(
        &self,
        steps: impl Iterator<Item = Product<'a>>,
        tile: &Tile<'_>,
    ) -> Option<Mismatch> {
        for product in steps {
            if let (&[a, b], []) = (product.inputs, product.outputs) {
                // SAFETY: both rows hold `tile.len` bytes, which nothing writes meanwhile.
                let [a, b] = [a, b].map(|row| unsafe {
                    std::slice::from_raw_parts(tile.rows[row as usize], tile.len)
                });
                if a != b {
                    let equal = a.iter().zip(b).take_while(|(a, b)| a == b).count();
                    return Some(Mismatch { column: tile.start + equal });
                }
            } else {
                // SAFETY: a schedule's products are well formed, name only its rows and write no
                // input; all other rows are writable. The caller keeps other threads away.
                unsafe { self.kernel.run(&product, tile.rows, tile.len) };
            }
        }
        None
    }
}
