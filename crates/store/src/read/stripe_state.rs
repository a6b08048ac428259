//! One stripe while it is being read: which blocks have arrived, which are bad, and what to read
//! next.

use std::ops::Range;

use rangemap::RangeSet;
use smalld::{Gaps, PatchPlan, PlanOptions};

use super::{
    file::{BlockRequest, FileReader},
    job::{Job, Losses},
    reader::{MissingBlocks, Reader},
};
use crate::error::{Error, Result};

pub(super) struct StripeState<'a> {
    pub reader: &'a Reader<'a>,
    pub job: &'a Job,
    /// Whether to read every readable block, as a scrub does, and not only those that the plan
    /// needs.
    pub reads_everything: bool,
    /// By shard.
    shard_states: Vec<ShardState>,
    /// Whether plans take the padding as known, and do not read it.
    knows_padding: bool,
    has_searched_in_full: bool,
}

/// What is known of one shard.
#[derive(Clone, Default)]
struct ShardState {
    /// The bytes that have been requested, whether or not they have arrived.
    requested: RangeSet<usize>,
    loaded: RangeSet<usize>,
    /// The bytes that are bad in every file.
    bad: RangeSet<usize>,
    /// The bytes that were requested from a file that did not respond. They may well be intact.
    unanswered: RangeSet<usize>,
    /// Whether its files are read even if they are quarantined.
    is_fallback: bool,
}

/// Which shards a plan may count on. Each level includes the ones before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum FallbackLevel {
    /// The shards that respond.
    Reachable,
    /// Also the shards that may be on an unreachable disk or server.
    Unreachable,
    /// Also the shards that the caller has asked to avoid.
    Avoided,
}

impl<'a> StripeState<'a> {
    pub fn new(reader: &'a Reader<'a>, job: &'a Job) -> Self {
        let shard_states = vec![ShardState::default(); reader.code.params().total_shards()];
        Self {
            reader,
            job,
            reads_everything: false,
            shard_states,
            knows_padding: false,
            has_searched_in_full: false,
        }
    }

