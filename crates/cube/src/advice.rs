//! Chooses the code and the sub-chunk length for a backend's blocks and objects.

use std::fmt;

use crate::{Code, Error, Family, Layout, Medium, Params, RecoveryOptions, error::Result, sort};

/// The most data that a stripe may hold, unless one block of each shard is already more. It is a
/// little over 64 MiB, since backends round their block lengths up.
const MOST_BUFFERING: u64 = 65 << 20;
/// A choice that buffers less wins if its heal costs at most this much more than the cheapest.
const TOLERANCE: f64 = 1.1;
/// How many of a shard's sub-chunks the price of a degraded read is taken over.
const SAMPLED_SUB_CHUNKS: usize = 4;

/// The code and the sub-chunk length that suit a backend, and what they cost it.
///
/// It takes the cheapest heal of a typical object among the [shortlist](Params::shortlist), with
/// sub-chunks of 1, 2, 4 or more blocks and at most 65 MiB of data in a stripe. Within a tenth of
/// that cost, the least buffering wins. Objects too small to gain get a code without sub-chunks.
///
/// Advice may improve between releases, so store the [`Layout`] with each object. It prints as
/// a phrase with the code, the sub-chunk length, the heal's traffic and the buffering.
///
/// ```
/// use smalld::{Advice, Medium};
///
/// let advice = Advice::new(12, 4, 87_382, 64 << 20, Medium::Ssd)?;
/// assert_eq!(advice.sub_chunk_len(), 87_382);
/// assert!(advice.heal_traffic() < 5.0);
/// # Ok::<(), smalld::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Advice {
    params: Params,
    sub_chunk_len: usize,
    block_len: usize,
    /// Of the typical object, rounded up to whole blocks.
    shard_len: u64,
    medium: Medium,
}

/// What some reads take, as estimates.
#[derive(Clone, Copy)]
struct Reads {
    bytes: f64,
    ranges: f64,
}

impl Advice {
    /// For `data` + `parity` shards on `medium`, with a checksum for each `block_len` bytes of a shard,
    /// and objects of about `object_len` bytes.
    ///
    /// ```
    /// # use smalld::{Advice, Medium};
    /// let advice = Advice::new(12, 4, 87_382, 64 << 20, Medium::Ssd)?;
    /// println!("{advice}");
    ///
    /// let for_small_objects = Advice::new(12, 4, 87_382, 100_000, Medium::Ssd)?;
    /// assert_eq!(for_small_objects.params().sub_chunks(), 1);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If no Small-d code has those counts, or `block_len` is 0 or too large for memory.
    pub fn new(
        data: usize,
        parity: usize,
        block_len: usize,
        object_len: u64,
        medium: Medium,
    ) -> Result<Self> {
        let params = Params::new(Family::SmallD, data, parity, data)?;
        let longest = isize::MAX as usize / params.total_shards();
        if !(1..=longest).contains(&block_len) {
            let cause = format!("block_len is {block_len}, but it must be 1 to {longest} bytes");
            return Err(Error::Layout { cause });
        }
        let blocks = object_len.div_ceil(data as u64).div_ceil(block_len as u64).max(1);
        let shard_len = blocks.saturating_mul(block_len as u64);
        let plain = Self { params, sub_chunk_len: block_len, block_len, shard_len, medium };

        let mut choices = vec![plain];
        for params in Params::shortlist(data, parity)? {
            let lens = std::iter::successors(Some(block_len), |len| len.checked_mul(2));
            let with_len = lens.map(|sub_chunk_len| Self { params, sub_chunk_len, ..plain });
            choices.extend(with_len.take_while(|choice| choice.buffering() <= MOST_BUFFERING));
        }
        let least = choices.iter().map(Self::heal_cost).fold(f64::INFINITY, f64::min);
        choices.retain(|choice| choice.heal_cost() <= least * TOLERANCE);
        sort::by(&mut choices, |a, b| a.heal_cost().total_cmp(&b.heal_cost()));
        Ok(choices.into_iter().min_by_key(Self::buffering).unwrap_or(plain))
    }

