//! The calls that take and give a whole payload, and the least that they could cost.

use super::{calls::Smalld, smalld::Code};
use crate::{
    codecs::interface::{Codec, Input, Job, Sink},
    shape::{Operation, Shape, Task},
};

/// `encode_payload` and `decode_payload`, which allocate their results.
pub struct Payloads {
    shape: Shape,
    code: Code,
}

impl Payloads {
    pub fn new(shape: Shape, code: Code) -> Self {
        Self { shape, code }
    }
}

impl Codec for Payloads {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn inputs(&self, task: &Task, shard_len: usize) -> Vec<Input> {
        let shards = &task.survivors[..self.shape.data()];
        match task.operation {
            Operation::Encode => vec![Input::joined(shards, shard_len)],
            _ => Input::each(shards, shard_len),
        }
    }

    fn output_count(&self, _: &Task) -> usize {
        0
    }

    fn run(&mut self, job: &mut Job<'_>, sink: Sink<'_>) {
        if job.task.operation == Operation::Encode {
            let shards = self.code.encode_payload(job.inputs[0]).unwrap();
            shards[self.shape.data()..].iter().for_each(|parity| sink(parity));
        } else {
            let len = self.shape.data() * job.inputs[0].len();
            let survivors = job.task.survivors.iter().copied().zip(&job.inputs);
            sink(&self.code.decode_payload(survivors, len).unwrap());
        }
    }

    fn expected(&self, task: &Task, stripe: &[Vec<u8>]) -> Option<Vec<Vec<u8>>> {
        let (data, parity) = stripe.split_at(self.shape.data());
        Some(if task.operation == Operation::Encode { parity.into() } else { vec![data.concat()] })
    }
}

/// The codec into buffers that exist, and one copy of the data shards into a new vector. With no
/// shard lost, that is just joining them.
pub struct CodecAndCopy(Smalld);

impl CodecAndCopy {
    pub fn new(calls: Smalld) -> Self {
        Self(calls)
    }
}

impl Codec for CodecAndCopy {
    fn shape(&self) -> Shape {
        self.0.shape()
    }

    fn run(&mut self, job: &mut Job<'_>, sink: Sink<'_>) {
        if !job.task.lost.is_empty() {
            self.0.run(job, sink);
        }
        let stripe = job.stripe();
        let data = stripe[..self.shape().data()].iter().map(|(shard, _)| &**shard);
        sink(&Vec::from_iter(data).concat());
    }

    fn expected(&self, task: &Task, stripe: &[Vec<u8>]) -> Option<Vec<Vec<u8>>> {
        let mut results = self.0.expected(task, stripe)?;
        results.push(stripe[..self.shape().data()].concat());
        Some(results)
    }
}
