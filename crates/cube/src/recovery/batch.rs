//! Plans as many stripes as the memory budget holds.

use std::{ops::Range, sync::Arc};

use super::{
    job::Job,
    slab::Slab,
    tariff::{BlockTariff, Terms, bridged},
};
use crate::{
    Error,
    error::Result,
    planner::{
        Price,
        partial::{Solution, Tariff},
    },
    range_set::RangeSet,
    shards::Shard,
    stripe::ShardSets,
};

/// About what the records of one range take: in the batch, in a request and beside its reply.
const RANGE_RECORD_LEN: u64 = 128;
/// About what a solution takes for each shard, beside its ranges.
const SOLUTION_RECORD_LEN: u64 = 256;

pub(super) struct Batch {
    pub slabs: Vec<(Slab, Arc<Solution>)>,
    /// The blocks that must be held before it can run.
    pub needs: ShardSets<u64>,
    /// The blocks to fetch for it, with bridged holes, beside those that were already coming.
    pub fetches: ShardSets<u64>,
    pub outputs: ShardSets<u64>,
    /// Wanted bytes that turned out to be lost. A batch with any must not run.
    pub lost: ShardSets<u64>,
}

/// What one more slab adds to a batch.
struct Step {
    slab: Slab,
    solution: Arc<Solution>,
    needs: ShardSets<u64>,
    fetches: ShardSets<u64>,
    outputs: ShardSets<u64>,
    memory: u64,
}

/// What a slab asks of the planner, prices aside.
#[derive(PartialEq, Eq)]
struct Question {
    rows: usize,
    width: usize,
    stored_lens: Vec<usize>,
    wanted: ShardSets,
    gaps: ShardSets,
}

struct Planning<'a> {
    job: &'a Job,
    batch: Batch,
    /// The blocks that are held, asked for, or among the batch's fetches.
    coming: ShardSets<u64>,
    /// What is left of the budget.
    room: u64,
    /// Stripe after stripe usually asks the same.
    last: Option<(Question, Terms, Arc<Solution>)>,
}

/// Plans the next batch. The blocks in `coming` are held or have been asked for.
pub(super) fn plan(job: &mut Job, coming: ShardSets<u64>) -> Result<Batch> {
    let batch = Batch {
        slabs: Vec::new(),
        needs: job.no_bytes(),
        fetches: job.no_bytes(),
        outputs: job.no_bytes(),
        lost: job.no_bytes(),
    };
    let room = job.memory.saturating_sub(memory_for_blocks(job, &coming));
    let mut planning = Planning { job, batch, coming, room, last: None };

    let mut offset = 0;
    while let Some(stripe) = job.stripe_from(offset) {
        let mut slab = Slab::whole(stripe);
        if job.windowed == Some(stripe.start) {
            // As a whole, it would bridge the windows that are done, and fetch them again.
            slab = job.wanted_part(&slab).unwrap_or(slab);
        }
        let attempt = planning.step(&slab);
        match attempt {
            Ok(step) if step.memory <= planning.room => planning.take(step),
            _ if planning.batch.slabs.is_empty() => {
                let step = planning.window(&slab, attempt)?;
                planning.take(step);
                let batch = planning.batch;
                job.windowed = Some(stripe.start);
                return Ok(batch);
            }
            _ => break,
        }
        offset = stripe.end();
    }
    Ok(planning.batch)
}

