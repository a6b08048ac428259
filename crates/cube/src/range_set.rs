//! Sets of offsets, kept as ranges.

use std::{
    iter::Sum,
    ops::{Range, Sub},
};

use crate::sort;

/// An offset within a stripe (`usize`) or within a shard file (`u64`).
pub(crate) trait Offset: Copy + Ord + Default + Sub<Output = Self> + Sum {}

impl Offset for usize {}
impl Offset for u64 {}

/// Ascending ranges that are not empty and do not touch.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct RangeSet<T>(Vec<Range<T>>);

impl<T: Offset> RangeSet<T> {
    pub fn of(range: Range<T>) -> Self {
        let mut set = Self::default();
        set.insert(range);
        set
    }

    pub fn ranges(&self) -> &[Range<T>] {
        &self.0
    }

    pub fn iter(&self) -> impl Iterator<Item = Range<T>> + Clone + '_ {
        self.0.iter().cloned()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The number of offsets.
    pub fn len(&self) -> T {
        self.iter().map(|range| range.end - range.start).sum()
    }

    /// From the first offset to the last, unless there is none.
    pub fn hull(&self) -> Option<Range<T>> {
        Some(self.0.first()?.start..self.0.last()?.end)
    }

    /// The ranges that have an offset at or after `offset`, whole.
    pub fn from(&self, offset: T) -> &[Range<T>] {
        &self.0[self.0.partition_point(|range| range.end <= offset)..]
    }

    /// The ranges that overlap `bounds`, whole, and one more on each side.
    pub fn around(&self, bounds: &Range<T>) -> Self {
        let overlapping = self.overlapping(bounds);
        let end = self.0.len().min(overlapping.end + 1);
        Self(self.0[overlapping.start.saturating_sub(1)..end].to_vec())
    }

    /// The parts of `bounds` that are in the set.
    pub fn within(&self, bounds: Range<T>) -> impl Iterator<Item = Range<T>> + '_ {
        let clip = move |range: &Range<T>| range.start.max(bounds.start)..range.end.min(bounds.end);
        self.0[self.overlapping(&bounds)].iter().map(clip)
    }

    /// The parts of `bounds` that are not in the set.
    pub fn outside(&self, bounds: Range<T>) -> impl Iterator<Item = Range<T>> + '_ {
        let inside = &self.0[self.overlapping(&bounds)];
        let starts = [bounds.start].into_iter().chain(inside.iter().map(|range| range.end));
        let ends = inside.iter().map(|range| range.start).chain([bounds.end]);
        starts.zip(ends).map(|(start, end)| start..end).filter(|part| part.start < part.end)
    }

    pub fn overlaps(&self, bounds: &Range<T>) -> bool {
        !self.overlapping(bounds).is_empty()
    }

    pub fn covers(&self, bounds: &Range<T>) -> bool {
        self.outside(bounds.clone()).next().is_none()
    }

    /// It is fastest if ranges come in ascending order.
    pub fn insert(&mut self, range: Range<T>) {
        if range.start >= range.end {
            return;
        }
        match self.0.last_mut() {
            Some(last) if range.start < last.start => self.insert_before_last(range),
            Some(last) if range.start <= last.end => last.end = last.end.max(range.end),
            _ => self.0.push(range),
        }
    }

    pub fn union(&self, other: &Self) -> Self {
        self.iter().chain(other.iter()).collect()
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self(self.iter().flat_map(|range| other.within(range)).collect())
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self(self.iter().flat_map(|range| other.outside(range)).collect())
    }

    /// The same set, with the holes between its ranges filled in where `fills` says so.
    pub fn bridged(mut self, fills: impl Fn(Range<T>) -> bool) -> Self {
        self.0.dedup_by(|next, last| {
            let joins = fills(last.end..next.start);
            if joins {
                last.end = next.end;
            }
            joins
        });
        self
    }

    fn insert_before_last(&mut self, mut range: Range<T>) {
        let first = self.0.partition_point(|other| other.end < range.start);
        let end = self.0.partition_point(|other| other.start <= range.end);
        if first < end {
            range = range.start.min(self.0[first].start)..range.end.max(self.0[end - 1].end);
        }
        self.0.splice(first..end, [range]);
    }

    /// The indices of the ranges that share an offset with `bounds`.
    fn overlapping(&self, bounds: &Range<T>) -> Range<usize> {
        let first = self.0.partition_point(|range| range.end <= bounds.start);
        if bounds.start >= bounds.end {
            return first..first;
        }
        first..self.0.partition_point(|range| range.start < bounds.end)
    }
}

impl<T: Offset> FromIterator<Range<T>> for RangeSet<T> {
    /// The ranges may come in any order, and may overlap.
    fn from_iter<I: IntoIterator<Item = Range<T>>>(ranges: I) -> Self {
        Self::sorted(ranges.into_iter().collect())
    }
}

impl<T: Offset> RangeSet<T> {
    /// Apart from `from_iter`, so that the sort is not compiled once for each kind of iterator.
    fn sorted(mut ranges: Vec<Range<T>>) -> Self {
        ranges.retain(|range| range.start < range.end);
        sort::by_key(&mut ranges, |range| range.start);
        ranges.dedup_by(|next, last| {
            let touches = next.start <= last.end;
            if touches {
                last.end = last.end.max(next.end);
            }
            touches
        });
        Self(ranges)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use fastrand::Rng;

    use super::*;

    fn any_range(rng: &mut Rng) -> Range<usize> {
        let start = rng.usize(..40);
        start..start + rng.usize(..8)
    }

    fn any_set(rng: &mut Rng) -> (RangeSet<usize>, BTreeSet<usize>) {
        let ranges: Vec<_> = (0..rng.usize(..8)).map(|_| any_range(rng)).collect();
        let mut inserted = RangeSet::default();
        ranges.iter().for_each(|range| inserted.insert(range.clone()));
        assert_eq!(inserted, ranges.iter().cloned().collect());
        (inserted, ranges.into_iter().flatten().collect())
    }

    fn members(set: &RangeSet<usize>) -> BTreeSet<usize> {
        assert!(set.iter().all(|range| !range.is_empty()));
        assert!(set.ranges().windows(2).all(|pair| pair[0].end < pair[1].start));
        set.iter().flatten().collect()
    }

    #[test]
    fn it_agrees_with_a_set_of_numbers() {
        let mut rng = Rng::with_seed(1);
        for _ in 0..2000 {
            let ((a, model_a), (b, model_b)) = (any_set(&mut rng), any_set(&mut rng));
            assert_eq!((members(&a), a.len()), (model_a.clone(), model_a.len()));
            assert_eq!(members(&a.union(&b)), &model_a | &model_b);
            assert_eq!(members(&a.intersection(&b)), &model_a & &model_b);
            assert_eq!(members(&a.minus(&b)), &model_a - &model_b);

            let bounds = any_range(&mut rng);
            assert_eq!(a.covers(&bounds), bounds.clone().all(|it| model_a.contains(&it)));
            assert_eq!(a.overlaps(&bounds), bounds.clone().any(|it| model_a.contains(&it)));
        }
    }
}
