//! One codec with stripes of its own, timed and checked.

use std::{hint::black_box, ops::Range, time::Instant};

use crate::{
    codecs::{Codec, Job, Rows, Shape},
    threads::Threads,
};

const CACHE_LINE: usize = 64;
const STREAMING_BYTES: usize = 512 << 20;
/// The stripe bytes that one timing covers. Short timings put rivals close together in time.
const TIMED_BYTES: usize = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    Encode,
    /// Shards `0..r` from the others.
    Decode,
    /// Shard 0.
    Repair,
}

impl Operation {
    pub const ALL: [Self; 3] = [Self::Encode, Self::Decode, Self::Repair];
}

#[derive(Clone, Copy)]
pub struct Workload {
    /// Rounded to sub-chunks of whole cache lines.
    pub nominal_len: usize,
    pub streaming: bool,
    pub threads: Threads,
    /// Added to each sub-chunk's length.
    pub odd_bytes: usize,
    /// Added to each buffer's address.
    pub misalignment: usize,
    /// Between shards. Without it they compete for the same cache sets, which hurts Reed-Solomon.
    pub gap: usize,
}

impl Workload {
    pub fn cached(nominal_len: usize) -> Self {
        let gap = 5 * CACHE_LINE;
        Self {
            nominal_len,
            streaming: false,
            threads: Threads::One,
            odd_bytes: 0,
            misalignment: 0,
            gap,
        }
    }

    pub fn streaming(nominal_len: usize) -> Self {
        Self { streaming: true, ..Self::cached(nominal_len) }
    }

    pub fn on(self, threads: Threads) -> Self {
        Self { threads, ..self }
    }

    pub fn shard_len(&self, shape: Shape) -> usize {
        let sub_chunks = shape.sub_chunks();
        let lines = (self.nominal_len as f64 / (sub_chunks * CACHE_LINE) as f64).round() as usize;
        (lines * CACHE_LINE + self.odd_bytes) * sub_chunks
    }
}

/// The buffers of all stripes.
struct Arena {
    bytes: Vec<u8>,
    start: usize,
    stride: usize,
    len: usize,
    /// Buffers per stripe.
    group: usize,
}

impl Arena {
    fn new(workload: Workload, stripes: usize, group: usize, len: usize) -> Self {
        let stride = len.next_multiple_of(CACHE_LINE) + workload.gap;
        let bytes = vec![0xa5; stripes * group * stride + 2 * CACHE_LINE];
        let start = bytes.as_ptr().align_offset(CACHE_LINE) + workload.misalignment;
        Self { bytes, start, stride, len, group }
    }

    fn part(&mut self, stripe: usize, rows: Range<usize>) -> Rows<'_> {
        let first = self.start + (stripe * self.group + rows.start) * self.stride;
        let bytes = &mut self.bytes[first..][..rows.len() * self.stride];
        Rows { bytes, stride: self.stride, len: self.len }
    }

    fn rows(&mut self, stripe: usize) -> impl Iterator<Item = &mut [u8]> {
        let Rows { bytes, stride, len } = self.part(stripe, 0..self.group);
        bytes.chunks_mut(stride).map(move |row| &mut row[..len])
    }
}

pub struct Contender {
    stripes: Stripes,
    threads: Threads,
    /// Stripes per timing.
    batch: usize,
    next: usize,
}

struct Stripes {
    codec: Box<dyn Codec>,
    shape: Shape,
    count: usize,
    shards: Arena,
    /// What the helpers send for a repair.
    helpers: Arena,
    outputs: Arena,
}

impl Contender {
    pub fn new(codec: Box<dyn Codec>, shape: Shape, workload: Workload) -> Self {
        let (len, total) = (workload.shard_len(shape), shape.data + shape.parity);
        let count = if workload.streaming { STREAMING_BYTES.div_ceil(total * len) } else { 1 };
        let reads = codec.repair_reads(len);
        let sent = reads[0].1.iter().map(|range| range.len()).sum();
        let mut stripes = Stripes {
            shards: Arena::new(workload, count, total, len),
            helpers: Arena::new(workload, count, reads.len(), sent),
            outputs: Arena::new(workload, count, codec.output_buffers(shape), len),
            codec,
            shape,
            count,
        };
        let mut rng = fastrand::Rng::with_seed(1);
        for stripe in 0..count {
            stripes.shards.rows(stripe).take(shape.data).for_each(|shard| rng.fill(shard));
            let mut parity = Vec::new();
            let encode =
                || stripes.run(Operation::Encode, stripe, &mut |it| parity.push(it.to_vec()));
            Threads::One.run(encode);
            for (shard, parity) in stripes.shards.rows(stripe).skip(shape.data).zip(parity) {
                shard.copy_from_slice(&parity);
            }
            let shards: Vec<_> = stripes.shards.rows(stripe).collect();
            for (buffer, (shard, ranges)) in stripes.helpers.rows(stripe).zip(&reads) {
                let pieces: Vec<_> =
                    ranges.iter().map(|range| &shards[*shard][range.clone()]).collect();
                buffer.copy_from_slice(&pieces.concat());
            }
        }
        let threads = workload.threads;
        Self { stripes, threads, batch: TIMED_BYTES.div_ceil(total * len), next: 0 }
    }

    /// Data bytes per second; for a repair, rebuilt bytes per second.
    pub fn time(&mut self, operation: Operation) -> f64 {
        let Self { stripes, batch, next, .. } = self;
        let mut run_next = || {
            *next = (*next + 1) % stripes.count;
            stripes.run(operation, *next, &mut |result| _ = black_box(result));
        };
        let seconds = self.threads.run(|| {
            // Wakes the pool and warms the plan and, for a single stripe, the caches.
            run_next();
            let start = Instant::now();
            (0..*batch).for_each(|_| run_next());
            start.elapsed().as_secs_f64()
        });
        let shards = if operation == Operation::Repair { 1 } else { stripes.shape.data };
        (*batch * shards * stripes.shards.len) as f64 / seconds
    }

    /// Runs every stripe into dirty buffers and compares each result with the stored shard. The
    /// stored parity is proven in turn by the decode, which needs all of it.
    pub fn check(&mut self, operation: Operation) {
        let stripes = &mut self.stripes;
        let Shape { data, parity, .. } = stripes.shape;
        let expected = match operation {
            _ if !stripes.codec.is_a_code() => return,
            Operation::Encode => data..data + parity,
            Operation::Decode => 0..parity,
            Operation::Repair => 0..1,
        };
        stripes.outputs.bytes.fill(0xa5);
        self.threads.run(|| {
            for stripe in 0..stripes.count {
                let mut results = Vec::new();
                stripes.run(operation, stripe, &mut |result| results.push(result.to_vec()));
                let stored = stripes.shards.rows(stripe).take(expected.end).skip(expected.start);
                assert!(
                    results.into_iter().eq(stored),
                    "{operation:?} is wrong at {}",
                    stripes.shape
                );
            }
        });
    }
}

impl Stripes {
    fn run(&mut self, operation: Operation, stripe: usize, sink: &mut dyn FnMut(&[u8])) {
        let Shape { data, parity, .. } = self.shape;
        let (inputs, outputs) = match operation {
            Operation::Encode => (self.shards.part(stripe, 0..data), self.outputs.group),
            Operation::Decode => (self.shards.part(stripe, parity..parity + data), parity),
            Operation::Repair => (self.helpers.part(stripe, 0..self.helpers.group), 1),
        };
        let outputs = self.outputs.rows(stripe).take(outputs).collect();
        let mut job = Job { operation, inputs, outputs };
        self.codec.run(&mut job, sink);
    }
}
