//! What an operation wants of a stripe.

use std::ops::Range;

use smalld::PatchPlan;

use crate::format::Stripe;

/// Some shards of a stripe that are wanted, or the same bytes of each.
pub(crate) struct Job {
    pub stripe: Stripe,
    pub shards: Vec<usize>,
    pub bytes: Range<usize>,
}

/// What to do about bytes that are lost.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Losses {
    Fail,
    /// They become zeros, unless shards that do not answer could save some.
    Accept,
    /// The plan lists those that no shard could save. If there are any, it must not be run.
    List,
}

impl Job {
    pub fn whole(stripe: Stripe, shards: impl IntoIterator<Item = usize>) -> Self {
        Self { bytes: 0..stripe.shard_len(), stripe, shards: shards.into_iter().collect() }
    }

    /// Where in the stripe its content is, if it wants data shards that follow each other.
    pub fn content(&self) -> Range<usize> {
        let first = self.shards[0] * self.stripe.shard_len();
        let last = first + (self.shards.len() - 1) * self.stripe.shard_len();
        first + self.bytes.start..self.stripe.content_len().min(last + self.bytes.end)
    }

    /// The content that `plan` for this job leaves out, ascending.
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
