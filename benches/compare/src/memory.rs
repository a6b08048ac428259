//! The memory that all contenders share.
//!
//! Pages differ: the system hands out its most fragmented ones first, and those stream up to a fifth
//! slower. So nobody has buffers of their own. Each call takes the next ones from a ring, whose
//! bytes are random and need not be a stripe, since no codec's speed depends on them.

use smalld_field::raw::CACHE_LINE;

use crate::workload::{Access, Workload};

/// What streaming calls go through before they meet a buffer again.
const STREAMING_BYTES: usize = 512 << 20;

/// The buffers of one caller.
#[derive(Default)]
pub struct Memory {
    pub inputs: Ring,
    pub outputs: Ring,
}

#[derive(Default)]
pub struct Ring {
    bytes: Vec<u8>,
    /// Where the last buffers ended.
    cursor: usize,
}

impl Ring {
    /// The next buffers, with these lengths. The ring grows to what `workload` needs.
    pub fn take(&mut self, workload: Workload, lens: &[usize]) -> Vec<&mut [u8]> {
        let stride = |len: usize| len.next_multiple_of(CACHE_LINE) + workload.gap;
        let needed = lens.iter().copied().map(stride).sum::<usize>();
        let least = if workload.access == Access::Streaming { STREAMING_BYTES } else { 0 };
        let slack = workload.alignment + workload.misalignment;
        self.grow_to(least.max(needed) + slack);

        if self.cursor + needed + slack > self.bytes.len() {
            self.cursor = 0;
        }
        self.cursor += self.bytes[self.cursor..].as_ptr().align_offset(workload.alignment);
        let mut free = &mut self.bytes[self.cursor + workload.misalignment..];
        self.cursor += needed;
        lens.iter().map(|&len| &mut free.split_off_mut(..stride(len)).unwrap()[..len]).collect()
    }

    fn grow_to(&mut self, len: usize) {
        let old_len = self.bytes.len();
        if old_len < len {
            self.bytes.resize(len, 0);
            fastrand::Rng::with_seed(old_len as u64).fill(&mut self.bytes[old_len..]);
        }
    }
}
