//! smalld, and its kernel alone.

use smalld::{Code, Family, Kernel, Plan, PlanOptions};
use smalld_field::Matrix;

use super::{Codec, Job, Reads, Shape};
use crate::{contender::Operation, shape::Pattern};

pub struct Smalld {
    code: Code,
    decodes: Vec<Plan>,
    all_survivors: bool,
    repair: Plan,
}

impl Smalld {
    pub fn new(shape: Shape, family: Family, kernel: Kernel, all_survivors: bool) -> Self {
        let code = Code::builder(shape.params(family)).kernel(kernel).build().unwrap();
        let decode = |Pattern { lost, survivors }| {
            let given = if all_survivors { &survivors } else { &survivors[..shape.data] };
            code.plan_with(&lost, given, &PlanOptions::new().in_memory()).unwrap()
        };
        let decodes = shape.decodes().into_iter().map(decode).collect();
        let repair = code.plan(&[0], &shape.losing([0]).survivors).unwrap();
        Self { code, decodes, all_survivors, repair }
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
            Operation::Decode => {
                self.decodes[job.pattern].run_on_shards(&job.inputs.each(), &mut job.outputs)
            }
            Operation::Repair => self.repair.run(&job.inputs.each(), &mut job.outputs),
        }
        .unwrap();
        job.report_outputs(sink);
    }

    fn uses_all_survivors(&self) -> bool {
        self.all_survivors
    }
}

/// Reed-Solomon as a dense product, with the very matrices that ISA-L gets.
pub struct Bare {
    shape: Shape,
    kernel: Kernel,
    matrices: Vec<Matrix>,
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
            .dot(&self.matrices[job.matrix()], &job.inputs.each(), &mut job.outputs)
            .unwrap();
        job.report_outputs(sink);
    }
}
