//! Gets whole shards of one stripe, planning anew around every shard that fails.

use std::ops::Range;

use rayon::prelude::*;
use smalld::PlanOptions;

use crate::{error::Result, format::Stripe, pipeline, reader::Reader};

/// One shard of the stripe in memory.
struct Slot<'a> {
    shard: usize,
    bytes: &'a mut [u8],
    /// By sub-chunk: whether it has been read, so that a new plan does not read it again.
    loaded: Vec<bool>,
    failed: bool,
}

impl Slot<'_> {
    /// Reads what is still lacking of `positions`.
    fn load(&mut self, reader: &Reader<'_>, stripe: &Stripe, positions: Range<usize>) {
        let mut start = positions.start;
        for run in self.loaded[positions].chunk_by_mut(|a, b| a == b) {
            let bytes = start * stripe.sub_chunk_len..(start + run.len()) * stripe.sub_chunk_len;
            if !run[0] && !self.failed {
                self.failed =
                    !reader.read_shard(self.shard, stripe, bytes.clone(), &mut self.bytes[bytes]);
                run.fill(true);
            }
            start += run.len();
        }
    }
}

impl Reader<'_> {
    /// Puts the `wanted` shards of `stripe`, which must ascend, in their places in `buffer`.
    ///
    /// Those that cannot be read are repaired from helpers, and when too few are left, decoded.
    pub fn recover(&self, stripe: &Stripe, wanted: &[usize], buffer: &mut [u8]) -> Result<()> {
        let (params, usable) = (self.code.params(), self.usable());
        let slot = |(shard, bytes)| Slot {
            shard,
            bytes,
            loaded: vec![false; stripe.sub_chunks],
            failed: !usable.contains(&shard),
        };
        let shards = pipeline::shards(buffer, stripe, params.total_shards());
        let mut slots: Vec<_> = shards.into_iter().enumerate().map(slot).collect();
        let wanted_slots = slots.par_iter_mut().filter(|slot| wanted.contains(&slot.shard));
        wanted_slots.for_each(|slot| slot.load(self, stripe, 0..stripe.sub_chunks));

        let missing: Vec<_> = wanted.iter().copied().filter(|&shard| slots[shard].failed).collect();
        if missing.is_empty() {
            return Ok(());
        }
        // What is wanted and has been read costs nothing more.
        let weights: Vec<_> =
            slots.iter().map(|slot| u32::from(!wanted.contains(&slot.shard))).collect();
        let options = PlanOptions::new().weights(&weights);
        let plan = loop {
            let good: Vec<_> = slots.iter().filter(|it| !it.failed).map(|it| it.shard).collect();
            if good.len() < params.data_shards() {
                return Err(self.lost(stripe, &good));
            }
            let plan = self.code.plan_with(&missing, &good, &options)?;
            slots.par_iter_mut().try_for_each(|slot| -> Result<()> {
                if let Some(read) = plan.reads().iter().find(|read| read.shard() == slot.shard) {
                    // For sub-chunks of one byte, byte ranges are positions.
                    read.byte_ranges(stripe.sub_chunks)?
                        .for_each(|run| slot.load(self, stripe, run));
                }
                Ok(())
            })?;
            if good.iter().all(|&shard| !slots[shard].failed) {
                break plan;
            }
        };

        let (outputs, inputs): (Vec<_>, Vec<_>) =
            slots.into_iter().partition(|it| missing.contains(&it.shard));
        let is_read = |slot: &Slot<'_>| plan.reads().iter().any(|read| read.shard() == slot.shard);
        let inputs: Vec<_> = inputs.into_iter().filter(is_read).map(|slot| slot.bytes).collect();
        let mut outputs: Vec<_> = outputs.into_iter().map(|slot| slot.bytes).collect();
        Ok(plan.run_on_shards(&inputs, &mut outputs)?)
    }

    /// Recovers the `wanted` shards of `stripes` one after the other, and hands each to `drain`.
    pub fn recover_each(
        &self,
        mut stripes: Range<u64>,
        wanted: &[usize],
        buffers: &mut [Vec<u8>],
        drain: impl FnMut(&mut [u8], &Stripe) -> Result<()> + Send,
    ) -> Result<()> {
        let fill = |buffer: &mut [u8]| {
            let stripe = stripes.next().map(|index| self.set.description.layout.stripe(index));
            stripe.map(|stripe| self.recover(&stripe, wanted, buffer).map(|()| stripe)).transpose()
        };
        pipeline::run(buffers, fill, drain)
    }
}
