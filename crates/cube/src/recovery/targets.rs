//! The caller's buffers for the pieces of one shard.

use std::{ops::Range, slice};

/// Buffers with the offsets that they start at, in order.
#[derive(Default)]
pub(super) struct Targets<'a>(Vec<(u64, &'a mut [u8])>);

impl<'a> Targets<'a> {
    pub fn push(&mut self, offset: u64, buffer: &'a mut [u8]) {
        self.0.push((offset, buffer));
    }

    fn first_past(&self, offset: u64) -> usize {
        self.0.partition_point(|(start, buffer)| start + buffer.len() as u64 <= offset)
    }

    /// How many bytes from `offset` on go to one buffer.
    pub fn unbroken_len(&self, offset: u64) -> usize {
        match self.0.get(self.first_past(offset)) {
            Some((start, buffer)) if *start <= offset => buffer.len() - (offset - start) as usize,
            _ => 0,
        }
    }

    /// The parts of the buffers that are for `bytes`, each with its offset.
    pub fn within(
        &mut self,
        bytes: Range<u64>,
    ) -> impl Iterator<Item = (u64, &mut [u8])> + use<'_, 'a> {
        let first = self.first_past(bytes.start);
        let touched = self.0[first..].iter_mut().take_while(move |(start, _)| *start < bytes.end);
        touched.map(move |(start, buffer)| {
            let from = bytes.start.saturating_sub(*start);
            let to = (bytes.end - *start).min(buffer.len() as u64);
            (*start + from, &mut buffer[from as usize..to as usize])
        })
    }

    /// Lends out rows that lie from `offset` on.
    pub fn rows_from(&mut self, offset: u64) -> Rows<'_, 'a> {
        let first = self.first_past(offset);
        Rows { start: 0, rest: &mut [], later: self.0[first..].iter_mut() }
    }
}

/// Cuts rows off the buffers in ascending order, so that many can be written at once.
pub(super) struct Rows<'r, 'a> {
    /// The offset of `rest`.
    start: u64,
    rest: &'r mut [u8],
    later: slice::IterMut<'r, (u64, &'a mut [u8])>,
}

impl<'r> Rows<'r, '_> {
    /// The place for `len` bytes at `offset`, if one buffer has all of it.
    pub fn take(&mut self, offset: u64, len: usize) -> Option<&'r mut [u8]> {
        while self.start + self.rest.len() as u64 <= offset {
            let (start, buffer) = self.later.next()?;
            self.start = *start;
            self.rest = buffer;
        }
        let skipped = offset.checked_sub(self.start)? as usize;
        let front = self.rest.split_off_mut(..skipped + len)?;
        self.start = offset + len as u64;
        Some(&mut front[skipped..])
    }
}
