//! One codec in one workload, timed and checked.

use std::{
    hint::black_box,
    time::{Duration, Instant},
};

use fastrand::Rng;

use crate::{
    codecs::{Codec, Job, crc32c},
    memory::Memory,
    shape::{Losses, Operation, Shape, Task},
    workload::{Access, Workload},
};

/// A timing ends after so many bytes of stripes, or for a slow codec after so long. Short timings
/// put rivals close together in time.
const TIMED_BYTES: usize = 64 << 20;
const TIMED_SPAN: Duration = Duration::from_millis(15);

/// Untimed calls, which wake the pool and warm the plan and, for a reused stripe, the caches.
const WARM_UP_CALLS: usize = 2;

/// How many unforeseen losses are checked.
const CHECKED_LOSSES: usize = 8;

/// In data bytes per second; for a repair, in rebuilt bytes per second.
#[derive(Clone, Copy, Default)]
pub struct Speeds {
    /// Of the calls to the codec alone.
    pub call: f64,
    /// Of the whole loop of a [warm](Access::Warm) workload.
    pub whole_loop: f64,
}

pub struct Contender {
    codec: Box<dyn Codec>,
    shape: Shape,
    workload: Workload,
    shard_len: usize,
    calls: Vec<Call>,
    calls_made: usize,
    /// Draws unforeseen losses, the same for every contender.
    rng: Rng,
    /// What a warm workload fills each input from, as if it were a socket's buffer.
    source: Vec<u8>,
}

/// A task, with the lengths of the buffers that the codec takes for it.
#[derive(Clone)]
struct Call {
    task: Task,
    input_lens: Vec<usize>,
    output_lens: Vec<usize>,
}

impl Contender {
    pub fn new(codec: Box<dyn Codec>, shape: Shape, workload: Workload) -> Self {
        let mut contender = Self {
            codec,
            shape,
            workload,
            shard_len: workload.shard_len(shape),
            calls: Vec::new(),
            calls_made: 0,
            rng: Rng::with_seed(1),
            source: Vec::new(),
        };
        contender.calls = shape.tasks().into_iter().map(|task| contender.call(task)).collect();
        contender
    }

    pub fn time(&mut self, operation: Operation, memory: &mut Memory) -> Speeds {
        let most_calls = TIMED_BYTES.div_ceil(self.shape.total() * self.shard_len);
        let mut clock = Clock::new(most_calls);
        while clock.is_running() {
            let call = self.next_call(operation);
            let mut job = self.job(&call, memory);
            clock.add(self.time_call(&mut job));
            while self.workload.access != Access::Streaming && clock.is_running() {
                job.task = self.next_call(operation).task;
                clock.add(self.time_call(&mut job));
            }
        }
        let shards = if operation == Operation::Repair { 1 } else { self.shape.data() };
        clock.speeds(shards * self.workload.counted_len.unwrap_or(self.shard_len))
    }

    fn time_call(&mut self, job: &mut Job<'_>) -> Lap {
        let is_warm = self.workload.access == Access::Warm;
        let loop_start = Instant::now();
        if is_warm {
            for input in &mut job.inputs {
                self.source.resize(self.source.len().max(input.len()), 0x5a);
                input.copy_from_slice(&self.source[..input.len()]);
            }
        }
        let call_start = Instant::now();
        self.codec.run(job, &mut |result| _ = black_box(result));
        let call = call_start.elapsed();
        if is_warm {
            for buffer in job.inputs.iter().chain(&job.outputs) {
                black_box(crc32c(buffer));
            }
        }
        Lap { call, whole_loop: loop_start.elapsed() }
    }

    /// Runs each task of `operations` on a real stripe, into dirty buffers, and compares the results
    /// with what the codec should give. The stripe's parity is the codec's own, and is proven by the
    /// decode, which needs it.
    pub fn check(&mut self, operations: &[Operation], memory: &mut Memory) {
        let mut stripe = vec![vec![0; self.shard_len]; self.shape.data()];
        stripe.iter_mut().for_each(|shard| self.rng.fill(shard));
        let parity = self.results(&self.calls[0].clone(), &stripe, memory);
        stripe.extend(parity.into_iter().take(self.shape.parity()));

        let mut calls = self.calls.clone();
        if self.shape.losses == Losses::Unforeseen {
            calls.extend((0..CHECKED_LOSSES).map(|_| self.next_call(Operation::Decode)));
        }
        calls.retain(|call| operations.contains(&call.task.operation));
        for call in calls {
            if let Some(expected) = self.codec.expected(&call.task, &stripe) {
                let Task { operation, lost, .. } = &call.task;
                let is_right = self.results(&call, &stripe, memory) == expected;
                assert!(is_right, "{operation:?} of {lost:?} is wrong at {}", self.shape.params);
            }
        }
    }

    fn results(&mut self, call: &Call, stripe: &[Vec<u8>], memory: &mut Memory) -> Vec<Vec<u8>> {
        let mut job = self.job(call, memory);
        let inputs = self.codec.inputs(&call.task, self.shard_len);
        for (buffer, input) in job.inputs.iter_mut().zip(inputs) {
            buffer.copy_from_slice(&input.gather(stripe));
        }
        job.outputs.iter_mut().for_each(|output| output.fill(0xa5));
        let mut results = Vec::new();
        self.codec.run(&mut job, &mut |result| results.push(result.to_vec()));
        results
    }

    fn next_call(&mut self, operation: Operation) -> Call {
        if operation == Operation::Decode && self.shape.losses == Losses::Unforeseen {
            let task = self.shape.random_decode(self.shape.parity(), &mut self.rng);
            return self.call(task);
        }
        let candidates = self.calls.iter().filter(|call| call.task.operation == operation);
        let candidates = Vec::from_iter(candidates);
        self.calls_made += 1;
        candidates[self.calls_made % candidates.len()].clone()
    }

    fn call(&self, task: Task) -> Call {
        let inputs = self.codec.inputs(&task, self.shard_len);
        Call {
            input_lens: inputs.iter().map(|input| input.len()).collect(),
            output_lens: vec![self.shard_len; self.codec.output_count(&task)],
            task,
        }
    }

    fn job<'a>(&self, call: &Call, memory: &'a mut Memory) -> Job<'a> {
        Job {
            task: call.task.clone(),
            inputs: memory.inputs.take(self.workload, &call.input_lens),
            outputs: memory.outputs.take(self.workload, &call.output_lens),
        }
    }
}

/// The times of one call.
struct Lap {
    call: Duration,
    whole_loop: Duration,
}

/// Adds up the calls of one timing.
struct Clock {
    most_calls: usize,
    /// Those that warm up are among them.
    calls: usize,
    total: Lap,
}

impl Clock {
    fn new(most_calls: usize) -> Self {
        let total = Lap { call: Duration::ZERO, whole_loop: Duration::ZERO };
        Self { most_calls, calls: 0, total }
    }

    fn is_running(&self) -> bool {
        self.calls < WARM_UP_CALLS + self.most_calls && self.total.whole_loop < TIMED_SPAN
    }

    fn add(&mut self, lap: Lap) {
        self.calls += 1;
        if self.calls > WARM_UP_CALLS {
            self.total.call += lap.call;
            self.total.whole_loop += lap.whole_loop;
        }
    }

    fn speeds(&self, bytes_per_call: usize) -> Speeds {
        let bytes = ((self.calls - WARM_UP_CALLS) * bytes_per_call) as f64;
        Speeds {
            call: bytes / self.total.call.as_secs_f64(),
            whole_loop: bytes / self.total.whole_loop.as_secs_f64(),
        }
    }
}
