//! Parity updates for an overwrite within one data shard.

use std::{fmt, ops::Range, slice};

use super::phrases::counted;
use crate::{
    Code,
    compile::{Goal, Task},
    error::Result,
    execute::{Output, Settings},
    schedule::Schedule,
    shards::Shard,
    stripe::{ShardRanges, Window, check_range, slices, window},
};

impl Code {
    /// Plans the update of the parity after a change to bytes `range` of data shard `shard`, in a
    /// stripe whose shards have `shard_len` bytes.
    ///
    /// The update needs no other data shard. After [`with_lengths`](Self::with_lengths), the range
    /// must lie within the shard's own length. To append, use a code with the new lengths, and give
    /// zeros as the old bytes.
    pub fn plan_update(
        &self,
        shard: usize,
        range: Range<usize>,
        shard_len: usize,
    ) -> Result<UpdatePlan> {
        let shard = Shard::checked("data", shard, self.params().data_shards())?;
        self.lengths().sub_chunk_len(shard_len)?;
        check_range(&range, self.lengths().of(shard, shard_len))?;
        let task = |positions| Task::encode(self.geometry(), Goal::Delta(shard, positions));
        let windows = match self.params().parity_shards() {
            0 => Vec::new(),
            _ => Window::split(self, &range, shard_len, task)?,
        };
        let writes = window::touched(self, &windows, Schedule::outputs).to_ranges();
        writes.iter().for_each(|write| window::assert_every_byte_is_written(&windows, write));
        Ok(UpdatePlan { settings: self.settings(), range, windows, writes })
    }
}

/// Which parity bytes a change of data affects, and by how much. It is immutable and `Send + Sync`.
#[derive(Clone, Debug)]
pub struct UpdatePlan {
    settings: Settings,
    range: Range<usize>,
    windows: Vec<Window>,
    writes: Vec<ShardRanges>,
}

impl UpdatePlan {
    /// The ranges that change, by ascending parity shard.
    pub fn writes(&self) -> &[ShardRanges] {
        &self.writes
    }

    /// The multiplications of one byte that a run takes.
    pub fn multiplications(&self) -> u64 {
        window::multiplications(&self.windows)
    }

    /// From the `old` and `new` bytes of the range, overwrites `deltas[i]` with what to XOR into
    /// the ranges of `writes()[i]`, joined.
    pub fn run(&self, old: &[u8], new: &[u8], deltas: &mut [impl Output]) -> Result<()> {
        let versions = [old, new];
        slices::shared("old and new bytes", &versions, 2, |_| self.range.len())?;
        let delta_len = |index: usize| self.writes[index].bytes();
        let mut deltas = slices::spaces("deltas", deltas, self.writes.len(), delta_len)?;
        for window in &self.windows {
            let schedule = window.schedule();
            let mut binding = window.binding();
            for (bytes, used) in versions.into_iter().zip(schedule.inputs()) {
                binding.read(bytes, window.place(used, slice::from_ref(&self.range)));
            }
            for (delta, write) in deltas.iter_mut().zip(&self.writes) {
                if let Some(written) = window.output(write.shard) {
                    binding.write(delta.space(), window.place(written, write.byte_ranges()));
                }
            }
            let mismatch = binding.run(schedule, self.settings);
            assert!(mismatch.is_none(), "the run went to its end");
        }
        Ok(())
    }
}

/// A summary, such as "a change of 4 bytes changes 8 bytes in 2 parity shards".
impl fmt::Display for UpdatePlan {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let data = counted(self.range.len(), "byte");
        let parity = counted(self.writes.iter().map(ShardRanges::bytes).sum(), "byte");
        let shards = counted(self.writes.len(), "parity shard");
        formatter.pad(&format!("a change of {data} changes {parity} in {shards}"))
    }
}
