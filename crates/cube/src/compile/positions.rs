//! Which sub-chunks of a shard a task wants.

use std::{ops::Range, slice, sync::Arc};

use crate::range_set::RangeSet;

/// A set of positions. Each set has one form, so equal sets find the same cached schedule.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Positions {
    /// The usual case, which needs no allocation.
    Run(Range<usize>),
    /// Two or more ascending runs that do not touch.
    Runs(Arc<[Range<usize>]>),
}

impl Positions {
    pub fn len(&self) -> usize {
        self.runs().iter().map(Range::len).sum()
    }

    pub fn contains(&self, position: usize) -> bool {
        let runs = self.runs();
        let candidate = runs.get(runs.partition_point(|run| run.end <= position));
        candidate.is_some_and(|run| run.start <= position)
    }

    /// In ascending order.
    pub fn iter(&self) -> impl Iterator<Item = usize> + '_ {
        self.runs().iter().cloned().flatten()
    }

    fn runs(&self) -> &[Range<usize>] {
        match self {
            Self::Run(run) => slice::from_ref(run),
            Self::Runs(runs) => runs,
        }
    }
}

impl From<Range<usize>> for Positions {
    fn from(run: Range<usize>) -> Self {
        Self::Run(run)
    }
}

impl From<&RangeSet<usize>> for Positions {
    fn from(set: &RangeSet<usize>) -> Self {
        match set.ranges() {
            [] => Self::Run(0..0),
            [run] => Self::Run(run.clone()),
            runs => Self::Runs(runs.into()),
        }
    }
}
