//! The caller's buffers, cut into rows that are known to lie within them.

use std::{cell::Cell, marker::PhantomData};

use smalld_field::raw::CACHE_LINE;

use super::output::Space;
use crate::execute::thread_local_buffer::ThreadLocalBuffer;

thread_local!(static SPANS: Cell<Vec<Span>> = const { Cell::new(Vec::new()) });

/// Where `count` consecutive rows lie in a buffer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placement {
    pub offset: usize,
    pub count: usize,
}

/// Consecutive rows. They, and the bytes between them, lie within one borrowed buffer.
pub(super) struct Span {
    pub first: *mut u8,
    pub count: usize,
}

/// The caller's buffers, as rows of equal width. Written rows never overlap any other.
pub(super) struct Buffers<'a> {
    /// The inputs, and then the outputs.
    spans: ThreadLocalBuffer<Span>,
    input_spans: usize,
    width: usize,
    /// The distance between the rows of one span.
    stride: usize,
    input_rows: usize,
    output_rows: usize,
    outputs_are_initialised: bool,
    borrow: PhantomData<&'a mut [u8]>,
}

// SAFETY: the spans stand for `&[u8]` and `&mut [u8]`, which may cross threads. Only `run` writes
// through them. It consumes the value, and keeps its threads' writes apart.
unsafe impl Sync for Buffers<'_> {}

impl<'a> Buffers<'a> {
    pub fn new(width: usize, stride: usize) -> Self {
        assert!(width <= stride, "rows of {width} bytes cannot be {stride} apart");
        let mut spans = ThreadLocalBuffer::take(&SPANS);
        spans.items.clear();
        Self {
            spans,
            input_spans: 0,
            width,
            stride,
            input_rows: 0,
            output_rows: 0,
            outputs_are_initialised: true,
            borrow: PhantomData,
        }
    }

    /// Appends rows to read. Panics unless they ascend and lie within `buffer`.
    #[inline]
    pub fn read(&mut self, buffer: &'a [u8], rows: impl IntoIterator<Item = Placement>) {
        assert!(self.output_rows == 0, "inputs come before outputs");
        self.input_rows += self.bind(buffer.as_ptr().cast_mut(), buffer.len(), rows);
        self.input_spans = self.spans.items.len();
    }

    /// Appends rows to write. Panics unless they ascend and lie within `buffer`.
    #[inline]
    pub fn write(&mut self, buffer: Space<'a>, rows: impl IntoIterator<Item = Placement>) {
        let (start, len) = match buffer {
            Space::Bytes(bytes) => (bytes.as_mut_ptr(), bytes.len()),
            Space::Uninit(bytes) => {
                self.outputs_are_initialised = false;
                (bytes.as_mut_ptr().cast(), bytes.len())
            }
        };
        self.output_rows += self.bind(start, len, rows);
    }

    /// Appends spans within the `len` bytes at `start`, and returns how many rows they have.
    #[inline]
    fn bind(
        &mut self,
        start: *mut u8,
        len: usize,
        rows: impl IntoIterator<Item = Placement>,
    ) -> usize {
        let mut bound_rows = 0;
        let mut previous_end = 0;
        for Placement { offset, count } in rows {
            assert!(offset >= previous_end, "rows overlap");
            previous_end = match self.span_len(count).and_then(|it| it.checked_add(offset)) {
                Some(end) if end <= len => end,
                _ => panic!("rows must lie within their buffer"),
            };
            self.spans.items.push(Span { first: start.wrapping_add(offset), count });
            bound_rows += count;
        }
        bound_rows
    }

