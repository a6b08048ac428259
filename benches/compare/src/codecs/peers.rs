//! The peers that are written in Rust.

use clay_codes::ClayCode;
use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};
use tape_reed_solomon::{PreparedDecoder, ReedSolomon};

use super::{Codec, Job, List, Reads, Shape};
use crate::contender::Operation;

/// Its API makes it copy the data: into `k` more chunks on encode, and into one vector on decode.
pub struct ClayCodes {
    shape: Shape,
    code: ClayCode,
    reads: Reads,
    shard_len: usize,
}

impl ClayCodes {
    pub fn new(shape: Shape, shard_len: usize) -> Self {
        let code = ClayCode::new(shape.data, shape.parity, shape.helpers).unwrap();
        let survivors: Vec<_> = (1..shape.data + shape.parity).collect();
        let len = shard_len / shape.sub_chunks();
        let ranges =
            |planes: Vec<usize>| planes.iter().map(|at| at * len..(at + 1) * len).collect();
        let reads = code.minimum_to_repair(0, &survivors).unwrap().into_iter();
        let reads = reads.map(|(shard, planes)| (shard, ranges(planes))).collect();
        Self { shape, code, reads, shard_len }
    }
}

impl Codec for ClayCodes {
    fn repair_reads(&self, _: usize) -> Reads {
        self.reads.clone()
    }

    fn run(&mut self, job: &mut Job<'_>, sink: &mut dyn FnMut(&[u8])) {
        let Shape { data, parity, .. } = self.shape;
        let mut slots: List<Option<&[u8]>> = (0..data + parity).map(|_| None).collect();
        match job.operation {
            Operation::Encode => {
                self.code.encode_into(job.inputs.joined(), &mut job.outputs).unwrap();
                job.outputs[data..].iter().for_each(|shard| sink(shard));
            }
            Operation::Decode => {
                let lost = parity.min(data);
                (lost..).zip(job.inputs.each()).for_each(|(at, shard)| slots[at] = Some(shard));
                let content = self.code.decode_rows(&slots).unwrap();
                content.chunks(self.shard_len).take(lost).for_each(sink);
            }
            Operation::Repair => {
                let helpers = self.reads.iter().zip(job.inputs.each());
                helpers.for_each(|((at, _), part)| slots[*at] = Some(part));
                sink(&self.code.repair_rows(0, &slots, self.shard_len).unwrap());
            }
        }
    }

    fn output_buffers(&self, shape: Shape) -> usize {
        shape.data + shape.parity
    }
}

pub struct Tape {
    shape: Shape,
    code: ReedSolomon,
    decode: PreparedDecoder,
    repair: PreparedDecoder,
}

impl Tape {
    pub fn new(shape: Shape) -> Self {
        let code = ReedSolomon::new(shape.data, shape.parity).unwrap();
        let prepare = |lost| {
            let is_present = |shard| (lost..lost + shape.data).contains(&shard);
            code.prepare_decode(&(0..shape.data + shape.parity).map(is_present).collect::<Vec<_>>())
        };
        Self { shape, decode: prepare(shape.parity).unwrap(), repair: prepare(1).unwrap(), code }
    }
}

impl Codec for Tape {
    fn repair_reads(&self, shard_len: usize) -> Reads {
        self.shape.whole_shards(shard_len)
    }

    fn run(&mut self, job: &mut Job<'_>, sink: &mut dyn FnMut(&[u8])) {
        if job.operation == Operation::Encode {
            self.code.encode_sep(&job.inputs.each(), &mut job.outputs).unwrap();
        } else {
            let mut shards: List<_> = job.outputs.iter_mut().map(|it| (&mut **it, false)).collect();
            shards.extend(job.inputs.each().into_iter().map(|shard| (shard, true)));
            shards
                .extend((shards.len()..self.code.total_shard_count()).map(|_| Default::default()));
            let decoder =
                if job.operation == Operation::Decode { &self.decode } else { &self.repair };
            decoder.reconstruct_data(&mut shards).unwrap();
        }
        job.report_outputs(sink);
    }
}

/// Its API copies the inputs into a work area, which is reused from call to call.
pub struct Simd {
    shape: Shape,
    encoder: ReedSolomonEncoder,
    decoder: ReedSolomonDecoder,
}

impl Simd {
    pub fn new(shape: Shape, shard_len: usize) -> Self {
        let encoder = ReedSolomonEncoder::new(shape.data, shape.parity, shard_len).unwrap();
        let decoder = ReedSolomonDecoder::new(shape.data, shape.parity, shard_len).unwrap();
        Self { shape, encoder, decoder }
    }
}

impl Codec for Simd {
    fn repair_reads(&self, shard_len: usize) -> Reads {
        self.shape.whole_shards(shard_len)
    }

    fn run(&mut self, job: &mut Job<'_>, sink: &mut dyn FnMut(&[u8])) {
        let inputs = job.inputs.each();
        if job.operation == Operation::Encode {
            inputs.iter().for_each(|shard| self.encoder.add_original_shard(shard).unwrap());
            return self.encoder.encode().unwrap().recovery_iter().for_each(sink);
        }
        for (index, shard) in (job.outputs.len()..).zip(&inputs) {
            match index.checked_sub(self.shape.data) {
                None => self.decoder.add_original_shard(index, shard).unwrap(),
                Some(index) => self.decoder.add_recovery_shard(index, shard).unwrap(),
            }
        }
        self.decoder.decode().unwrap().restored_original_iter().for_each(|(_, shard)| sink(shard));
    }
}
