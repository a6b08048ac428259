//! Plans for whole shards.

use std::{fmt, ops::Range};

use super::phrases::counted;
use crate::{
    Code, Read,
    code::Lengths,
    error::{Result, check_count, check_len},
    execute::{Binding, Output, Placement, Settings, Space},
    planner::{
        Costs, PlanOptions,
        whole::{self, Choice},
    },
    schedule::{Schedule, SubChunks},
    shards::{ShardList, ShardMask},
    stripe::{
        Joined, in_whole_shard,
        slices::{self, Slices},
    },
};

impl Code {
    /// Plans how to rebuild the `wanted` shards of one stripe from the `available` ones, reading the
    /// fewest bytes.
    ///
    /// One lost shard with enough survivors gives the optimal repair. Several are repaired
    /// together if that reads less than decoding from `k` whole shards. A wanted shard that is
    /// available is copied. Both lists may be in any order.
    ///
    /// Under a [custom matrix](Self::with_matrix) it also tries the lost shard's local groups,
    /// wherever their rows stand in the matrix.
    pub fn plan(&self, wanted: &[usize], available: &[usize]) -> Result<Plan> {
        self.plan_with(wanted, available, &PlanOptions::new())
    }

    /// As [`plan`](Self::plan), with the caller's costs.
    pub fn plan_with(
        &self,
        wanted: &[usize],
        available: &[usize],
        options: &PlanOptions,
    ) -> Result<Plan> {
        let limit = self.params().total_shards();
        let wanted = ShardList::checked("wanted", wanted, limit)?;
        let available = ShardList::checked("available", available, limit)?.set();
        self.plan_shards(wanted, available, options)
    }

    pub(super) fn plan_shards(
        &self,
        wanted: ShardList,
        available: ShardMask,
        options: &PlanOptions,
    ) -> Result<Plan> {
        let costs = Costs::new(options, self.lengths())?;
        let choice = whole::cheapest(self, wanted, available, costs)?;
        let lengths = self.lengths().clone();
        Ok(Plan { code: self.clone(), lengths, settings: self.settings(), choice })
    }
}

/// How to get some shards from others: what to fetch, known before any I/O, and what to compute.
///
/// A plan is immutable, `Send + Sync` and cheap to clone. It is valid for every shard length,
/// unless its code has [fixed](Code::with_lengths) them.
#[derive(Clone)]
pub struct Plan {
    /// [`run_checked`](Self::run_checked) derives missing fingerprints with it.
    pub(super) code: Code,
    pub(super) lengths: Lengths,
    pub(super) settings: Settings,
    choice: Choice,
}

/// How an input buffer holds a shard.
#[derive(Clone, Copy)]
pub(super) enum Packing {
    Joined,
    Whole,
}

impl Plan {
    /// What to fetch, by ascending shard.
    pub fn reads(&self) -> &[Read] {
        &self.choice.reads
    }

    /// The bytes of all reads, for shards of `shard_len` bytes.
    pub fn bytes_read(&self, shard_len: usize) -> Result<usize> {
        let len = self.lengths.sub_chunk_len(shard_len)?;
        Ok(self.reads().iter().map(|read| read.bytes(len)).sum())
    }

    /// The ranges of all reads.
    pub fn range_count(&self) -> usize {
        self.reads().iter().map(Read::range_count).sum()
    }

    /// The multiplications of one byte that a run takes, for shards of `shard_len` bytes.
    pub fn multiplications(&self, shard_len: usize) -> Result<u64> {
        let columns = self.lengths.sub_chunk_len(shard_len)? as u64;
        Ok(columns.saturating_mul(self.schedule().multiplications() as u64))
    }

    /// Overwrites `outputs[i]` with the whole `i`-th wanted shard.
    ///
    /// `inputs[i]` holds the ranges of `reads()[i]`, joined. The outputs give the shard length.
    /// Unless shards are [short](Code::with_lengths), nothing is copied, and a warm run on one
    /// thread does not allocate.
    pub fn run(&self, inputs: &[impl AsRef<[u8]>], outputs: &mut [impl Output]) -> Result<()> {
        self.run_on(Packing::Joined, inputs, outputs)
    }

    /// As [`run`](Self::run), but `inputs[i]` is the whole shard of `reads()[i]`, so nothing needs
    /// gathering. Bytes outside the plan's ranges are not looked at and may hold anything.
    pub fn run_on_shards(
        &self,
        inputs: &[impl AsRef<[u8]>],
        outputs: &mut [impl Output],
    ) -> Result<()> {
        self.run_on(Packing::Whole, inputs, outputs)
    }

