//! The part of a stripe that is planned and computed at once.

use std::ops::Range;

use crate::{Code, Layout, layout::Stripe, range_set::RangeSet, stripe::ShardSets};

/// The same columns of every sub-chunk of a stripe.
///
/// Columns are coded apart from each other. So a slab's rows, packed end to end, are a stripe in
/// their own right, and that is what the planner sees.
#[derive(Clone, Debug)]
pub(super) struct Slab {
    pub stripe: Stripe,
    pub columns: Range<usize>,
}

impl Slab {
    pub fn whole(stripe: Stripe) -> Self {
        Self { stripe, columns: 0..stripe.sub_chunk_len }
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// Whether it is one range of a shard.
    pub fn is_unbroken(&self) -> bool {
        self.stripe.sub_chunks == 1 || self.width() == self.stripe.sub_chunk_len
    }

    pub fn packed_len(&self) -> usize {
        self.stripe.sub_chunks * self.width()
    }

    /// The offset in a shard of one of the slab's own columns in `row`.
    pub fn offset(&self, row: usize, column: usize) -> u64 {
        self.stripe.start + (row * self.stripe.sub_chunk_len + self.columns.start + column) as u64
    }

    /// From its first byte to its last.
    pub fn hull(&self) -> Range<u64> {
        self.offset(0, 0)..self.offset(self.stripe.sub_chunks - 1, self.width())
    }

    pub fn bytes(&self) -> RangeSet<u64> {
        self.unpack(&RangeSet::of(0..self.packed_len())).collect()
    }

    /// Its bytes and those of every later stripe.
    pub fn onwards(&self) -> RangeSet<u64> {
        let mut bytes = self.bytes();
        bytes.insert(self.stripe.end()..u64::MAX);
        bytes
    }

    /// How many of its bytes lie before `offset`.
    fn count_before(&self, offset: u64) -> usize {
        let Stripe { start, sub_chunk_len, .. } = self.stripe;
        let in_stripe = (offset.clamp(start, self.stripe.end()) - start) as usize;
        let column = (in_stripe % sub_chunk_len).clamp(self.columns.start, self.columns.end);
        in_stripe / sub_chunk_len * self.width() + column - self.columns.start
    }

    /// Which of its packed bytes are among `bytes`.
    pub fn pack(&self, bytes: &RangeSet<u64>) -> RangeSet<usize> {
        let packed =
            |range: Range<u64>| self.count_before(range.start)..self.count_before(range.end);
        bytes.within(self.hull()).map(packed).collect()
    }

    pub fn pack_each(&self, code: &Code, bytes: &ShardSets<u64>) -> ShardSets {
        ShardSets::from_fn(code, |shard| self.pack(&bytes[shard]))
    }

    /// Where `packed` bytes lie in a shard, in order.
    pub fn unpack<'a>(
        &'a self,
        packed: &'a RangeSet<usize>,
    ) -> impl Iterator<Item = Range<u64>> + 'a {
        let row_len = if self.is_unbroken() { self.packed_len() } else { self.width() };
        packed.iter().flat_map(move |range| {
            (range.start / row_len..range.end.div_ceil(row_len)).map(move |row| {
                let start = range.start.saturating_sub(row * row_len);
                let end = (range.end - row * row_len).min(row_len);
                self.offset(row, start)..self.offset(row, end)
            })
        })
    }

    /// The narrowest slab that has all of its bytes that are in `bytes`, if any are.
    pub fn around(&self, bytes: &RangeSet<u64>) -> Option<Self> {
        let width = self.width();
        let columns_of = |range: Range<usize>| match range.start % width + range.len() {
            end if end <= width => range.start % width..end,
            _ => 0..width,
        };
        let own = self.pack(bytes).iter().map(columns_of).collect::<RangeSet<usize>>().hull()?;
        let columns = self.columns.start + own.start..self.columns.start + own.end;
        Some(Self { stripe: self.stripe, columns })
    }

    /// The code of its packed rows.
    pub fn code(&self, layout: &Layout) -> Code {
        layout.view(&self.stripe, self.packed_len(), |end| self.count_before(end))
    }
}
