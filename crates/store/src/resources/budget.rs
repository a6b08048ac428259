//! Fits the work into the memory budget.

use std::{io, path::Path};

use smalld::{Code, Params};

use super::{options::Options, workers::Workers};
use crate::{
    error::{Error, Result},
    format::{BLOCK_LEN, FileLayout},
    storage::{Location, READ_LEN, Staging, WRITE_LEN, part_len},
};

const MIB: u64 = 1 << 20;

/// What each shard gets per stripe by default. At 10+4 with 13 helpers, a repair then reads at
/// least 16 KiB at a time, and 110 KiB on average.
const DEFAULT_SHARD_LEN: u64 = 4 * MIB;

/// The program itself, its stacks, and the allocator's slack.
const FIXED: u64 = 7 * MIB;

/// The codec's most scratch per thread.
const SCRATCH: u64 = 4 * MIB;

/// The code and the certificates that the first server brings in.
const NETWORK: u64 = 8 * MIB;

/// The buffers and the stack of one request.
const CONNECTION: u64 = 2 * MIB;

/// The most stripes that are on their way from servers or being written. A repair may have only 13
/// requests for each, so it takes three to use the default connections.
const STRIPES_AHEAD: u64 = 4;

#[derive(Clone, Copy)]
pub(crate) struct Budget {
    total: u64,
    /// As the locations allow it.
    workers: Workers,
    /// Of uploads to a bucket.
    part_len: u64,
    /// What another part of the operation holds.
    reserved: u64,
}

