//! Degraded reads of a byte range.

use std::{fmt, ops::Range, slice};

use super::phrases::{amount, counted};
use crate::{
    Code,
    error::{Error, Result, check_len},
    execute::{Output, Settings, Space},
    planner::{
        Costs, PlanOptions,
        partial::{self, ByteTariff, Problem, Solution},
    },
    range_set::RangeSet,
    shards::{Shard, ShardList},
    stripe::{ShardRanges, ShardSets, Window, check_range, slices, window},
};

impl Code {
    /// Plans a read of bytes `range` of `shard`, from the `available` shards of one stripe. Each has
    /// `shard_len` bytes.
    ///
    /// The plan fetches only the sub-chunks that the range depends on, and within each only the
    /// offsets that the range covers. The planner compares several decode and repair plans, and
    /// returns the cheapest. It may not be optimal.
    pub fn plan_range(
        &self,
        shard: usize,
        range: Range<usize>,
        shard_len: usize,
        available: &[usize],
        options: &PlanOptions,
    ) -> Result<RangePlan> {
        let limit = self.params().total_shards();
        let shard = Shard::checked("wanted", shard, limit)?;
        let lengths = self.lengths();
        let available = ShardList::checked("available", available, limit)?.set() | lengths.empty();
        check_range(&range, lengths.of(shard, shard_len))?;
        let costs = Costs::new(options, lengths)?;
        let sub_chunk_len = lengths.sub_chunk_len(shard_len)?;

        let mut wanted = ShardSets::empty(self);
        wanted[shard].insert(range.clone());
        let mut gaps = ShardSets::empty(self);
        for lost in (self.geometry().all_shards() - available).iter() {
            gaps[lost].insert(0..lengths.of(lost, shard_len));
        }
        let tariff = ByteTariff { costs, gaps: &gaps };
        let solution = partial::solve(&Problem {
            code: self,
            sub_chunk_len,
            wanted: &wanted,
            gaps: &gaps,
            costs,
            tariff: &tariff,
            is_in_memory: false,
        })?;
        if solution.has_lost_bytes() {
            return Err(Error::unrecoverable(self.params(), shard.index(), available.len()));
        }

        let reads = tariff.reads(&solution);
        // Every shard is either readable or lost as a whole, so there are no patches.
        let Solution { mut mains, salvages, .. } = solution;
        mains.extend(salvages);
        if !available.contains(shard) {
            let output = ShardRanges::new(shard, RangeSet::of(range.clone()));
            window::assert_every_byte_is_written(&mains, &output);
        }
        Ok(RangePlan { settings: self.settings(), range, windows: mains, reads })
    }
}

/// How to get one byte range of a shard from parts of others. It is immutable and `Send + Sync`.
#[derive(Clone, Debug)]
pub struct RangePlan {
    settings: Settings,
    range: Range<usize>,
    /// Empty if the shard is available, so that nothing needs computing.
    windows: Vec<Window>,
    reads: Vec<ShardRanges>,
}

impl RangePlan {
    /// What to fetch, by ascending shard.
    pub fn reads(&self) -> &[ShardRanges] {
        &self.reads
    }

    /// The bytes of all reads.
    pub fn bytes_read(&self) -> usize {
        self.reads().iter().map(ShardRanges::bytes).sum()
    }

    /// The ranges of all reads.
    pub fn range_count(&self) -> usize {
        self.reads().iter().map(|read| read.byte_ranges().len()).sum()
    }

    /// The multiplications of one byte that a run takes.
    pub fn multiplications(&self) -> u64 {
        window::multiplications(&self.windows)
    }

    /// Overwrites `output` with the wanted range. `inputs[i]` holds the ranges of `reads()[i]`,
    /// joined.
    pub fn run(&self, inputs: &[impl AsRef<[u8]>], output: &mut [u8]) -> Result<()> {
        self.run_into(inputs, Space::Bytes(output))
    }

    #[doc(hidden)]
    pub fn run_into(&self, inputs: &[impl AsRef<[u8]>], mut output: Space<'_>) -> Result<()> {
        let reads = self.reads();
        let inputs = slices::shared("inputs", inputs, reads.len(), |at| reads[at].bytes())?;
        check_len("outputs", 0, self.range.len(), output.len())?;
        if let ([], [bytes]) = (&self.windows[..], &inputs[..]) {
            output.fill_from(bytes);
        }
        for window in &self.windows {
            let schedule = window.schedule();
            let mut binding = window.binding();
            for used in schedule.inputs() {
                match reads.binary_search_by_key(&used.shard, |read| read.shard) {
                    Ok(at) => binding.read(inputs[at], window.place(used, reads[at].byte_ranges())),
                    // The shard ends before anything that is needed of it.
                    Err(_) => binding.read(&[], window.place(used, &[])),
                }
            }
            let rows = window.place(&schedule.outputs()[0], slice::from_ref(&self.range));
            binding.write(output.space(), rows);
            binding.run(schedule, self.settings);
        }
        Ok(())
    }
}

/// A summary, such as "gets 4 bytes from 16 bytes in 4 ranges of 4 shards".
impl fmt::Display for RangePlan {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let wanted = counted(self.range.len(), "byte");
        formatter.pad(&format!("gets {wanted} from {}", amount(&self.reads)))
    }
}
