//! What an operation wants of a stripe.

use std::ops::Range;

use smalld::PatchPlan;

use crate::format::Stripe;

/// The wanted part of a stripe: the same range of `bytes` in each of some `shards`.
pub(crate) struct Job {
    pub stripe: Stripe,
    pub shards: Vec<usize>,
    pub bytes: Range<usize>,
}

/// What to do about bytes that are lost.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Losses {
    Fail,
    /// Lost bytes become zeros. It is still an error if unreachable shards could save some of them.
    Accept,
    /// The plan only lists the bytes that no shard could save. If there are any, it must not be
    /// run.
    List,
}

impl Job {
    pub fn whole(stripe: Stripe, shards: impl IntoIterator<Item = usize>) -> Self {
        Self { bytes: 0..stripe.shard_len(), stripe, shards: shards.into_iter().collect() }
    }

    /// The range of the stripe's buffer that holds the wanted content. The job must be for
    /// consecutive data shards.
    pub fn content(&self) -> Range<usize> {
        let first = self.shards[0] * self.stripe.shard_len();
        let last = first + (self.shards.len() - 1) * self.stripe.shard_len();
        first + self.bytes.start..self.stripe.content_len().min(last + self.bytes.end)
    }

    /// The ranges of the content that `plan` cannot recover, ascending.
    pub fn lost_content(&self, plan: &PatchPlan) -> Vec<Range<u64>> {
        let mut lost = Vec::new();
        for part in plan.lost() {
            let ranges = part.byte_ranges().iter();
            lost.extend(ranges.map(|bytes| self.stripe.content_of(part.shard(), bytes)));
        }
        lost.retain(|bytes| !bytes.is_empty());
        lost
    }
}
