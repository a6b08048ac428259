//! The machine's limit: the bytes of an MSR operation, moved with nothing but XOR.

use rayon::prelude::*;

use super::{Codec, Job, List, Reads, Shape};

/// Fills the registers of the baseline instruction set.
const BLOCK: usize = 128;

pub struct Xor(pub Shape);

impl Codec for Xor {
    fn repair_reads(&self, shard_len: usize) -> Reads {
        let share = shard_len / (self.0.helpers - self.0.data + 1);
        (1..=self.0.helpers).map(|shard| (shard, std::iter::once(0..share).collect())).collect()
    }

    fn run(&mut self, job: &mut Job<'_>, sink: &mut dyn FnMut(&[u8])) {
        let (len, inputs) = (job.inputs.lens[0], job.inputs.each());
        let share = len.div_ceil(rayon::current_num_threads()).next_multiple_of(BLOCK);
        let mut parts: List<List<&mut [u8]>> =
            (0..len.div_ceil(share)).map(|_| List::new()).collect();
        for output in job.outputs.iter_mut().flat_map(|output| output.chunks_mut(len)) {
            parts
                .iter_mut()
                .zip(output.chunks_mut(share))
                .for_each(|(part, piece)| part.push(piece));
        }
        parts.par_iter_mut().enumerate().for_each(|(part, outputs)| {
            for offset in (0..outputs[0].len() / BLOCK).map(|block| block * BLOCK) {
                let mut sum = [0; BLOCK];
                for input in &inputs {
                    let block = &input[part * share + offset..][..BLOCK];
                    sum.iter_mut().zip(block).for_each(|(sum, byte)| *sum ^= byte);
                }
                outputs
                    .iter_mut()
                    .for_each(|output| output[offset..][..BLOCK].copy_from_slice(&sum));
            }
        });
        drop((parts, inputs));
        job.report_outputs(sink);
    }

    fn is_a_code(&self) -> bool {
        false
    }
}
