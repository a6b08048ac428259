//! One stripe on its way into memory: what has come, what is bad, and what to ask for next.

use std::ops::Range;

use rangemap::RangeSet;
use smalld::{Gaps, PatchPlan, PlanOptions};

use super::{
    file::{FileReader, Request},
    job::{Job, Losses},
    reader::{Reader, Shortfall},
};
use crate::error::{Error, Result};

pub(super) struct Draft<'a> {
    pub reader: &'a Reader<'a>,
    pub job: &'a Job,
    /// Whether all that can be read is wanted, whatever the plan needs.
    pub reads_everything: bool,
    /// By shard.
    slots: Vec<Slot>,
    /// Whether plans take the padding as known, and do not read it.
    knows_padding: bool,
    has_searched_in_full: bool,
}

/// What is known of one shard.
#[derive(Clone, Default)]
struct Slot {
    /// The bytes that have been requested, whether or not they have arrived.
    requested: RangeSet<usize>,
    loaded: RangeSet<usize>,
    /// The bytes that are bad in every file.
    bad: RangeSet<usize>,
    /// The bytes that a file which has not answered may have.
    unanswered: RangeSet<usize>,
    /// Whether its files are asked even if they are set aside.
    is_fallback: bool,
}

/// Which shards a plan may count on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Hope {
    /// Those that answer.
    None,
    /// Also those that may be behind an outage.
    Outages,
    /// Also those that the caller avoids.
    Avoided,
}

impl<'a> Draft<'a> {
    pub fn new(reader: &'a Reader<'a>, job: &'a Job) -> Self {
        let slots = vec![Slot::default(); reader.code.params().total_shards()];
        Self {
            reader,
            job,
            reads_everything: false,
            slots,
            knows_padding: false,
            has_searched_in_full: false,
        }
    }

    /// The plan for the job, by what is known so far.
    ///
    /// As long as that would lose bytes, it falls back on more: the padding, which is known to be
    /// zeros; the files that are set aside; and those that the search has not seen. Each is tried
    /// once for each stripe, so brief faults at different times do not add up.
    pub fn plan(&mut self, losses: Losses) -> Result<PatchPlan> {
        loop {
            let plan = self.plan_with(Hope::None, &[])?;
            if plan.lost().is_empty() {
                return Ok(plan);
            } else if self.fall_back_on_padding() {
                continue;
            }
            let at_best = self.plan_with(Hope::Outages, &[])?;
            let outages_matter = match losses {
                Losses::Accept => at_best.lost() != plan.lost(),
                Losses::Fail | Losses::List => at_best.lost().is_empty(),
            };
            if self.fall_back_on_set_aside(outages_matter) || self.fall_back_on_unseen()? {
                continue;
            } else if outages_matter {
                return Err(self.unreachable());
            }
            self.check_avoided()?;
            return match losses {
                Losses::Fail => self.reader.check_set_is_current().and(Err(self.lost())),
                Losses::Accept => Ok(plan),
                Losses::List => Ok(at_best),
            };
        }
    }

    /// Like the other two, it returns whether there is anything new to plan with.
    fn fall_back_on_padding(&mut self) -> bool {
        let is_new = !self.knows_padding && !self.job.stripe.padding().is_empty();
        self.knows_padding = true;
        is_new
    }

    /// A server that is down costs a timeout, so it is asked only if the `outages_matter`.
    fn fall_back_on_set_aside(&mut self, outages_matter: bool) -> bool {
        let mut is_new = false;
        for (shard, slot) in self.slots.iter_mut().enumerate() {
            let is_failing = self.reader.copies(shard).any(FileReader::is_failing);
            let is_silent = !slot.unanswered.is_empty()
                || self.reader.copies(shard).any(FileReader::is_set_aside);
            if !slot.is_fallback && (is_failing || is_silent && outages_matter) {
                slot.is_fallback = true;
                slot.unanswered.clear();
                is_new = true;
            }
        }
        is_new
    }

    fn fall_back_on_unseen(&mut self) -> Result<bool> {
        if self.has_searched_in_full || self.reader.set.shortcut.is_none() {
            return Ok(false);
        }
        self.has_searched_in_full = true;
        if self.reader.search_in_full()? {
            // A new copy may have what the others lack.
            for slot in &mut self.slots {
                slot.bad.clear();
                slot.unanswered.clear();
            }
        }
        Ok(true)
    }

    /// A plan that reads nothing of the shards `without`. It may lose bytes.
    pub fn plan_with(&self, hope: Hope, without: &[usize]) -> Result<PatchPlan> {
        let Job { stripe, shards, bytes } = self.job;
        let mut gaps = Gaps::new(stripe.shard_len());
        for shard in 0..self.slots.len() {
            for gap in self.gaps(shard, hope) {
                gaps.add(shard, gap);
            }
        }
        for &shard in without {
            gaps.add_shard(shard);
        }
        let costs = match self.reads_everything {
            true => PlanOptions::new().in_memory(),
            false => self.reader.costs(stripe, |shard| self.unrequested_share(shard)),
        };
        Ok(self.reader.code.plan_around(shards, bytes.clone(), &gaps, &costs)?)
    }

    /// How much of `shard` has not been requested yet, from 0 to 1.
    fn unrequested_share(&self, shard: usize) -> f64 {
        let requested: usize = self.slots[shard].requested.iter().map(Range::len).sum();
        1.0 - requested as f64 / self.job.stripe.shard_len() as f64
    }