    /// Plans the job from what is known so far.
    ///
    /// While the plan would lose bytes, it falls back on more sources, in this order: the padding,
    /// which is known to be zeros; the quarantined files; and the files that the search has not
    /// examined. Every stripe gets one try of each, so brief faults at different times do not add
    /// up to a loss.
    pub fn plan(&mut self, losses: Losses) -> Result<PatchPlan> {
        loop {
            let plan = self.plan_with(FallbackLevel::Reachable, &[])?;
            if plan.lost().is_empty() {
                return Ok(plan);
            } else if self.fall_back_on_padding() {
                continue;
            }
            let at_best = self.plan_with(FallbackLevel::Unreachable, &[])?;
            let outages_matter = match losses {
                Losses::Accept => at_best.lost() != plan.lost(),
                Losses::Fail | Losses::List => at_best.lost().is_empty(),
            };
            if self.fall_back_on_quarantined(outages_matter) || self.fall_back_on_unseen()? {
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

    /// Like the next two methods, it returns whether a new plan may do better.
    fn fall_back_on_padding(&mut self) -> bool {
        let is_new = !self.knows_padding && !self.job.stripe.padding().is_empty();
        self.knows_padding = true;
        is_new
    }

    /// A server that is down costs a timeout, so it is retried only if `outages_matter`.
    fn fall_back_on_quarantined(&mut self, outages_matter: bool) -> bool {
        let mut is_new = false;
        for (shard, shard_state) in self.shard_states.iter_mut().enumerate() {
            let is_failing = self.reader.copies(shard).any(FileReader::is_failing);
            let is_silent = !shard_state.unanswered.is_empty()
                || self.reader.copies(shard).any(FileReader::is_quarantined);
            if !shard_state.is_fallback && (is_failing || is_silent && outages_matter) {
                shard_state.is_fallback = true;
                shard_state.unanswered.clear();
                is_new = true;
            }
        }
        is_new
    }

    fn fall_back_on_unseen(&mut self) -> Result<bool> {
        if self.has_searched_in_full || self.reader.set.partial_search.is_none() {
            return Ok(false);
        }
        self.has_searched_in_full = true;
        if self.reader.search_in_full()? {
            // A new copy may have what the others lack.
            for shard_state in &mut self.shard_states {
                shard_state.bad.clear();
                shard_state.unanswered.clear();
            }
        }
        Ok(true)
    }

    /// A plan at this fallback `level` that does not read the shards in `without`. It may lose
    /// bytes.
    pub fn plan_with(&self, level: FallbackLevel, without: &[usize]) -> Result<PatchPlan> {
        let Job { stripe, shards, bytes } = self.job;
        let mut gaps = Gaps::new(stripe.shard_len());
        for shard in 0..self.shard_states.len() {
            for gap in self.gaps(shard, level) {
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
        let requested: usize = self.shard_states[shard].requested.iter().map(Range::len).sum();
        1.0 - requested as f64 / self.job.stripe.shard_len() as f64
    }

    /// The bytes of `shard` that a plan at this fallback `level` cannot use.
    pub fn gaps(&self, shard: usize, level: FallbackLevel) -> RangeSet<usize> {
        let Self { reader, job, .. } = self;
        let shard_state = &self.shard_states[shard];
        let len = job.stripe.shard_len();
        let is_quarantined = reader.first_choice(shard).is_none() && !shard_state.is_fallback;
        let held = match reader.longest(shard) {
            _ if reader.options.avoid.contains(&shard) && level < FallbackLevel::Avoided => 0,
            None if level == FallbackLevel::Reachable || reader.search_outages().is_empty() => 0,
            None => len,
            Some(_) if is_quarantined && level == FallbackLevel::Reachable => 0,
            Some(file_len) => job.stripe.held_by(file_len),
        };
        let mut gaps = RangeSet::new();
        if held < len {
            gaps.insert(held..len);
        }
        if level == FallbackLevel::Reachable {
            gaps.extend(shard_state.unanswered.iter().cloned());
        }
        // What has arrived stays usable, whatever has become of its file since.
        shard_state.loaded.iter().for_each(|bytes| gaps.remove(bytes.clone()));
        gaps.extend(shard_state.bad.iter().cloned());
        self.without_padding(shard, gaps)
    }

    /// For each shard, the blocks that `plan` needs and that have not arrived yet.
    pub fn blocks_to_fetch(&self, plan: &PatchPlan) -> Vec<RangeSet<usize>> {
        if self.reads_everything {
            let readable =
                |shard| self.gaps(shard, FallbackLevel::Reachable).gaps(&self.job.bytes).collect();
            return (0..self.shard_states.len())
                .map(|it| self.not_loaded(it, readable(it)))
                .collect();
        }
        let mut to_fetch = vec![RangeSet::new(); self.shard_states.len()];
        for read in plan.reads() {
            to_fetch[read.shard()] =
                self.not_loaded(read.shard(), read.byte_ranges().iter().cloned().collect());
        }
        to_fetch
    }

    fn not_loaded(&self, shard: usize, bytes: RangeSet<usize>) -> RangeSet<usize> {
        let bytes = self.without_padding(shard, bytes);
        let blocks = bytes.iter().map(|it| self.job.stripe.in_blocks(it));
        blocks.flat_map(|it| Vec::from_iter(self.shard_states[shard].loaded.gaps(&it))).collect()
    }

    pub fn request(&mut self, shard: usize, blocks: RangeSet<usize>) -> BlockRequest {
        self.shard_states[shard].requested.extend(blocks.iter().cloned());
        BlockRequest {
            shard,
            blocks,
            is_fallback: self.shard_states[shard].is_fallback,
            ..BlockRequest::default()
        }
    }

    /// Records the result of `request`, and returns whether a new plan is needed.
    pub fn record(&mut self, request: &BlockRequest, missing: MissingBlocks) -> bool {
        let shard_state = &mut self.shard_states[request.shard];
        let is_short = !missing.blocks.is_empty();
        shard_state.loaded.extend(request.blocks.iter().flat_map(|it| missing.blocks.gaps(it)));
        if !missing.is_unanswered {
            shard_state.bad.extend(missing.blocks);
        } else if request.is_fallback == shard_state.is_fallback {
            // A request that was sent before the fallback does not use up the fallback's one try.
            shard_state.unanswered.extend(missing.blocks);
        }
        is_short
    }

    /// Makes later plans treat `bytes` of `shard` as lost.
    pub fn erase(&mut self, shard: usize, bytes: Range<usize>) {
        self.shard_states[shard].bad.insert(bytes);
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

    fn is_whole(&self, shard: usize, level: FallbackLevel) -> bool {
        self.gaps(shard, level).is_empty()
    }

    fn unreachable(&self) -> Error {
        let mut whole = self.reader.usable();
        whole.retain(|&shard| self.is_whole(shard, FallbackLevel::Reachable));
        let problem = format!(
            "stripe {} needs {} shards, but only {} can be read whole: {whole:?}",
            self.job.stripe.index,
            self.reader.code.params().data_shards(),
            whole.len()
        );
        let outages = [self.reader.search_outages(), &self.reader.traffic().outages].concat();
        Error::Unreachable { problem, outages }
    }

    /// Fails with a usage error if the avoided shards could save the bytes, which are then not
    /// lost.
    fn check_avoided(&self) -> Result<()> {
        let avoided = &self.reader.options.avoid;
        if avoided.is_empty() || !self.plan_with(FallbackLevel::Avoided, &[])?.lost().is_empty() {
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
            missing: (0..self.shard_states.len()).filter(|shard| !usable.contains(shard)).collect(),
            damaged: usable
                .into_iter()
                .filter(|&it| !self.is_whole(it, FallbackLevel::Unreachable))
                .collect(),
        }
    }
}