    /// The code.
    ///
    /// ```
    /// # use smalld::{Advice, Code, Medium};
    /// let advice = Advice::new(12, 4, 87_382, 64 << 20, Medium::Ssd)?;
    /// let code = Code::builder(advice.params()).build()?;
    /// assert_eq!(code.params().total_shards(), 16);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn params(&self) -> Params {
        self.params
    }

    /// The sub-chunk length, which is a whole number of blocks.
    ///
    /// ```
    /// # use smalld::{Advice, Medium};
    /// let advice = Advice::new(12, 4, 4096, 1 << 30, Medium::Disk)?;
    /// assert_eq!(advice.sub_chunk_len() % 4096, 0);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn sub_chunk_len(&self) -> usize {
        self.sub_chunk_len
    }

    /// How many bytes of an object one stripe holds. A PUT buffers that much before it has parity.
    ///
    /// ```
    /// # use smalld::{Advice, Medium};
    /// let advice = Advice::new(12, 4, 87_382, 64 << 20, Medium::Ssd)?;
    /// let sub_chunks = 12 * advice.params().sub_chunks();
    /// assert_eq!(advice.buffering(), (sub_chunks * advice.sub_chunk_len()) as u64);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn buffering(&self) -> u64 {
        let sub_chunks = self.params.data_shards() * self.params.sub_chunks();
        (self.sub_chunk_len as u64).saturating_mul(sub_chunks as u64)
    }

    /// An estimate of the shards' worth that a heal of the typical object reads. Reed-Solomon reads k.
    ///
    /// ```
    /// # use smalld::{Advice, Medium};
    /// let advice = Advice::new(12, 4, 87_382, 64 << 20, Medium::Ssd)?;
    /// assert!(advice.heal_traffic() < 5.0); // Reed-Solomon reads 12
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn heal_traffic(&self) -> f64 {
        self.heal().bytes / self.shard_len as f64
    }

    /// The blocks that a read of one lost data block fetches, where Reed-Solomon fetches k. It is the
    /// mean of the plans for up to four sub-chunks of each data shard.
    ///
    /// ```
    /// # use smalld::{Advice, Medium};
    /// let advice = Advice::new(12, 4, 87_382, 64 << 20, Medium::Ssd)?;
    /// assert!(advice.degraded_read_blocks()? > 12.0); // the price of the cheaper heal
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the code cannot be built, as with [`CodeBuilder::build`](crate::CodeBuilder::build).
    pub fn degraded_read_blocks(&self) -> Result<f64> {
        let sub_chunks = self.params.sub_chunks();
        let layout = Layout::new(&Code::builder(self.params).build()?, sub_chunks as u64, 1)?;
        let samples = sub_chunks.min(SAMPLED_SUB_CHUNKS);
        let mut blocks = 0;
        for shard in 0..self.params.data_shards() {
            let others: Vec<_> =
                (0..self.params.total_shards()).filter(|&other| other != shard).collect();
            for sample in 0..samples {
                let block = (sample * (sub_chunks - 1) / (samples - 1).max(1)) as u64;
                let wanted = [(shard, block..block + 1)];
                let mut recovery = layout.recover(wanted, &others, &RecoveryOptions::default())?;
                blocks +=
                    recovery.requests()?.iter().map(|request| request.reply_len()).sum::<u64>();
            }
        }
        Ok(blocks as f64 / (self.params.data_shards() * samples) as f64)
    }

    fn heal_cost(&self) -> f64 {
        self.cost(self.heal())
    }

    fn cost(&self, reads: Reads) -> f64 {
        reads.bytes + reads.ranges * self.medium.range_cost() as f64
    }

    /// The cheapest of three heals: a plain decode, or a repair of the full stripes with a decode or
    /// a repair of the rest.
    fn heal(&self) -> Reads {
        let data = self.params.data_shards() as f64;
        let decode =
            |len: u64| Reads { bytes: data * len as f64, ranges: if len > 0 { data } else { 0.0 } };
        if self.params.sub_chunks() == 1 {
            return decode(self.shard_len);
        }
        let traffic = self.params.repair_traffic();
        let ranges = self.params.repair_ranges();
        let stripe_len = (self.params.sub_chunks() * self.sub_chunk_len) as u64;
        let stripes = (self.shard_len / stripe_len) as f64;
        let with_full_stripes = |rest: Reads| Reads {
            bytes: rest.bytes + stripes * traffic * stripe_len as f64,
            ranges: rest.ranges + stripes * ranges,
        };

        // The short stripe's sub-chunks are not whole blocks, so each range takes about one more.
        let rest = self.shard_len % stripe_len;
        let rest_repaired =
            Reads { bytes: traffic * rest as f64 + ranges * self.block_len as f64, ranges };
        let repairs = [decode(rest), rest_repaired].map(with_full_stripes);
        let cheaper = |a: Reads, b: Reads| if self.cost(b) < self.cost(a) { b } else { a };
        repairs.into_iter().fold(decode(self.shard_len), cheaper)
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!(
            "{} with sub-chunks of {} bytes: a heal reads {:.2} shards, and a PUT buffers {} bytes",
            self.params,
            self.sub_chunk_len,
            self.heal_traffic(),
            self.buffering()
        ))
    }
}
