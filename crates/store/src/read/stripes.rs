//! Recovers stripes, planning anew around every block and every file that fails.

use std::{ops::Range, sync::Mutex};

use rangemap::RangeSet;
use smalld::PatchPlan;

use super::{
    file::BlockRequest,
    hedge,
    job::{Job, Losses},
    reader::{Reader, ShardBuffer},
    stripe_state::StripeState,
};
use crate::{
    error::Result,
    resources::{Workers, pipeline},
};

impl Reader<'_> {
    /// Recovers each of `jobs` into a buffer. Passes the buffers to `drain` in order, each with the
    /// ranges of content that are lost.
    pub fn recover_each(
        &self,
        mut jobs: impl Iterator<Item = Job> + Send,
        losses: Losses,
        buffers: &mut [Vec<u8>],
        mut drain: impl FnMut(&mut [u8], &Job, Vec<Range<u64>>) -> Result<()> + Send,
    ) -> Result<()> {
        if let Workers::Connections(2..) = self.budget.workers() {
            let fetch = |buffer: &mut [u8], job: &Job| {
                self.fetch(&mut StripeState::new(self, job), losses, buffer)
            };
            return pipeline::run_ahead(buffers, jobs, fetch, |buffer, job, plan| {
                plan.run(&mut job.stripe.shards(buffer))?;
                drain(buffer, &job, job.lost_content(&plan))
            });
        }
        let fill = |buffer: &mut [u8]| {
            let Some(job) = jobs.next() else { return Ok(None) };
            Ok(Some((self.recover(&job, losses, buffer)?, job)))
        };
        pipeline::run(buffers, fill, |buffer, (lost, job)| drain(buffer, &job, lost))
    }

    /// Puts the bytes of `job` at their places in `buffer`, and returns the content that is lost.
    pub fn recover(&self, job: &Job, losses: Losses, buffer: &mut [u8]) -> Result<Vec<Range<u64>>> {
        let plan = self.fetch(&mut StripeState::new(self, job), losses, buffer)?;
        plan.run(&mut job.stripe.shards(buffer))?;
        Ok(job.lost_content(&plan))
    }

    /// Fails if the lengths of the files alone show that part of the `shards` of `stripes` is lost.
    pub fn check_lengths(&self, stripes: Range<u64>, shards: &[usize]) -> Result<()> {
        let layout = &self.set.description.layout;
        let mut lens: Vec<_> =
            self.usable().into_iter().filter_map(|it| self.longest(it)).collect();
        lens.sort_unstable_by(|a, b| b.cmp(a));
        let whole =
            lens.get(layout.params.data_shards() - 1).map_or(0, |&len| layout.stripes_within(len));
        // Two stripes are enough to test. After the first stripe that fewer than k files hold
        // whole, fewer than k files hold anything.
        for index in (whole.max(stripes.start)..stripes.end).take(2) {
            let job = Job::whole(layout.stripe(index), shards.iter().copied());
            StripeState::new(self, &job).plan(Losses::Fail)?;
        }
        Ok(())
    }

    /// Reads the blocks that the job needs into `buffer`, and returns the plan that computes the
    /// rest.
    pub(super) fn fetch(
        &self,
        state: &mut StripeState<'_>,
        losses: Losses,
        buffer: &mut [u8],
    ) -> Result<PatchPlan> {
        let shards = shard_buffers(buffer, state.job);
        let plan = match self.budget.workers() {
            Workers::Connections(limit) if !state.reads_everything => {
                hedge::fetch(state, losses, &shards, limit)?
            }
            _ => loop {
                self.options.check_cancelled()?;
                let plan = state.plan(losses)?;
                let to_fetch = state.blocks_to_fetch(&plan);
                if self.load(state, to_fetch, &shards)? {
                    break plan;
                }
            },
        };
        state.pad(buffer);
        Ok(plan)
    }

    /// Requests the `blocks` of each shard, waits for every response, and returns whether all
    /// arrived intact.
    pub(super) fn load(
        &self,
        state: &mut StripeState<'_>,
        blocks: Vec<RangeSet<usize>>,
        shards: &[ShardBuffer<'_>],
    ) -> Result<bool> {
        let job = state.job;
        let stripe = &job.stripe;
        let wanted = blocks.into_iter().enumerate().filter(|(_, blocks)| !blocks.is_empty());
        let requests = wanted.map(|(shard, blocks)| state.request(shard, blocks)).collect();
        let ask =
            |request: BlockRequest| (self.read(&request, stripe, &shards[request.shard]), request);
        let mut is_short = false;
        for (missing, request) in self.budget.workers().map(requests, ask) {
            is_short |= state.record(&request, missing?);
        }
        Ok(!is_short)
    }
}

pub(super) fn shard_buffers<'b>(buffer: &'b mut [u8], job: &Job) -> Vec<ShardBuffer<'b>> {
    job.stripe.shards(buffer).into_iter().map(Mutex::new).collect()
}
