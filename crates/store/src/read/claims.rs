//! Deals a shard's buffer out to the reads that fill it.

use std::collections::BTreeMap;

use rangemap::RangeSet;

use super::files::Piece;

/// The parts of a shard's buffer that no read has been given yet, by their start. So nothing is
/// read twice, however often the plan changes.
pub(super) struct Unclaimed<'a>(BTreeMap<usize, &'a mut [u8]>);

impl<'a> Unclaimed<'a> {
    pub fn new(buffer: &'a mut [u8]) -> Self {
        Self([(0, buffer)].into())
    }

    /// Hands out what is left of `blocks`, in ascending pieces.
    pub fn claim(&mut self, blocks: &RangeSet<usize>) -> Vec<Piece<'a>> {
        let mut pieces = Vec::new();
        for (mut start, mut rest) in std::mem::take(&mut self.0) {
            let part = start..start + rest.len();
            for range in blocks.overlapping(&part) {
                let bytes = range.start.max(part.start)..range.end.min(part.end);
                let (before, output);
                (before, rest) = rest.split_at_mut(bytes.start - start);
                (output, rest) = rest.split_at_mut(bytes.len());
                self.keep(start, before);
                start = bytes.end;
                pieces.push(Piece { bytes, output });
            }
            self.keep(start, rest);
        }
        pieces
    }

    fn keep(&mut self, start: usize, part: &'a mut [u8]) {
        self.0.extend((!part.is_empty()).then_some((start, part)));
    }
}