    /// The bytes from the start of the first of `count` rows to the end of the last. `None` if there
    /// are no rows, or too many bytes to count.
    #[inline]
    pub fn span_len(&self, count: usize) -> Option<usize> {
        let last_row = count.checked_sub(1)?.checked_mul(self.stride)?;
        last_row.checked_add(self.width)
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn stride(&self) -> usize {
        self.stride
    }

    pub fn input_rows(&self) -> usize {
        self.input_rows
    }

    /// The number of input and output rows.
    pub fn bound_rows(&self) -> usize {
        self.input_rows + self.output_rows
    }

    /// The bytes of all rows together.
    pub fn bytes(&self) -> usize {
        self.width.saturating_mul(self.bound_rows())
    }

    /// The inputs, and then the outputs.
    pub fn spans(&self) -> &[Span] {
        &self.spans.items
    }

    pub fn inputs(&self) -> &[Span] {
        &self.spans.items[..self.input_spans]
    }

    pub fn outputs_are_initialised(&self) -> bool {
        self.outputs_are_initialised
    }

    /// Whether all written rows start at the same offset in a cache line.
    pub fn outputs_align(&self) -> bool {
        let outputs = &self.spans.items[self.input_spans..];
        let offset = |span: &Span| span.first.addr() % CACHE_LINE;
        let spans_align = outputs.windows(2).all(|pair| offset(&pair[0]) == offset(&pair[1]));
        spans_align && self.stride.is_multiple_of(CACHE_LINE)
    }

    /// Whether the shards have sub-chunks, and all input rows fall into one set of the L1 cache at any one
    /// offset. That happens if page-aligned shards have sub-chunks of 2^n bytes.
    pub fn share_cache_sets(&self) -> bool {
        // The bytes after which the sets repeat, on x86: 64 sets of one line each.
        const SET_PERIOD: usize = 64 * CACHE_LINE;
        let set = |span: &Span| span.first.addr() % SET_PERIOD / CACHE_LINE;
        let has_sub_chunks = self.bound_rows() > self.spans().len();
        has_sub_chunks
            && self.stride.is_multiple_of(SET_PERIOD)
            && self.inputs().windows(2).all(|pair| set(&pair[0]) == set(&pair[1]))
    }
}

#[cfg(test)]
pub(super) mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use super::*;

    #[track_caller]
    pub fn assert_refused(reason: &str, attempt: impl FnOnce()) {
        let panic = catch_unwind(AssertUnwindSafe(attempt)).unwrap_err();
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        assert!(text.unwrap().contains(reason), "{text:?}");
    }

    /// Binds rows of 4 bytes, 10 apart, each as an offset and a count, in 24 bytes.
    fn bind(rows: &[(usize, usize)]) {
        let rows = rows.iter().map(|&(offset, count)| Placement { offset, count });
        Buffers::new(4, 10).write(Space::Bytes(&mut [0; 24]), rows);
    }

    #[test]
    fn rows_lie_within_their_buffer_and_apart() {
        bind(&[(0, 3)]);
        bind(&[(0, 1), (4, 2), (18, 1)]);
        for rows in [(1, 3), (21, 1), (0, 0), (usize::MAX, 1), (0, usize::MAX), (usize::MAX - 9, 2)]
        {
            assert_refused("within their buffer", || bind(&[rows]));
        }
        for rows in [[(0, 1), (3, 1)], [(0, 2), (5, 1)], [(10, 1), (0, 1)]] {
            assert_refused("overlap", || bind(&rows));
        }
        assert_refused("cannot be 3 apart", || drop(Buffers::new(4, 3)));
    }

    #[test]
    fn outputs_align_when_all_rows_start_alike_in_their_cache_lines() {
        let align = |stride, second| {
            let mut bytes = [0; 500];
            let rows = [1, second].map(|offset| Placement { offset, count: 2 });
            let mut buffers = Buffers::new(4, stride);
            buffers.write(Space::Bytes(&mut bytes), rows);
            buffers.outputs_align()
        };
        assert_eq!([align(64, 193), align(64, 194), align(65, 193)], [true, false, false]);
    }

    #[test]
    fn only_sub_chunks_a_whole_number_of_pages_apart_share_cache_sets() {
        let share = |stride, count, gap| {
            let bytes = vec![0; 2 * stride * count + gap];
            let mut buffers = Buffers::new(4, stride);
            buffers
                .read(&bytes, [0, stride * count + gap].map(|offset| Placement { offset, count }));
            buffers.share_cache_sets()
        };
        assert!(share(4096, 2, 0) && share(3 * 4096, 4, 4096));
        assert!(!share(4096, 1, 0) && !share(4096, 2, 320));
        assert!(!share(4096 + 64, 2, 4096 - 128) && !share(2048, 2, 0));
    }
}
