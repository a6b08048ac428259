//! Parity updates for an overwrite within one data shard.

use std::{fmt, ops::Range, slice};

use crate::{
    Code,
    compile::{Goal, Task},
    error::Result,
    execute::{Output, Settings},
    layout::{ShardRanges, Window, check_range, merge, slices, window},
    schedule::{Schedule, SubChunks},
    shards::Shard,
};

impl Code {
    /// The plan that follows a change to bytes `range` of data shard `shard`, of `shard_len` bytes.
    ///
    /// It needs no other data shard. After [`with_lengths`](Self::with_lengths), the range must lie
    /// within the shard's own length. To append, use a code with the new lengths, and give zeros
    /// as the old bytes.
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
        let writes = window::touched(&windows, Schedule::outputs, self.lengths()).merged(|_| 0);
        let plan = UpdatePlan { settings: self.settings(), range, windows, writes };
        plan.assert_every_byte_is_written();
        Ok(plan)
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
                if let Some(written) = output_for(window, write) {
                    binding.write(delta.space(), window.place(written, write.byte_ranges()));
                }
            }
            let mismatch = binding.run(schedule, self.settings);
            assert!(mismatch.is_none(), "the run went to its end");
        }
        Ok(())
    }

    /// C and Python hand `run` deltas that are not initialised, and read them afterwards. So each
    /// schedule must write all of its rows, and the rows must cover each delta without a hole.
    fn assert_every_byte_is_written(&self) {
        for window in &self.windows {
            assert!(!window.schedule().needs_old_outputs(), "a row of a delta is unwritten");
        }
        for write in &self.writes {
            let mut rows = Vec::new();
            for window in &self.windows {
                let Some(written) = output_for(window, write) else { continue };
                let placements = window.place(written, write.byte_ranges());
                rows.extend(placements.map(|row| row.offset..row.offset + window.width()));
            }
            let whole = 0..write.bytes();
            assert!(merge(rows, 0) == [whole], "a byte of a delta is unwritten");
        }
    }
}

/// The sub-chunks of one parity shard that `window` writes, if it writes any.
fn output_for<'a>(window: &'a Window, write: &ShardRanges) -> Option<&'a SubChunks> {
    window.schedule().outputs().iter().find(|output| output.shard == write.shard)
}

/// A summary, such as "a change of 4 bytes changes 8 bytes in 2 parity shards".
impl fmt::Display for UpdatePlan {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = |number: usize, noun: &str| match number {
            1 => format!("1 {noun}"),
            _ => format!("{number} {noun}s"),
        };
        let data = count(self.range.len(), "byte");
        let parity = count(self.writes.iter().map(ShardRanges::bytes).sum(), "byte");
        let shards = count(self.writes.len(), "parity shard");
        formatter.pad(&format!("a change of {data} changes {parity} in {shards}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "a byte of a delta is unwritten")]
    fn a_plan_that_would_leave_a_hole_in_a_delta_is_caught() {
        let mut plan = Code::new(4, 2, 5).unwrap().plan_update(0, 3..25, 80).unwrap();
        plan.windows.remove(1);
        plan.assert_every_byte_is_written();
    }
}
