//! One stripe on its way into memory: what has come, what is bad, and what to ask for next.

use std::ops::Range;

use rangemap::RangeSet;
use smalld::{Gaps, PatchPlan, PlanOptions};

use super::files::{Reader, Shortfall};
use crate::{
    error::{Error, Result},
    format::Stripe,
    set::Outage,
};

/// Some shards of a stripe that are wanted, or the same bytes of each.
#[derive(Clone)]
pub(crate) struct Job {
    pub stripe: Stripe,
    pub shards: Vec<usize>,
    pub bytes: Range<usize>,
}

impl Job {
    pub fn whole(stripe: Stripe, shards: impl IntoIterator<Item = usize>) -> Self {
        Self { bytes: 0..stripe.shard_len(), stripe, shards: shards.into_iter().collect() }
    }

    /// Where in the stripe its content is, if it wants data shards that follow each other.
    pub fn content(&self) -> Range<usize> {
        let (len, first) = (self.stripe.shard_len(), self.shards[0]);
        let end = (first + self.shards.len() - 1) * len + self.bytes.end;
        first * len + self.bytes.start..end.min(self.stripe.content_len())
    }

    /// The content that `plan` for this job leaves out, ascending.
    pub fn lost_content(&self, plan: &PatchPlan) -> impl Iterator<Item = Range<u64>> {
        let Range { start, end } = self.stripe.content;
        let ranges = plan
            .lost()
            .iter()
            .flat_map(|it| it.byte_ranges().iter().map(|bytes| (it.shard(), bytes)));
        let place = move |shard: usize, byte| {
            end.min(start + (shard * self.stripe.shard_len() + byte) as u64)
        };
        ranges
            .map(move |(shard, it)| place(shard, it.start)..place(shard, it.end))
            .filter(|it| !it.is_empty())
    }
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

/// Which shards a plan may count on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Hope {
    /// Those that answer.
    None,
    /// Also those that may be behind an outage.
    Outages,
    /// Also those that the caller avoids.
    Avoided,
}

/// What is known of one shard.
#[derive(Default)]
struct Slot {
    /// The bytes that are bad in every file.
    bad: RangeSet<usize>,
    /// The bytes that a file which has not answered may have.
    unanswered: RangeSet<usize>,
}

pub(crate) struct Draft<'a> {
    pub reader: &'a Reader<'a>,
    pub job: &'a Job,
    /// Whether all that can be read has been.
    pub is_in_memory: bool,
    /// By shard.
    slots: Vec<Slot>,
    /// Whether plans take the padding as known, and do not read it.
    knows_padding: bool,
}

impl<'a> Draft<'a> {
    /// It starts with what the lengths of the files show.
    pub fn new(reader: &'a Reader<'a>, job: &'a Job) -> Self {
        let slot = |shard| {
            let cut = reader
                .set
                .longest(shard)
                .map(|len| job.stripe.held_by(len)..job.stripe.shard_len());
            Slot { bad: cut.into_iter().filter(|it| !it.is_empty()).collect(), ..Slot::default() }
        };
        let slots = (0..reader.code.params().total_shards()).map(slot).collect();
        Self { reader, job, is_in_memory: false, slots, knows_padding: false }
    }

    /// Returns whether that spoils the last plan.
    pub fn note(&mut self, shard: usize, short: Shortfall) -> bool {
        let Slot { bad, unanswered } = &mut self.slots[shard];
        let is_short = !short.bytes.is_empty();
        (if short.is_open { unanswered } else { bad }).extend(short.bytes);
        is_short
    }

    /// The plan for the job, by what is known so far. As a last resort it counts on the padding.
    pub fn plan(&mut self, losses: Losses) -> Result<PatchPlan> {
        let (stripe, params) = (&self.job.stripe, self.reader.code.params());
        let is_padded = stripe.content_len() < params.data_shards() * stripe.shard_len();
        let plan = self.plan_with(Hope::None, &[])?;
        if plan.lost().is_empty() {
            return Ok(plan);
        } else if is_padded && !self.knows_padding {
            self.knows_padding = true;
            return self.plan(losses);
        }
        match self.explain_loss() {
            Error::Lost { .. } if losses != Losses::Fail => {
                let at_best = self.plan_with(Hope::Outages, &[])?;
                match losses == Losses::List {
                    true => Ok(at_best),
                    false if at_best.lost() == plan.lost() => Ok(plan),
                    false => Err(self.unreachable()),
                }
            }
            error => Err(error),
        }
    }

