//! smalld, and its kernel alone.

use super::{
    smalld::{Code, Kernel, Plan, PlanOptions},
    smalld_field::{Gf, Matrix},
};
use crate::{
    codecs::interface::{Codec, Input, Job, Sink},
    shape::{Operation, Shape, Task},
};

/// With its plans made ahead.
pub struct Smalld {
    shape: Shape,
    pub(super) code: Code,
    /// By task.
    plans: Vec<Plan>,
}

impl Smalld {
    /// A decode is given up to `most_survivors`.
    pub fn new(shape: Shape, code: Code, most_survivors: usize) -> Self {
        let plan = |Task { operation, lost, mut survivors, .. }| {
            if operation == Operation::Repair {
                return code.plan(&lost, &survivors).unwrap();
            }
            survivors.truncate(most_survivors);
            code.plan_with(&lost, &survivors, &PlanOptions::new().in_memory()).unwrap()
        };
        let plans = shape.tasks().into_iter().map(plan).collect();
        Self { shape, code, plans }
    }
}

impl Codec for Smalld {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn inputs(&self, task: &Task, shard_len: usize) -> Vec<Input> {
        let reads = task.prepared(&self.plans).reads().iter();
        match task.operation {
            Operation::Encode | Operation::Checksum => {
                Input::each(&task.survivors[..self.shape.data()], shard_len)
            }
            Operation::Decode => {
                Input::each(&Vec::from_iter(reads.map(|read| read.shard())), shard_len)
            }
            Operation::Repair => reads
                .map(|read| Input::ranges(read.shard(), read.byte_ranges(shard_len).unwrap()))
                .collect(),
        }
    }

    fn run(&mut self, job: &mut Job<'_>, sink: Sink<'_>) {
        let plan = job.task.prepared(&self.plans);
        match job.task.operation {
            Operation::Encode => self.code.encode(&job.inputs, &mut job.outputs),
            Operation::Repair => plan.run(&job.inputs, &mut job.outputs),
            _ => plan.run_on_shards(&job.inputs, &mut job.outputs),
        }
        .unwrap();
        job.report_outputs(sink);
    }
}

/// Plans within each call, for losses that it has not seen before.
pub struct Reconstruct {
    shape: Shape,
    code: Code,
}

impl Reconstruct {
    pub fn new(shape: Shape, code: Code) -> Self {
        Self { shape, code }
    }
}

impl Codec for Reconstruct {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn run(&mut self, job: &mut Job<'_>, sink: Sink<'_>) {
        if job.task.operation == Operation::Encode {
            self.code.encode(&job.inputs, &mut job.outputs).unwrap();
        } else {
            let survivors = job.task.survivors.iter().copied().zip(&job.inputs);
            self.code.rebuild_into(survivors, &job.task.lost, &mut job.outputs).unwrap();
        }
        job.report_outputs(sink);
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
        // A release has a matrix type of its own.
        let matrices = shape.cauchy_matrices().into_iter().map(|matrix| {
            Matrix::from_fn(matrix.rows(), matrix.columns(), |row, column| {
                Gf(matrix[(row, column)].0)
            })
        });
        Self { shape, kernel, matrices: matrices.collect() }
    }
}

impl Codec for Bare {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn run(&mut self, job: &mut Job<'_>, sink: Sink<'_>) {
        let matrix = job.task.prepared(&self.matrices);
        self.kernel.dot(matrix, &job.inputs, &mut job.outputs).unwrap();
        job.report_outputs(sink);
    }
}