    /// The bytes of `shard` that a plan with this `hope` must do without.
    pub fn gaps(&self, shard: usize, hope: Hope) -> RangeSet<usize> {
        let Self { reader, job, .. } = self;
        let slot = &self.slots[shard];
        let len = job.stripe.shard_len();
        let is_set_aside = reader.first_choice(shard).is_none() && !slot.is_fallback;
        let held = match reader.longest(shard) {
            _ if reader.options.avoid.contains(&shard) && hope < Hope::Avoided => 0,
            None if hope == Hope::None || reader.search_outages().is_empty() => 0,
            None => len,
            Some(_) if is_set_aside && hope == Hope::None => 0,
            Some(file_len) => job.stripe.held_by(file_len),
        };
        let mut gaps = RangeSet::new();
        if held < len {
            gaps.insert(held..len);
        }
        if hope == Hope::None {
            gaps.extend(slot.unanswered.iter().cloned());
        }
        // What has arrived stays usable, whatever has become of its file since.
        slot.loaded.iter().for_each(|bytes| gaps.remove(bytes.clone()));
        gaps.extend(slot.bad.iter().cloned());
        self.without_padding(shard, gaps)
    }

    /// By shard: the blocks to read for `plan` that have not come yet.
    pub fn lacking(&self, plan: &PatchPlan) -> Vec<RangeSet<usize>> {
        if self.reads_everything {
            let readable = |shard| self.gaps(shard, Hope::None).gaps(&self.job.bytes).collect();
            return (0..self.slots.len()).map(|it| self.not_loaded(it, readable(it))).collect();
        }
        let mut lacking = vec![RangeSet::new(); self.slots.len()];
        for read in plan.reads() {
            lacking[read.shard()] =
                self.not_loaded(read.shard(), read.byte_ranges().iter().cloned().collect());
        }
        lacking
    }

    fn not_loaded(&self, shard: usize, bytes: RangeSet<usize>) -> RangeSet<usize> {
        let bytes = self.without_padding(shard, bytes);
        let blocks = bytes.iter().map(|it| self.job.stripe.in_blocks(it));
        blocks.flat_map(|it| Vec::from_iter(self.slots[shard].loaded.gaps(&it))).collect()
    }

    pub fn request(&mut self, shard: usize, blocks: RangeSet<usize>) -> Request {
        self.slots[shard].requested.extend(blocks.iter().cloned());
        Request { shard, blocks, is_fallback: self.slots[shard].is_fallback, ..Request::default() }
    }

    /// Notes the answer to `request`, and returns whether that spoils the last plan.
    pub fn note(&mut self, request: &Request, shortfall: Shortfall) -> bool {
        let slot = &mut self.slots[request.shard];
        let is_short = !shortfall.blocks.is_empty();
        slot.loaded.extend(request.blocks.iter().flat_map(|it| shortfall.blocks.gaps(it)));
        if !shortfall.is_unanswered {
            slot.bad.extend(shortfall.blocks);
        } else if request.is_fallback == slot.is_fallback {
            // An earlier request does not use up the second chance.
            slot.unanswered.extend(shortfall.blocks);
        }
        is_short
    }

    /// Makes plans do without `bytes` of `shard`.
    pub fn erase(&mut self, shard: usize, bytes: Range<usize>) {
        self.slots[shard].bad.insert(bytes);
    }

    /// Writes the zeros that plans count on into the stripe's `buffer`.
    pub fn pad(&self, buffer: &mut [u8]) {
        if self.knows_padding {
            buffer[self.job.stripe.padding()].fill(0);
        }
    }

    /// Whether plans take some of `shard` for zeros, whatever its files have there.
    pub fn assumes_padding(&self, shard: usize) -> bool {
        self.knows_padding && !self.job.stripe.padding_of(shard).is_empty()
    }

    fn without_padding(&self, shard: usize, mut bytes: RangeSet<usize>) -> RangeSet<usize> {
        if self.assumes_padding(shard) {
            bytes.remove(self.job.stripe.padding_of(shard));
        }
        bytes
    }

    fn is_whole(&self, shard: usize, hope: Hope) -> bool {
        self.gaps(shard, hope).is_empty()
    }

    fn unreachable(&self) -> Error {
        let mut whole = self.reader.usable();
        whole.retain(|&shard| self.is_whole(shard, Hope::None));
        let problem = format!(
            "stripe {} needs {} shards, but only {} can be read whole: {whole:?}",
            self.job.stripe.index,
            self.reader.code.params().data_shards(),
            whole.len()
        );
        let outages = [self.reader.search_outages(), &self.reader.traffic().outages].concat();
        Error::Unreachable { problem, outages }
    }

    /// Bytes are not called lost if a shard that the caller avoids could save them.
    fn check_avoided(&self) -> Result<()> {
        let avoided = &self.reader.options.avoid;
        if avoided.is_empty() || !self.plan_with(Hope::Avoided, &[])?.lost().is_empty() {
            return Ok(());
        }
        Err(Error::argument(format!(
            "stripe {} cannot be recovered without the shards that are left out: {avoided:?}",
            self.job.stripe.index
        )))
    }

    fn lost(&self) -> Error {
        let usable = self.reader.usable();
        Error::Lost {
            stripe: self.job.stripe.index,
            bytes: self.job.stripe.content.clone(),
            parity: self.reader.code.params().parity_shards(),
            missing: (0..self.slots.len()).filter(|shard| !usable.contains(shard)).collect(),
            damaged: usable.into_iter().filter(|&it| !self.is_whole(it, Hope::Outages)).collect(),
        }
    }
}