    /// A plan that reads nothing of these `shards`, if there is one that loses nothing.
    pub fn plan_without(&self, shards: &[usize]) -> Option<PatchPlan> {
        self.plan_with(Hope::None, shards).ok().filter(|plan| plan.lost().is_empty())
    }

    fn plan_with(&self, hope: Hope, without: &[usize]) -> Result<PatchPlan> {
        let Job { stripe, shards, bytes } = self.job;
        let (reachable, mut gaps) = (self.reader.reachable(), Gaps::new(stripe.shard_len()));
        for (shard, Slot { bad, unanswered }) in self.slots.iter().enumerate() {
            let is_gone = !reachable.contains(&shard) && !self.may_return(shard, hope)
                || without.contains(&shard);
            let whole = is_gone.then_some(0..stripe.shard_len());
            let unanswered = unanswered.iter().filter(|_| hope == Hope::None);
            let end = self.padding(shard).start;
            for gap in bad.iter().chain(unanswered).chain(&whole) {
                gaps.add(shard, gap.start.min(end)..gap.end.min(end));
            }
        }
        let costs = if self.is_in_memory {
            PlanOptions::new().in_memory()
        } else {
            self.reader.costs(stripe)
        };
        Ok(self.reader.code.plan_around(shards, bytes.clone(), &gaps, &costs)?)
    }

    /// Whether `shard`, which cannot be read now, could be with that `hope`.
    fn may_return(&self, shard: usize, hope: Hope) -> bool {
        let Reader { set, options, .. } = self.reader;
        match (set.copies(shard).next(), options.avoid.contains(&shard)) {
            (None, _) if set.outages.is_empty() => false,
            (_, false) => hope >= Hope::Outages,
            (_, true) => hope >= Hope::Avoided,
        }
    }

    /// The end of `shard` that plans take for zeros.
    fn padding(&self, shard: usize) -> Range<usize> {
        let padding = self.job.stripe.padding(shard, self.reader.code.params());
        if self.knows_padding { padding } else { padding.end..padding.end }
    }

    /// The blocks of each shard that `plan` reads.
    pub fn blocks(&self, plan: &PatchPlan) -> impl Iterator<Item = (usize, RangeSet<usize>)> {
        plan.reads().iter().map(|read| {
            let end = self.padding(read.shard()).start;
            let ranges = read.byte_ranges().iter().map(|it| it.start..it.end.min(end));
            let blocks =
                ranges.filter(|it| !it.is_empty()).map(|it| self.job.stripe.in_blocks(&it));
            (read.shard(), blocks.collect())
        })
    }

    /// Writes the zeros that plans count on.
    pub fn pad(&self, shards: &mut [&mut [u8]]) {
        shards.iter_mut().enumerate().for_each(|(shard, bytes)| bytes[self.padding(shard)].fill(0));
    }

    fn outages(&self) -> Vec<Outage> {
        [self.reader.set.outages.clone(), self.reader.traffic().outages].concat()
    }

    fn unreachable(&self) -> Error {
        let (needed, mut good) = (self.reader.code.params().data_shards(), self.reader.reachable());
        good.retain(|&it| self.slots[it].bad.is_empty() && self.slots[it].unanswered.is_empty());
        let (index, count) = (self.job.stripe.index, good.len());
        let problem = format!(
            "stripe {index} needs {needed} shards, but only {count} can be read whole: {good:?}"
        );
        Error::Unreachable { problem, outages: self.outages() }
    }

    /// Why the plan loses bytes. They are not called lost as long as other shards could save them.
    fn explain_loss(&self) -> Error {
        let (reader, stripe, params) = (self.reader, &self.job.stripe, self.reader.code.params());
        let could_save = |hope| self.plan_with(hope, &[]).is_ok_and(|plan| plan.lost().is_empty());
        let (index, usable) = (stripe.index, reader.usable());
        if !self.outages().is_empty() && could_save(Hope::Outages) {
            return self.unreachable();
        }
        if !reader.options.avoid.is_empty() && could_save(Hope::Avoided) {
            let avoided = &reader.options.avoid;
            return Error::argument(format!(
                "stripe {index} cannot be recovered without the shards that are left out: {avoided:?}"
            ));
        }
        let missing = (0..params.total_shards()).filter(|shard| !usable.contains(shard)).collect();
        let damaged = usable.iter().copied().filter(|&it| !self.slots[it].bad.is_empty()).collect();
        let (bytes, parity) = (stripe.content.clone(), params.parity_shards());
        Error::Lost { stripe: index, bytes, parity, missing, damaged }
    }
}
