//! Each codec behind one interface, on the fastest path that its API offers.

#[allow(unsafe_code)]
mod isa_l;
mod ours;
mod peers;
mod xor;

use std::ops::Range;

pub use self::{
    isa_l::IsaL,
    ours::{Bare, Smalld},
    peers::{ClayCodes, Simd, Tape},
    xor::Xor,
};
use crate::{
    contender::Operation,
    shape::Shape,
    workload::{List, Rows},
};

/// The shards that a repair reads, each with its byte ranges.
pub type Reads = Vec<(usize, Vec<Range<usize>>)>;

impl Shape {
    /// What a Reed-Solomon repair reads.
    fn whole_shards(self, shard_len: usize) -> Reads {
        (1..=self.data).map(|shard| (shard, std::iter::once(0..shard_len).collect())).collect()
    }
}

pub struct Job<'a> {
    pub operation: Operation,
    /// Which of the shape's decodes.
    pub pattern: usize,
    pub inputs: Rows<'a>,
    pub outputs: List<&'a mut [u8]>,
}

impl Job<'_> {
    /// Its place among [`Shape::cauchy_matrices`].
    fn matrix(&self) -> usize {
        match self.operation {
            Operation::Encode => 0,
            Operation::Repair => 1,
            Operation::Decode => 2 + self.pattern,
        }
    }

    fn report_outputs(&self, sink: &mut dyn FnMut(&[u8])) {
        self.outputs.iter().for_each(|output| sink(output));
    }
}

pub trait Codec: Send {
    fn repair_reads(&self, shard_len: usize) -> Reads;

    /// Gives each resulting shard to `sink`, from wherever the codec leaves it.
    fn run(&mut self, job: &mut Job<'_>, sink: &mut dyn FnMut(&[u8]));

    /// The buffers that an encode writes.
    fn output_buffers(&self, shape: Shape) -> usize {
        shape.parity
    }

    /// Whether a decode is given every survivor, and not just the first `k`.
    fn uses_all_survivors(&self) -> bool {
        false
    }

    /// Whether the results mean anything.
    fn is_a_code(&self) -> bool {
        true
    }
}
