//! Plans for whole shards.

use std::{fmt, ops::Range, sync::Arc};

use crate::{
    Code, Kernel, Params, PlanOptions,
    cache::Compiled,
    error::{Result, check_count, check_len},
    execute::{Buffers, Placement},
    schedule::SubChunks,
    shards::Shard,
    slices,
    window::{Joined, merge},
};

/// What a [`Plan`] needs from one shard.
#[derive(Clone, Debug)]
pub struct Read {
    params: Params,
    fetched: SubChunks,
}

impl Read {
    pub(crate) fn new(params: Params, fetched: &SubChunks) -> Self {
        Self { params, fetched: fetched.clone() }
    }

    /// The shard's index.
    pub fn shard(&self) -> usize {
        self.fetched.shard.index()
    }

    /// The bytes to fetch from a shard of `shard_len` bytes: ascending, adjacent ranges merged.
    pub fn byte_ranges(
        &self,
        shard_len: usize,
    ) -> Result<impl ExactSizeIterator<Item = Range<usize>> + Clone + fmt::Debug> {
        let len = self.params.sub_chunk_len(shard_len)?;
        let runs = if len == 0 { &[] } else { &self.fetched.runs[..] };
        Ok(runs.iter().map(move |run| run.start * len..run.end * len))
    }
}

/// How to get some shards from others: what to fetch, known before any I/O, and what to compute.
///
/// A plan is immutable, `Send + Sync`, cheap to clone, and valid for every shard length.
#[derive(Clone)]
pub struct Plan {
    params: Params,
    kernel: Kernel,
    compiled: Arc<Compiled>,
    /// The schedule's inputs, with any gaps that are read through.
    reads: Arc<[Read]>,
}

/// How an input buffer holds a shard.
#[derive(Clone, Copy)]
enum Layout {
    Joined,
    Whole,
}

impl Plan {
    /// What to fetch, by ascending shard.
    pub fn reads(&self) -> &[Read] {
        &self.reads
    }

    /// The bytes of all reads, for shards of `shard_len` bytes.
    pub fn bytes_read(&self, shard_len: usize) -> Result<usize> {
        let sub_chunks: usize = self.reads.iter().map(|read| read.fetched.count()).sum();
        Ok(sub_chunks * self.params.sub_chunk_len(shard_len)?)
    }

    /// The ranges of all reads.
    pub fn range_count(&self) -> usize {
        self.reads.iter().map(|read| read.fetched.runs.len()).sum()
    }

    /// The multiplications of one byte that a run takes, for shards of `shard_len` bytes.
    pub fn multiplications(&self, shard_len: usize) -> Result<u64> {
        let columns = self.params.sub_chunk_len(shard_len)? as u64;
        Ok(columns.saturating_mul(self.compiled.schedule.multiplications() as u64))
    }

    /// Overwrites `outputs[i]` with the whole `i`-th wanted shard.
    ///
    /// `inputs[i]` holds the ranges of `reads()[i]`, joined. The outputs give the shard length.
    /// Nothing is copied, and a warm run on one thread does not allocate.
    pub fn run(&self, inputs: &[impl AsRef<[u8]>], outputs: &mut [impl AsMut<[u8]>]) -> Result<()> {
        self.run_named(("inputs", inputs), ("outputs", outputs))
    }

    /// As [`run`](Self::run), but `inputs[i]` is the whole shard of `reads()[i]`, so nothing needs
    /// gathering. Bytes outside the plan's ranges are not looked at and may hold anything.
    pub fn run_on_shards(
        &self,
        inputs: &[impl AsRef<[u8]>],
        outputs: &mut [impl AsMut<[u8]>],
    ) -> Result<()> {
        self.run_as(Layout::Whole, ("inputs", inputs), ("outputs", outputs))
    }

    pub(crate) fn new(code: &Code, compiled: Arc<Compiled>) -> Self {
        Self {
            params: code.params(),
            kernel: code.kernel(),
            reads: compiled.reads.clone(),
            compiled,
        }
    }

