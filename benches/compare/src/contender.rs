//! One codec with stripes of its own, timed and checked.

use std::{hint::black_box, time::Instant};

use crate::{
    codecs::{Codec, Job},
    shape::{Pattern, Shape},
    threads::Threads,
    workload::{Arena, Workload},
};

const STREAMING_BYTES: usize = 512 << 20;
/// The stripe bytes that one timing covers. Short timings put rivals close together in time.
const TIMED_BYTES: usize = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    Encode,
    Decode,
    /// Shard 0.
    Repair,
}

impl Operation {
    pub const ALL: [Self; 3] = [Self::Encode, Self::Decode, Self::Repair];
}

pub struct Contender {
    lanes: Vec<Lane>,
    threads: Threads,
}

/// The stripes of one caller.
struct Lane {
    codec: Box<dyn Codec>,
    shape: Shape,
    decodes: Vec<Pattern>,
    count: usize,
    next: usize,
    /// Of the last timing.
    speed: f64,
    shards: Arena,
    /// What the helpers send for a repair.
    helpers: Arena,
    outputs: Arena,
}

impl Contender {
    pub fn new(codec: impl Fn() -> Box<dyn Codec>, shape: Shape, workload: Workload) -> Self {
        let threads = workload.threads;
        let mut lanes: Vec<_> =
            (0..threads.lanes()).map(|_| Lane::new(codec(), shape, workload)).collect();
        Threads::One.run(&mut lanes, Lane::fill);
        Self { lanes, threads }
    }

    /// Data bytes per second; for a repair, rebuilt bytes per second.
    pub fn time(&mut self, operation: Operation) -> f64 {
        self.threads.run(&mut self.lanes, |lane| lane.time(operation));
        self.lanes.iter().map(|lane| lane.speed).sum()
    }

    pub fn check(&mut self, operation: Operation) {
        self.threads.run(&mut self.lanes, |lane| lane.check(operation));
    }
}

impl Lane {
    fn new(codec: Box<dyn Codec>, shape: Shape, workload: Workload) -> Self {
        let (len, total) = (workload.shard_len(shape), shape.data + shape.parity);
        let count = if workload.streaming { STREAMING_BYTES.div_ceil(total * len) } else { 1 };
        let reads = codec.repair_reads(len);
        let sent = reads.iter().map(|(_, ranges)| ranges.iter().map(|range| range.len()).sum());
        Self {
            shards: Arena::new(workload, count, vec![len; total]),
            helpers: Arena::new(workload, count, sent.collect()),
            outputs: Arena::new(workload, count, vec![len; codec.output_buffers(shape)]),
            codec,
            shape,
            decodes: shape.decodes(),
            count,
            next: 0,
            speed: 0.0,
        }
    }

    fn fill(&mut self) {
        let (data, reads) = (self.shape.data, self.codec.repair_reads(self.shards.lens[0]));
        let mut rng = fastrand::Rng::with_seed(1);
        for stripe in 0..self.count {
            self.shards.rows(stripe).take(data).for_each(|shard| rng.fill(shard));
            let mut parity = Vec::new();
            self.run(Operation::Encode, stripe, &mut |it| parity.push(it.to_vec()));
            for (shard, parity) in self.shards.rows(stripe).skip(data).zip(parity) {
                shard.copy_from_slice(&parity);
            }
            let shards: Vec<_> = self.shards.rows(stripe).collect();
            for (buffer, (shard, ranges)) in self.helpers.rows(stripe).zip(&reads) {
                let pieces: Vec<_> =
                    ranges.iter().map(|range| &shards[*shard][range.clone()]).collect();
                buffer.copy_from_slice(&pieces.concat());
            }
        }
    }

    fn time(&mut self, operation: Operation) {
        let len = self.shards.lens[0];
        let batch = TIMED_BYTES.div_ceil(self.shards.lens.len() * len);
        let mut run_next = || {
            self.next = (self.next + 1) % self.count;
            self.run(operation, self.next, &mut |result| _ = black_box(result));
        };
        // Wakes the pool and warms the plan and, for a single stripe, the caches.
        run_next();
        let start = Instant::now();
        (0..batch).for_each(|_| run_next());
        let seconds = start.elapsed().as_secs_f64();
        let shards = if operation == Operation::Repair { 1 } else { self.shape.data };
        self.speed = (batch * shards * len) as f64 / seconds;
    }

    /// Runs every stripe into dirty buffers and compares each result with the stored shard. The
    /// stored parity is proven in turn by the decode, which needs it.
    fn check(&mut self, operation: Operation) {
        let Shape { data, parity, .. } = self.shape;
        self.outputs.bytes.fill(0xa5);
        for stripe in 0..if self.codec.is_a_code() { self.count } else { 0 } {
            let expected = match operation {
                Operation::Encode => (data..data + parity).collect(),
                Operation::Decode => self.decodes[stripe % self.decodes.len()].lost.clone(),
                Operation::Repair => vec![0],
            };
            let mut results = Vec::new();
            self.run(operation, stripe, &mut |result| results.push(result.to_vec()));
            let stored: Vec<_> = self.shards.rows(stripe).collect();
            let expected = expected.iter().map(|&shard| &*stored[shard]);
            assert!(results.iter().eq(expected), "{operation:?} is wrong at {}", self.shape);
        }
    }

    fn run(&mut self, operation: Operation, stripe: usize, sink: &mut dyn FnMut(&[u8])) {
        let (data, pattern) = (self.shape.data, stripe % self.decodes.len());
        let (inputs, outputs) = match operation {
            Operation::Encode => (self.shards.part(stripe, 0..data), self.outputs.lens.len()),
            Operation::Decode => {
                let Pattern { lost, survivors } = &self.decodes[pattern];
                let count = if self.codec.uses_all_survivors() { survivors.len() } else { data };
                let rows = survivors[0]..survivors[count - 1] + 1;
                let skipped = lost.iter().map(|shard| 1 << shard).sum::<u32>() >> rows.start;
                (self.shards.part(stripe, rows).skipping(skipped), lost.len())
            }
            Operation::Repair => (self.helpers.part(stripe, 0..self.helpers.lens.len()), 1),
        };
        let outputs = self.outputs.rows(stripe).take(outputs).collect();
        self.codec.run(&mut Job { operation, pattern, inputs, outputs }, sink);
    }
}
