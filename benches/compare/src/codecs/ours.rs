//! smalld, and its kernel alone.

use smalld::{Code, Family, Kernel, Plan};
use smalld_field::Matrix;

use super::{Codec, Job, Reads, Shape};
use crate::contender::Operation;

pub struct Smalld {
    code: Code,
    decode: Plan,
    repair: Plan,
}

impl Smalld {
    pub fn new(shape: Shape, family: Family, kernel: Kernel) -> Self {
        let code = Code::builder(shape.params(family)).kernel(kernel).build().unwrap();
        let shards: Vec<_> = (0..shape.data + shape.parity).collect();
        let plan = |lost| code.plan(&shards[..lost], &shards[lost..]).unwrap();
        Self { decode: plan(shape.parity), repair: plan(1), code }
    }
}

impl Codec for Smalld {
    fn repair_reads(&self, shard_len: usize) -> Reads {
        let reads = self.repair.reads().iter();
        reads.map(|read| (read.shard(), read.byte_ranges(shard_len).unwrap().collect())).collect()
    }

    fn run(&mut self, job: &mut Job<'_>, sink: &mut dyn FnMut(&[u8])) {
        match job.operation {
            Operation::Encode => self.code.encode(&job.inputs.each(), &mut job.outputs),
            Operation::Decode => self.decode.run(&job.inputs.each(), &mut job.outputs),
            Operation::Repair => self.repair.run(&job.inputs.each(), &mut job.outputs),
        }
        .unwrap();
        job.report_outputs(sink);
    }
}

/// Reed-Solomon as a dense product, with the very matrices that ISA-L gets.
pub struct Bare {
    shape: Shape,
    kernel: Kernel,
    matrices: [Matrix; 3],
}

impl Bare {
    pub fn new(shape: Shape, kernel: Kernel) -> Self {
        Self { shape, kernel, matrices: shape.cauchy_matrices() }
    }
}

impl Codec for Bare {
    fn repair_reads(&self, shard_len: usize) -> Reads {
        self.shape.whole_shards(shard_len)
    }

    fn run(&mut self, job: &mut Job<'_>, sink: &mut dyn FnMut(&[u8])) {
        self.kernel
            .dot(&self.matrices[job.operation as usize], &job.inputs.each(), &mut job.outputs)
            .unwrap();
        job.report_outputs(sink);
    }
}
