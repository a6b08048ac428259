//! Gets whole shards of one stripe, planning anew around every shard that fails.

use std::ops::Range;

use smalld::Plan;

use super::files::{Piece, Reader};
use crate::{
    error::Result,
    format::Stripe,
    resources::{Crew, pipeline},
};

/// The arithmetic that is left when a stripe has been fetched.
struct Rebuild {
    missing: Vec<usize>,
    plan: Plan,
}

/// One shard of the stripe in memory.
struct Slot<'a> {
    shard: usize,
    bytes: &'a mut [u8],
    /// By sub-chunk: whether it has been read, so that a new plan does not read it again.
    loaded: Vec<bool>,
    failed: bool,
}

impl Slot<'_> {
    /// The pieces that are still lacking of `runs` of sub-chunks, which ascend. They count as
    /// loaded from now on.
    fn claim(&mut self, runs: Vec<Range<usize>>) -> Vec<Piece<'_>> {
        let (shard, len) = (self.shard, self.bytes.len() / self.loaded.len());
        let (mut pieces, mut rest, mut rest_start) = (Vec::new(), &mut *self.bytes, 0);
        for run in runs {
            let mut start = run.start;
            for same in self.loaded[run].chunk_by_mut(|a, b| a == b) {
                let bytes = start * len..(start + same.len()) * len;
                if !same[0] {
                    let output;
                    (output, rest) = rest[bytes.start - rest_start..].split_at_mut(bytes.len());
                    rest_start = bytes.end;
                    pieces.push(Piece { shard, bytes, output });
                    same.fill(true);
                }
                start += same.len();
            }
        }
        pieces
    }
}

impl Reader<'_> {
    /// Recovers the `wanted` shards of `stripes`, which must ascend, and hands each stripe to
    /// `drain` in order.
    pub fn recover_each(
        &self,
        mut stripes: Range<u64>,
        wanted: &[usize],
        buffers: &mut [Vec<u8>],
        mut drain: impl FnMut(&mut [u8], &Stripe) -> Result<()> + Send,
    ) -> Result<()> {
        let layout = &self.set.description.layout;
        let recover = |buffer: &mut [u8], index| {
            let stripe = layout.stripe(index);
            let rebuild = self.insisting(|| self.fetch(&stripe, wanted, buffer))?;
            self.finish(rebuild, &stripe, buffer).map(|()| stripe)
        };
        if let Crew::Cores = self.budget.crew() {
            let fill = |buffer: &mut [u8]| stripes.next().map(|at| recover(buffer, at)).transpose();
            return pipeline::run(buffers, fill, drain);
        }
        loop {
            pipeline::run_ahead(
                buffers,
                stripes.clone().map(|index| layout.stripe(index)),
                |buffer, stripe| self.fetch(stripe, wanted, buffer).ok(),
                |buffer, stripe, rebuild| {
                    stripes.start += 1;
                    self.finish(rebuild, stripe, buffer).and_then(|()| drain(buffer, stripe))
                },
            )?;
            // A stripe is judged only while it is alone. Else the second chance that one gives a
            // silent server would make that server's shards look damaged to another.
            let Some(index) = stripes.next() else { return Ok(()) };
            let stripe = recover(&mut buffers[0], index)?;
            drain(&mut buffers[0], &stripe)?;
        }
    }

    /// Reads the `wanted` shards of `stripe` into their places in `buffer`. For those that cannot
    /// be read, it reads what a repair needs or, when too few helpers are left, a decode.
    fn fetch(
        &self,
        stripe: &Stripe,
        wanted: &[usize],
        buffer: &mut [u8],
    ) -> Result<Option<Rebuild>> {
        let (params, reachable) = (self.code.params(), self.reachable());
        let slot = |(shard, bytes)| Slot {
            shard,
            bytes,
            loaded: vec![false; stripe.sub_chunks],
            failed: !reachable.contains(&shard),
        };
        let shards = pipeline::shards(buffer, stripe, params.total_shards());
        let mut slots: Vec<_> = shards.into_iter().enumerate().map(slot).collect();
        let whole = |shard| Vec::from_iter(wanted.contains(&shard).then_some(0..stripe.sub_chunks));
        self.load(stripe, &mut slots, |shard| Ok(whole(shard)))?;

        let missing: Vec<_> = wanted.iter().copied().filter(|&shard| slots[shard].failed).collect();
        if missing.is_empty() {
            return Ok(None);
        }
        let costs = self.costs(stripe, wanted, 0);
        loop {
            let good: Vec<_> = slots.iter().filter(|it| !it.failed).map(|it| it.shard).collect();
            if good.len() < params.data_shards() {
                return Err(self.too_few(stripe, &good));
            }
            let plan = self.code.plan_with(&missing, &good, &costs)?;
            let planned = |shard| match plan.reads().iter().find(|read| read.shard() == shard) {
                // For sub-chunks of one byte, byte ranges are positions.
                Some(read) => Ok(read.byte_ranges(stripe.sub_chunks)?.collect()),
                None => Ok(Vec::new()),
            };
            if self.load(stripe, &mut slots, planned)? {
                return Ok(Some(Rebuild { missing, plan }));
            }
        }
    }

    /// Computes the shards that [`fetch`](Self::fetch) could not read.
    fn finish(&self, rebuild: Option<Rebuild>, stripe: &Stripe, buffer: &mut [u8]) -> Result<()> {
        let Some(Rebuild { missing, plan }) = rebuild else { return Ok(()) };
        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        let shards = pipeline::shards(buffer, stripe, self.code.params().total_shards());
        for (shard, bytes) in shards.into_iter().enumerate() {
            if missing.contains(&shard) {
                outputs.push(bytes);
            } else if plan.reads().iter().any(|read| read.shard() == shard) {
                inputs.push(bytes);
            }
        }
        Ok(plan.run_on_shards(&inputs, &mut outputs)?)
    }

    /// Reads the `runs` of sub-chunks of each shard that has not failed. Returns whether all came.
    fn load(
        &self,
        stripe: &Stripe,
        slots: &mut [Slot<'_>],
        runs: impl Fn(usize) -> Result<Vec<Range<usize>>>,
    ) -> Result<bool> {
        let mut pieces = Vec::new();
        for slot in slots.iter_mut().filter(|slot| !slot.failed) {
            pieces.extend(slot.claim(runs(slot.shard)?));
        }
        let failed = self.read_pieces(stripe, pieces)?;
        failed.iter().for_each(|&shard| slots[shard].failed = true);
        Ok(failed.is_empty())
    }
}