    /// The same plan, reading through gaps of up to `gap` sub-chunks.
    pub(crate) fn bridged(mut self, gap: usize) -> Self {
        if gap > 0 {
            let bridge = |Read { params, fetched }: &Read| {
                let runs = merge(fetched.runs.iter().cloned(), gap).into();
                Read { params: *params, fetched: SubChunks { shard: fetched.shard, runs } }
            };
            self.reads = self.reads.iter().map(bridge).collect();
        }
        self
    }

    pub(crate) fn cost(&self, options: &PlanOptions, sub_chunk_len: usize) -> u128 {
        let reads = self.reads.iter().map(|read| &read.fetched);
        reads.map(|read| options.cost(read.shard, &read.runs, sub_chunk_len)).sum()
    }

    /// As [`run`](Self::run), with the names that errors give to the two lists.
    pub(crate) fn run_named(
        &self,
        inputs: (&'static str, &[impl AsRef<[u8]>]),
        outputs: (&'static str, &mut [impl AsMut<[u8]>]),
    ) -> Result<()> {
        self.run_as(Layout::Joined, inputs, outputs)
    }

    /// Runs on a whole stripe. No wanted shard may be among those read.
    pub(crate) fn run_in_place(&self, shards: &mut [impl AsMut<[u8]>]) -> Result<()> {
        let shard_len = slices::first_len(shards);
        let len = self.params.sub_chunk_len(shard_len)?;
        let mut slices =
            slices::exclusive("shards", shards, self.params.total_shards(), |_| shard_len)?;

        let schedule = &self.compiled.schedule;
        let mut take = |shard: Shard| std::mem::take(&mut slices[shard.index()]);
        let mut buffers = Buffers::new(len, len);
        for input in schedule.inputs() {
            buffers.read(take(input.shard), in_whole_shard(input, len));
        }
        for output in schedule.outputs() {
            buffers.write(take(output.shard), in_whole_shard(output, len));
        }
        buffers.run(schedule, self.kernel);
        Ok(())
    }

    fn run_as(
        &self,
        layout: Layout,
        (input_name, inputs): (&'static str, &[impl AsRef<[u8]>]),
        (output_name, outputs): (&'static str, &mut [impl AsMut<[u8]>]),
    ) -> Result<()> {
        let schedule = &self.compiled.schedule;
        check_count(input_name, self.reads.len(), inputs.len())?;
        check_count(output_name, schedule.outputs().len(), outputs.len())?;
        let shard_len = slices::first_len(outputs);
        let len = self.params.sub_chunk_len(shard_len)?;

        let mut buffers = Buffers::new(len, len);
        for (index, (input, used)) in inputs.iter().zip(schedule.inputs()).enumerate() {
            let (input, fetched) = (input.as_ref(), &self.reads[index].fetched);
            match layout {
                Layout::Whole => {
                    check_len(input_name, index, shard_len, input.len())?;
                    buffers.read(input, in_whole_shard(used, len));
                }
                Layout::Joined => {
                    check_len(input_name, index, fetched.count() * len, input.len())?;
                    let mut joined = Joined::new(&fetched.runs);
                    let place = |run: &Range<usize>| Placement {
                        offset: joined.offset(run.start) * len,
                        count: run.len(),
                    };
                    buffers.read(input, used.runs.iter().map(place));
                }
            }
        }
        for (index, (output, written)) in outputs.iter_mut().zip(schedule.outputs()).enumerate() {
            let output = output.as_mut();
            check_len(output_name, index, shard_len, output.len())?;
            buffers.write(output, in_whole_shard(written, len));
        }
        buffers.run(schedule, self.kernel);
        Ok(())
    }
}

/// Where `sub_chunks` of `len` bytes lie in their whole shard.
pub(crate) fn in_whole_shard(
    sub_chunks: &SubChunks,
    len: usize,
) -> impl Iterator<Item = Placement> {
    sub_chunks.runs.iter().map(move |run| Placement { offset: run.start * len, count: run.len() })
}

impl fmt::Debug for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shards =
            |list: &[SubChunks]| list.iter().map(|it| it.shard.index()).collect::<Vec<_>>();
        let schedule = &self.compiled.schedule;
        let (wanted, read) = (shards(schedule.outputs()), shards(schedule.inputs()));
        write!(formatter, "Plan({}: {wanted:?} from {read:?})", self.params)
    }
}
