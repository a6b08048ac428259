//! Finds out whether the inputs are cached, by timing a few reads.
//!
//! Only timing tells a stripe that the caller has just written from one that a device has written.
//! The stripe's size does not, since a core's share of the last-level cache depends on other cores.
//!
//! The guess matters. On Zen 4, taking a cached stripe for one in memory costs a quarter of the
//! speed, and taking a stripe in memory for a cached one costs more than half.

use std::{
    array,
    hint::black_box,
    time::{Duration, Instant},
};

use smalld_field::raw::BEYOND_CACHE;

use super::rows::{Buffers, Span};

/// A read that takes longer came from memory. The limit follows from DRAM, which is about as slow
/// under every CPU: 70 ns or more. On Zen 4 a read takes 13 ns from the last-level cache, and 125 from memory.
const CACHED_READ: Duration = Duration::from_nanos(50);

/// How many inputs a small run samples, and how many a large one can afford to.
const FEW_SAMPLES: usize = 4;
const MANY_SAMPLES: usize = 8;

/// Flipping this bit of an address gives another in the same page, on any system, and too far away
/// to be fetched along with it.
const HALF_A_PAGE: usize = 2048;

/// Two bytes that lie within an input of some [`Buffers`].
#[derive(Clone, Copy)]
struct Sample {
    byte: *const u8,
    /// In the same page, if the input has one there that is far enough away.
    neighbour: Option<*const u8>,
}

impl Buffers<'_> {
    /// Whether the inputs answer as fast as a cache does.
    pub fn inputs_are_cached(&self) -> bool {
        // WebAssembly may have no clock, and has no prefetch to lose.
        if cfg!(target_family = "wasm") || self.inputs().is_empty() || self.width() == 0 {
            return true;
        }
        if self.bytes() > BEYOND_CACHE {
            return self.nearly_all_samples_are_cached();
        }
        let bytes: [_; FEW_SAMPLES] = array::from_fn(|index| self.sample(index, FEW_SAMPLES).byte);
        // SAFETY: they lie within the inputs, which are borrowed.
        unsafe { are_cached(&bytes) }
    }

    /// A large stripe may be cached in part, and then runs faster with prefetching. So each sample
    /// is timed alone. One slow sample is allowed, since an interrupt can delay any read.
    fn nearly_all_samples_are_cached(&self) -> bool {
        let mut misses = 0;
        for index in 0..MANY_SAMPLES {
            let Sample { byte, neighbour } = self.sample(index, MANY_SAMPLES);
            // The stripe has more pages than the TLB holds, and a TLB miss can take as long as a read
            // from memory. Reading the neighbour takes that miss before the clock starts.
            if let Some(neighbour) = neighbour {
                // SAFETY: it lies within an input, which is borrowed.
                unsafe { neighbour.read_volatile() };
            }
            // SAFETY: it lies within an input, which is borrowed.
            if !unsafe { are_cached(&[byte]) } {
                misses += 1;
            }
            if misses > 1 {
                return false;
            }
        }
        true
    }

    /// The middle of one of `samples` inputs that are evenly spread. There must be an input, and it
    /// must have bytes.
    fn sample(&self, index: usize, samples: usize) -> Sample {
        let inputs = self.inputs();
        let Span { first, count } = inputs[inputs.len() * (2 * index + 1) / (2 * samples)];
        let first = first.cast_const();
        let span = first..first.wrapping_add(self.span_len(count).expect("it has been bound"));

        let byte = first.wrapping_add(count / 2 * self.stride() + self.width() / 2);
        let neighbour = byte.map_addr(|address| address ^ HALF_A_PAGE);
        Sample { byte, neighbour: span.contains(&neighbour).then_some(neighbour) }
    }
}

/// Reads each of `bytes` only when the previous one has arrived.
///
/// # Safety
///
/// They are initialised, and nothing writes them.
unsafe fn are_cached(bytes: &[*const u8]) -> bool {
    // Reading the clock takes from 20 ns to a microsecond, by system, so that is timed as well.
    let before_start = Instant::now();
    let start = Instant::now();
    let mut previous = 0;
    for byte in bytes {
        // Always zero, but the CPU has to wait for the previous byte to know.
        let wait = black_box(usize::from(previous)) >> u8::BITS;
        // SAFETY: the caller vouches for it.
        previous = unsafe { byte.add(wait).read_volatile() };
    }
    // A fuzz input must take the same path each time it is replayed, so its bytes decide.
    if cfg!(fuzzing) {
        return previous % 4 != 0;
    }
    let reads = start.elapsed().saturating_sub(start - before_start);
    reads < CACHED_READ * bytes.len() as u32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::execute::{Placement, Space};

    #[repr(align(4096))]
    struct Pages([u8; 8192]);

    /// The offsets of four samples and their neighbours, among `spans` spans of `count` rows. The
    /// rows have 4 bytes, and are 10 apart.
    fn sampled(spans: usize, count: usize) -> [(usize, Option<usize>); 4] {
        let input = Pages([0; _]);
        let mut output = [0; 100];
        let mut buffers = Buffers::new(4, 10);
        buffers.read(&input.0, (0..spans).map(|span| Placement { offset: 100 * span, count }));
        buffers.write(Space::Bytes(&mut output), [Placement { offset: 0, count: 1 }]);
        let offset = |byte: *const u8| byte.addr() - input.0.as_ptr().addr();
        let samples = array::from_fn(|index| buffers.sample(index, 4));
        samples.map(|sample| (offset(sample.byte), sample.neighbour.map(offset)))
    }

    #[test]
    fn samples_are_spread_over_the_inputs() {
        assert_eq!(sampled(8, 7), [132, 332, 532, 732].map(|byte| (byte, None)));
        assert_eq!(sampled(1, 7), [(32, None); 4]);
    }

    #[test]
    fn a_neighbour_stays_within_its_span() {
        assert_eq!(sampled(1, 500), [(2502, Some(2502 - 2048)); 4]);
        assert_eq!(sampled(1, 400), [(2002, None); 4]);
    }

    #[test]
    fn nothing_is_read_where_there_is_nothing() {
        let mut empty_rows = Buffers::new(0, 10);
        empty_rows.read(&[], [Placement { offset: 0, count: 1 }]);
        assert!(empty_rows.inputs_are_cached());
        assert!(Buffers::new(4, 10).inputs_are_cached());
    }
}