impl Planning<'_> {
    /// The first window of a stripe that is too large or too fragmented, as its `attempt` has shown.
    /// The narrowest, of one block in each sub-chunk, is taken even if it is over the budget.
    fn window(&mut self, whole: &Slab, mut attempt: Result<Step>) -> Result<Step> {
        let framing = self.job.layout.framing();
        let Some(mut slab) = self.job.wanted_part(whole) else { return attempt };
        let start = slab.hull().start;
        let narrowest_end = framing.block_end(start + 1, u64::MAX);
        loop {
            let width = slab.width() as u64;
            let fitting = match &attempt {
                Ok(step) if step.memory <= self.room => return attempt,
                Ok(step) => {
                    (u128::from(width) * u128::from(self.room) / u128::from(step.memory)) as u64
                }
                Err(Error::TooFragmented { .. }) => width / 2,
                Err(_) => return attempt,
            };
            let end =
                framing.block_start(start + fitting.min(width - width / 16)).max(narrowest_end);
            if end - start >= width {
                // Bridged holes may be all that the whole stripe had too much.
                return self.step(&slab);
            }
            slab.columns.end = slab.columns.start + (end - start) as usize;
            attempt = self.step(&slab);
        }
    }

    fn step(&mut self, slab: &Slab) -> Result<Step> {
        let job = self.job;
        let code = job.layout.code();
        let (solution, is_new) = self.solve(slab)?;
        let needs = ShardSets::from_fn(code, |shard| {
            job.blocks_over(shard, slab.unpack(&solution.reads[shard]))
        });
        let fetches = self.fetches(slab, &needs);
        let outputs =
            ShardSets::from_fn(code, |shard| slab.unpack(&slab.pack(&job.wanted[shard])).collect());

        let output_len: u64 = outputs.iter().map(|(_, bytes)| bytes.len()).sum();
        let mut records = RANGE_RECORD_LEN * (1 + count_ranges(&outputs));
        if is_new {
            records += SOLUTION_RECORD_LEN * job.shards().len() as u64;
        }
        let memory =
            memory_for_blocks(job, &fetches).saturating_add(output_len).saturating_add(records);
        Ok(Step { slab: slab.clone(), solution, needs, fetches, outputs, memory })
    }

    /// The blocks to ask for so that `needs` are met. They join the batch's earlier ranges across
    /// short holes, unless that takes more bytes than a plain decode.
    fn fetches(&self, slab: &Slab, needs: &ShardSets<u64>) -> ShardSets<u64> {
        let job = self.job;
        let code = job.layout.code();
        let fetch = |shard: Shard, before: Option<&Range<u64>>| {
            let coming = &self.coming[shard];
            let missing = needs[shard].iter().flat_map(|blocks| coming.outside(blocks));
            let before: RangeSet<u64> = before.cloned().into_iter().collect();
            bridged(job, slab, shard, missing.chain(before.iter()).collect(), coming).minus(&before)
        };
        let last_range = |shard: Shard| self.batch.fetches[shard].ranges().last();
        let joined = ShardSets::from_fn(code, |shard| fetch(shard, last_range(shard)));
        let joined_len: u64 = joined.iter().map(|(_, blocks)| blocks.len()).sum();
        let decode_len =
            (code.params().data_shards() as u64).saturating_mul(slab.packed_len() as u64);
        if joined_len <= decode_len {
            joined
        } else {
            ShardSets::from_fn(code, |shard| fetch(shard, None))
        }
    }

    /// The cheapest solution for `slab`, and whether it had to be made.
    fn solve(&mut self, slab: &Slab) -> Result<(Arc<Solution>, bool)> {
        let job = self.job;
        let code = slab.code(&job.layout);
        let question = Question {
            rows: slab.stripe.sub_chunks,
            width: slab.width(),
            stored_lens: job
                .shards()
                .iter()
                .map(|shard| code.lengths().of(shard, slab.packed_len()))
                .collect(),
            wanted: slab.pack_each(&code, &job.wanted),
            gaps: slab.pack_each(&code, &job.gaps),
        };
        let tariff = BlockTariff::new(job, slab, &self.coming);
        let terms = tariff.terms();
        if let Some((last_question, last_terms, solution)) = &self.last {
            let is_free = || {
                solution
                    .reads
                    .iter()
                    .all(|(shard, bytes)| tariff.price(shard, bytes) == Price::default())
            };
            if *last_question == question && (*last_terms == terms || is_free()) {
                return Ok((solution.clone(), false));
            }
        }
        let solution = Arc::new(job.solve(slab, &tariff)?);
        self.last = Some((question, terms, solution.clone()));
        Ok((solution, true))
    }

    fn take(&mut self, step: Step) {
        let Step { slab, solution, needs, fetches, outputs, memory } = step;
        self.room = self.room.saturating_sub(memory);
        add(&mut self.coming, &fetches);
        add(&mut self.batch.fetches, &fetches);
        add(&mut self.batch.needs, &needs);
        add(&mut self.batch.outputs, &outputs);
        for (shard, packed) in solution.lost.iter() {
            slab.unpack(packed).for_each(|range| self.batch.lost[shard].insert(range));
        }
        self.batch.slabs.push((slab, solution));
    }
}

fn add(sets: &mut ShardSets<u64>, more: &ShardSets<u64>) {
    for (shard, bytes) in more.iter() {
        bytes.iter().for_each(|range| sets[shard].insert(range));
    }
}

fn count_ranges(sets: &ShardSets<u64>) -> u64 {
    sets.iter().map(|(_, bytes)| bytes.ranges().len() as u64).sum()
}

fn memory_for_blocks(job: &Job, blocks: &ShardSets<u64>) -> u64 {
    let ranges = blocks.iter().flat_map(|(_, blocks)| blocks.iter());
    let lens = ranges.map(|blocks| job.layout.framing().len_in_file(&blocks));
    lens.fold(RANGE_RECORD_LEN * count_ranges(blocks), u64::saturating_add)
}
