//! A fingerprint for each sub-chunk, and an encode that gives those of the whole stripe as well.

use super::{calls::Smalld, smalld::Code};
use crate::{
    codecs::interface::{Codec, Job, Sink},
    shape::{Operation, Shape, Task},
};

/// smalld, whose parity's fingerprints come from encoding the data's.
pub struct WithFingerprints(Smalld);

impl WithFingerprints {
    pub fn new(calls: Smalld) -> Self {
        Self(calls)
    }
}

impl Codec for WithFingerprints {
    fn shape(&self) -> Shape {
        self.0.shape()
    }

    fn run(&mut self, job: &mut Job<'_>, sink: Sink<'_>) {
        let is_encode = job.task.operation == Operation::Encode;
        if is_encode {
            self.0.run(job, sink);
        }
        let code = &self.0.code;
        let data = Vec::from_iter(job.inputs.iter().map(|shard| code.fingerprint(shard).unwrap()));
        data.iter().for_each(|fingerprint| sink(fingerprint));
        if is_encode {
            let mut parity = vec![vec![0; data[0].len()]; job.outputs.len()];
            code.encode(&data, &mut parity).unwrap();
            parity.iter().for_each(|fingerprint| sink(fingerprint));
        }
    }

    /// By the portable kernel, and from the parity itself.
    fn expected(&self, task: &Task, stripe: &[Vec<u8>]) -> Option<Vec<Vec<u8>>> {
        let portable = Code::builder(self.0.code.params()).kernel("scalar".parse().unwrap());
        let portable = portable.build().unwrap();
        let shards = &stripe[..self.shape().data() + task.lost.len()];
        let mut results = self.0.expected(task, stripe)?;
        results.extend(shards.iter().map(|shard| portable.fingerprint(shard).unwrap()));
        Some(results)
    }
}
