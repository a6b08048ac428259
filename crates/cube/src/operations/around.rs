//! Plans around unreadable parts of shards.

use std::{fmt, ops::Range};

use super::phrases::amount;
use crate::{
    Code,
    code::Lengths,
    error::Result,
    execute::Settings,
    planner::{
        Costs, PlanOptions,
        partial::{self, ByteTariff, Problem},
    },
    shards::ShardList,
    stripe::{Gaps, ShardRanges, ShardSets, Window, check_range, slices},
};

impl Code {
    /// Plans a read of bytes `range` of each `wanted` shard, from one stripe whose `gaps` cannot be
    /// read.
    ///
    /// A gap, such as a bad sector, erases only its own bytes, so any number of shards may have
    /// gaps. Bytes that cannot be recovered are not an error: the plan lists them as
    /// [lost](PatchPlan::lost), and recovers the rest.
    ///
    /// Bytes are lost only if the code leaves them undetermined, or if the search gives up after
    /// some seconds. That takes a code with thousands of sub-chunks, and gaps in more than `r`
    /// shards at the same offset within their sub-chunks.
    ///
    /// Planning takes a bounded amount of time and memory. Damage that would need more is refused
    /// with [`Error::TooFragmented`](crate::Error::TooFragmented).
    ///
    /// ```
    /// let (code, len) = (smalld::Code::new(10, 4, 13)?, 1 << 20);
    /// let mut shards: Vec<Vec<u8>> = (0..14).map(|shard| vec![shard; len]).collect();
    /// let (data, parity) = shards.split_at_mut(10);
    /// code.encode(data, parity)?;
    ///
    /// // Shard 0 is gone, and every other has a bad sector.
    /// let mut gaps = smalld::Gaps::new(len);
    /// gaps.add_shard(0);
    /// (1..14).for_each(|shard| _ = gaps.add(shard, shard * 8192..shard * 8192 + 512));
    /// let plan = code.plan_around(&[0], 0..len, &gaps, &smalld::PlanOptions::new())?;
    /// assert!(plan.lost().is_empty() && plan.bytes_read() < 4 * len);
    ///
    /// let mut buffers = vec![vec![0xff; len]; 14];
    /// for read in plan.reads() {
    ///     for range in read.byte_ranges().iter().cloned() {
    ///         buffers[read.shard()][range.clone()].copy_from_slice(&shards[read.shard()][range]);
    ///     }
    /// }
    /// plan.run(&mut buffers)?;
    /// assert_eq!(buffers[0], shards[0]);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn plan_around(
        &self,
        wanted: &[usize],
        range: Range<usize>,
        gaps: &Gaps,
        options: &PlanOptions,
    ) -> Result<PatchPlan> {
        let lengths = self.lengths();
        let shard_len = gaps.shard_len();
        let wanted_shards = ShardList::checked("wanted", wanted, self.params().total_shards())?;
        let gaps = gaps.checked(self)?;
        let sub_chunk_len = lengths.sub_chunk_len(shard_len)?;
        check_range(&range, shard_len)?;
        let costs = Costs::new(options, lengths)?;

        let mut wanted = ShardSets::empty(self);
        for &shard in wanted_shards.iter() {
            wanted[shard].insert(lengths.clip(shard, range.clone()));
        }
        let tariff = ByteTariff { costs, gaps: &gaps };
        let solution = partial::solve(&Problem {
            code: self,
            sub_chunk_len,
            wanted: &wanted,
            gaps: &gaps,
            costs,
            tariff: &tariff,
            is_in_memory: costs.is_in_memory(),
        })?;
        Ok(PatchPlan {
            settings: self.settings(),
            lengths: lengths.clone(),
            shard_len,
            windows: solution.windows().cloned().collect(),
            reads: tariff.reads(&solution),
            lost: solution.lost.to_ranges(),
        })
    }
}

/// How to get parts of a stripe around its [`Gaps`]. It is immutable and `Send + Sync`.
#[derive(Clone, Debug)]
pub struct PatchPlan {
    settings: Settings,
    lengths: Lengths,
    shard_len: usize,
    /// In the order in which they run.
    windows: Vec<Window>,
    reads: Vec<ShardRanges>,
    lost: Vec<ShardRanges>,
}

impl PatchPlan {
    /// What to fetch, by ascending shard. It includes the wanted bytes that are readable.
    pub fn reads(&self) -> &[ShardRanges] {
        &self.reads
    }

    /// The bytes of all reads.
    pub fn bytes_read(&self) -> usize {
        self.reads().iter().map(ShardRanges::bytes).sum()
    }

    /// The wanted bytes that cannot be recovered, by ascending shard.
    pub fn lost(&self) -> &[ShardRanges] {
        &self.lost
    }

    /// Completes the wanted bytes in place, with zeros for those that are [lost](Self::lost).
    ///
    /// `shards` has a whole buffer for every shard, with the reads at their own offsets. Other bytes
    /// may hold anything. Those that the plan needs are filled in, and the rest are not touched.
    pub fn run(&self, shards: &mut [impl AsMut<[u8]>]) -> Result<()> {
        let len_of = self.lengths.by_index(self.shard_len);
        let count = self.lengths.params.total_shards();
        let mut shards = slices::exclusive("shards", shards, count, len_of)?;
        for window in &self.windows {
            window.run_in_place(&mut shards, self.settings);
        }
        for lost in self.lost() {
            for bytes in lost.byte_ranges() {
                shards[lost.shard()][bytes.clone()].fill(0);
            }
        }
        Ok(())
    }
}

/// A summary, such as "reads 16 bytes in 4 ranges of 4 shards". It also says what is lost.
impl fmt::Display for PatchPlan {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut summary = format!("reads {}", amount(&self.reads));
        if !self.lost.is_empty() {
            summary += &format!(", and cannot recover {}", amount(&self.lost));
        }
        formatter.pad(&summary)
    }
}