impl Budget {
    pub fn new<'a>(options: &Options, locations: impl IntoIterator<Item = &'a Location>) -> Self {
        let total = options.memory.min(isize::MAX as u64);
        Self { total, workers: Workers::for_locations(locations), part_len: 0, reserved: 0 }
    }

    /// Also chooses the parts for writing files of about `file_len` bytes to `targets`.
    pub fn writing(self, targets: &[Location], file_len: Option<u64>) -> Result<Self> {
        if !targets.iter().any(Location::is_in_bucket) {
            return Ok(self);
        }
        Ok(Self { part_len: part_len(file_len, self.total).map_err(Error::argument)?, ..self })
    }

    /// Also sets memory aside for a `reader` that has one stripe of `layout` at a time.
    pub fn beside(self, reader: &Self, layout: &FileLayout) -> Self {
        Self { reserved: reader.needed(layout.params, stripe_len(layout), 1) - FIXED, ..self }
    }

    /// Its connections get a quarter of the memory at most.
    pub fn workers(&self) -> Workers {
        let affordable = usize::try_from(self.total / 4 / CONNECTION).unwrap_or(usize::MAX);
        match self.workers {
            Workers::Cores => Workers::Cores,
            Workers::Connections(limit) => Workers::Connections(limit.min(affordable.max(1))),
        }
    }

    /// How to begin files that take the owner and permissions of `model`.
    pub fn staging<'a>(&self, model: Option<&'a Path>, options: &Options) -> Staging<'a> {
        Staging { model, part_len: self.part_len, cancel: options.cancel.clone() }
    }

    /// One buffer for the stripes of `layout`, or two if they fit and there is work to overlap.
    pub fn buffers(&self, layout: &FileLayout) -> Result<Vec<Vec<u8>>> {
        self.buffers_up_to(2, layout)
    }

    /// As [`buffers`](Self::buffers), with more if several stripes can be fetched at once.
    pub fn fetch_buffers(&self, layout: &FileLayout) -> Result<Vec<Vec<u8>>> {
        match self.workers {
            Workers::Cores => self.buffers(layout),
            Workers::Connections(_) => self.buffers_up_to(STRIPES_AHEAD, layout),
        }
    }

    /// Exactly one such buffer.
    pub fn buffer(&self, layout: &FileLayout) -> Result<Vec<u8>> {
        Ok(self.buffers_up_to(1, layout)?.remove(0))
    }

    /// The system may have less memory than the budget allows. Then there are fewer buffers, or an
    /// error.
    fn buffers_up_to(&self, most: u64, layout: &FileLayout) -> Result<Vec<Vec<u8>>> {
        let len = self.check(layout)?;
        let fits = |&count: &u64| self.needed(layout.params, len, count) <= self.total;
        let count = (2..=most.min(layout.stripe_count())).rfind(fits).unwrap_or(1);

        // The many small allocations of an operation abort the process if they fail. So their share
        // is held while the buffers are allocated, and is free again afterwards.
        let _headroom = zeroed((self.needed(layout.params, len, 0) - self.reserved) as usize)?;
        let mut buffers = vec![zeroed(len as usize)?];
        buffers.extend((1..count).map_while(|_| zeroed(len as usize).ok()));
        Ok(buffers)
    }

    /// The bytes of the largest stripe with its parity, if there is room for that.
    pub fn check(&self, layout: &FileLayout) -> Result<u64> {
        let len = stripe_len(layout);
        let needed = |total| Self { total, ..*self }.needed(layout.params, len, 1);
        // A larger budget sets more aside for servers, so the first figure may not be enough.
        let mut enough = self.total;
        while needed(enough) > enough {
            enough = needed(enough).next_multiple_of(MIB);
        }
        match enough == self.total {
            true => Ok(len),
            false => Err(Error::Memory { needed: enough, budget: self.total }),
        }
    }

    /// The sub-chunk length for a new set.
    pub fn sub_chunk_len(&self, params: Params, stripe_size: Option<u64>) -> u64 {
        let sub_chunks = params.sub_chunks() as u64;
        let block = BLOCK_LEN as u64;
        if let Some(size) = stripe_size {
            return size.div_ceil(params.data_shards() as u64 * sub_chunks);
        }
        // Whole blocks, unless memory is very short.
        let mut len = (DEFAULT_SHARD_LEN / sub_chunks / block).max(1) * block;
        while len > 64 && self.needed(params, symbols(params) * len, 2) > self.total {
            len = if len > block { len - block } else { len / 2 };
        }
        len
    }

    fn needed(&self, params: Params, stripe_len: u64, buffers: u64) -> u64 {
        let threads = smalld::available_threads() as u64;
        // The cache, the encoding plan, and the compiler at its peak.
        let plans = MIB + 6 * plan_bytes(params);
        let per_thread = threads * ((READ_LEN + WRITE_LEN) as u64 + SCRATCH);
        let servers = match self.workers() {
            Workers::Cores => 0,
            Workers::Connections(count) => NETWORK + count as u64 * CONNECTION,
        };
        FIXED
            + self.reserved
            + servers
            + plans
            + per_thread.min(2 * stripe_len)
            + buffers * stripe_len
    }
}

/// A buffer of zeros, or an error if the system has too little memory. The system zeroes it lazily,
/// so a short stream does not pay for a whole stripe.
pub(crate) fn zeroed(len: usize) -> Result<Vec<u8>> {
    bytemuck::try_zeroed_vec(len).map_err(|()| {
        let cause = format!("the system has refused {len} bytes");
        let error = io::Error::new(io::ErrorKind::OutOfMemory, cause);
        Error::Io { action: "allocate memory", location: None, error }
    })
}

/// A code whose cache fits the allowance in [`Budget::needed`].
pub(crate) fn code(params: Params) -> Result<Code> {
    Ok(Code::builder(params).cache_bytes((MIB + plan_bytes(params)) as usize).build()?)
}

/// About the size of a decode's plan, which has a coefficient for each check that a symbol is in.
fn plan_bytes(params: Params) -> u64 {
    symbols(params) * (16 + 4 * params.parity_shards().max(12) as u64)
}

/// The bytes of the largest stripe with its parity.
fn stripe_len(layout: &FileLayout) -> u64 {
    symbols(layout.params) * layout.stripe(0).sub_chunk_len as u64
}

/// The sub-chunks in a stripe.
fn symbols(params: Params) -> u64 {
    (params.total_shards() * params.sub_chunks()) as u64
}