    fn run_on(
        &self,
        packing: Packing,
        inputs: &[impl AsRef<[u8]>],
        outputs: &mut [impl Output],
    ) -> Result<()> {
        self.check_counts(inputs.len(), outputs.len())?;
        let shard_len = self.lengths.shard_len_or(slices::first_len(outputs));
        let mut spaces = Slices::new();
        spaces.extend(outputs.iter_mut().map(Output::space));
        let inputs = inputs.iter().map(AsRef::as_ref);
        let run = |shard_len, spaces: &mut [Space<'_>]| {
            self.fill(self.bind(packing, inputs.clone(), shard_len)?, shard_len, spaces)
        };
        // If the lengths disagree, the first output may be the odd one out. Counting votes is too
        // slow for every run, so it only corrects the error.
        run(shard_len, &mut spaces).or_else(|_| {
            let output_lens = spaces.iter().map(Space::len);
            run(self.most_common_shard_len(packing, inputs.clone(), output_lens), &mut spaces)
        })
    }

    /// The shard length that most of a run's buffers imply.
    pub(super) fn most_common_shard_len<'a>(
        &self,
        packing: Packing,
        inputs: impl Iterator<Item = &'a [u8]>,
        output_lens: impl Iterator<Item = usize>,
    ) -> usize {
        let mut lens = Vec::from_iter(output_lens);
        for (read, input) in self.reads().iter().zip(inputs) {
            let sub_chunks_read: usize = read.fetched.runs.iter().map(Range::len).sum();
            match packing {
                Packing::Whole => lens.push(input.len()),
                Packing::Joined if input.len().is_multiple_of(sub_chunks_read) => {
                    let sub_chunk_len = input.len() / sub_chunks_read.max(1);
                    lens.push(sub_chunk_len.saturating_mul(self.lengths.params.sub_chunks()));
                }
                Packing::Joined => {}
            }
        }
        self.lengths.shard_len_among(lens.into_iter())
    }

    pub(super) fn schedule(&self) -> &Schedule {
        &self.choice.compiled.schedule
    }

    pub(super) fn check_counts(&self, inputs: usize, outputs: usize) -> Result<()> {
        check_count("inputs", self.reads().len(), inputs)?;
        check_count("outputs", self.schedule().outputs().len(), outputs)
    }

    /// Checks and binds the `inputs`, of which there is one for each read.
    pub(super) fn bind<'a>(
        &self,
        packing: Packing,
        inputs: impl Iterator<Item = &'a [u8]>,
        shard_len: usize,
    ) -> Result<Binding<'a>> {
        let len = self.lengths.sub_chunk_len(shard_len)?;
        let mut binding = self.lengths.binding(len);
        let mut reads = self.reads().iter().zip(inputs).enumerate().peekable();
        for used in self.schedule().inputs() {
            let is_its_read = |(_, (read, _)): &(_, (&Read, _))| read.fetched.shard == used.shard;
            let Some((index, (read, input))) = reads.next_if(is_its_read) else {
                // The shard ends before anything that is needed of it.
                binding.read(&[], in_whole_shard(used, len));
                continue;
            };
            match packing {
                Packing::Whole => {
                    check_len(
                        "inputs",
                        index,
                        self.lengths.of(used.shard, shard_len),
                        input.len(),
                    )?;
                    binding.read(input, in_whole_shard(used, len));
                }
                Packing::Joined => {
                    check_len("inputs", index, read.bytes(len), input.len())?;
                    let mut joined = Joined::new(&read.fetched.runs);
                    let place = |run: &Range<usize>| Placement {
                        offset: joined.offset(run.start) * len,
                        count: run.len(),
                    };
                    binding.read(input, used.runs.iter().map(place));
                }
            }
        }
        Ok(binding)
    }

    /// Checks the `outputs` and writes the wanted shards to them. On success, they are initialised.
    pub(super) fn fill(
        &self,
        binding: Binding<'_>,
        shard_len: usize,
        outputs: &mut [Space<'_>],
    ) -> Result<()> {
        let schedule = self.schedule();
        for (index, (output, written)) in outputs.iter().zip(schedule.outputs()).enumerate() {
            check_len("outputs", index, self.lengths.of(written.shard, shard_len), output.len())?;
        }
        binding.fill(schedule, self.settings, outputs);
        Ok(())
    }
}

/// A summary, such as "gets 1 shard from 3.25 shards' worth in 13 ranges of 13 shards".
impl fmt::Display for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Unless the lengths are fixed, every shard length gives the same ratio.
        let sub_chunks = self.lengths.params.sub_chunks();
        let shard_len = self.lengths.shard_len_or(sub_chunks);
        let bytes: usize = self.reads().iter().map(|read| read.bytes(shard_len / sub_chunks)).sum();
        formatter.pad(&format!(
            "gets {} from {:.2} shards' worth in {} of {}",
            counted(self.schedule().outputs().len(), "shard"),
            bytes as f64 / shard_len.max(1) as f64,
            counted(self.range_count(), "range"),
            counted(self.reads().len(), "shard"),
        ))
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let index = |output: &SubChunks| output.shard.index();
        let wanted: Vec<_> = self.schedule().outputs().iter().map(index).collect();
        let read: Vec<_> = self.reads().iter().map(Read::shard).collect();
        write!(formatter, "Plan({}: {wanted:?} from {read:?})", self.lengths.params)
    }
}
