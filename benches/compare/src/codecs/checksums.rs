//! ISA-L with CRC32C checksums, which is the peer of smalld's fingerprints.

use super::{
    interface::{Codec, Job, Sink},
    isa_l::{IsaL, crc32c, portable_crc32c},
};
use crate::shape::{Operation, Shape, Task};

/// ISA-L. Its encode takes one CRC32C for each whole shard.
pub struct WithCrcs(IsaL);

impl WithCrcs {
    pub fn new(shape: Shape) -> Self {
        Self(IsaL::new(shape, None))
    }

    /// The bytes under one CRC.
    fn covered_len(&self, task: &Task, shard_len: usize) -> usize {
        match task.operation {
            Operation::Encode => shard_len,
            _ => shard_len / self.shape().params.sub_chunks(),
        }
    }
}

impl Codec for WithCrcs {
    fn shape(&self) -> Shape {
        self.0.shape()
    }

    fn run(&mut self, job: &mut Job<'_>, sink: Sink<'_>) {
        if job.task.operation == Operation::Encode {
            self.0.run(job, sink);
        }
        let len = self.covered_len(&job.task, job.inputs[0].len());
        for shard in job.inputs.iter().chain(&job.outputs) {
            shard.chunks(len).for_each(|bytes| sink(&crc32c(bytes).to_le_bytes()));
        }
    }

    fn expected(&self, task: &Task, stripe: &[Vec<u8>]) -> Option<Vec<Vec<u8>>> {
        let len = self.covered_len(task, stripe[0].len());
        let mut results = self.0.expected(task, stripe)?;
        for shard in &stripe[..self.shape().data() + task.lost.len()] {
            results.extend(shard.chunks(len).map(|it| portable_crc32c(it).to_le_bytes().to_vec()));
        }
        Some(results)
    }
}
