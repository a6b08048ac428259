//! Recovers stripes, planning anew around every block and every file that fails.

use std::{ops::Range, sync::Mutex};

use rangemap::RangeSet;
use smalld::PatchPlan;

use super::{
    draft::Draft,
    file::Request,
    hedge,
    job::{Job, Losses},
    reader::{Reader, ShardBuffer},
};
use crate::{
    error::Result,
    resources::{Workers, pipeline},
};

impl Reader<'_> {
    /// Does each of `jobs` in a buffer, and hands that to `drain` with the lost content, in order.
    pub fn recover_each(
        &self,
        mut jobs: impl Iterator<Item = Job> + Send,
        losses: Losses,
        buffers: &mut [Vec<u8>],
        mut drain: impl FnMut(&mut [u8], &Job, Vec<Range<u64>>) -> Result<()> + Send,
    ) -> Result<()> {
        if let Workers::Connections(2..) = self.budget.workers() {
            let fetch = |buffer: &mut [u8], job: &Job| {
                self.fetch(&mut Draft::new(self, job), losses, buffer)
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
        let plan = self.fetch(&mut Draft::new(self, job), losses, buffer)?;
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
        // After the first that fewer than `k` files hold whole, fewer than `k` hold anything.
        for index in (whole.max(stripes.start)..stripes.end).take(2) {
            let job = Job::whole(layout.stripe(index), shards.iter().copied());
            Draft::new(self, &job).plan(Losses::Fail)?;
        }
        Ok(())
    }

    /// Reads what the job of `draft` needs into `buffer`, and returns the arithmetic that is left.
    pub(super) fn fetch(
        &self,
        draft: &mut Draft<'_>,
        losses: Losses,
        buffer: &mut [u8],
    ) -> Result<PatchPlan> {
        let shards = shard_buffers(buffer, draft.job);
        let plan = match self.budget.workers() {
            Workers::Connections(limit) if !draft.reads_everything => {
                hedge::fetch(draft, losses, &shards, limit)?
            }
            _ => loop {
                self.options.go_on()?;
                let plan = draft.plan(losses)?;
                let lacking = draft.lacking(&plan);
                if self.load(draft, lacking, &shards)? {
                    break plan;
                }
            },
        };
        draft.pad(buffer);
        Ok(plan)
    }

    /// Asks for the `blocks` of each shard, waits for every answer, and returns whether all have come.
    pub(super) fn load(
        &self,
        draft: &mut Draft<'_>,
        blocks: Vec<RangeSet<usize>>,
        shards: &[ShardBuffer<'_>],
    ) -> Result<bool> {
        let job = draft.job;
        let stripe = &job.stripe;
        let wanted = blocks.into_iter().enumerate().filter(|(_, blocks)| !blocks.is_empty());
        let requests = wanted.map(|(shard, blocks)| draft.request(shard, blocks)).collect();
        let ask = |request: Request| (self.read(&request, stripe, &shards[request.shard]), request);
        let mut is_short = false;
        for (shortfall, request) in self.budget.workers().map(requests, ask) {
            is_short |= draft.note(&request, shortfall?);
        }
        Ok(!is_short)
    }
}

pub(super) fn shard_buffers<'b>(buffer: &'b mut [u8], job: &Job) -> Vec<ShardBuffer<'b>> {
    job.stripe.shards(buffer).into_iter().map(Mutex::new).collect()
}
