//! Fits the work into the memory budget.

use smalld::{Code, Params};

use crate::{
    Options,
    error::{Error, Result},
    format::{BLOCK_LEN, Layout},
    shard_file::READ_LEN,
    writer::WRITE_LEN,
};

const MIB: u64 = 1 << 20;

/// What each shard gets per stripe by default. At 10+4 with 13 helpers, a repair then reads at
/// least 16 KiB at a time, and 110 KiB on average.
const DEFAULT_SHARD_LEN: u64 = 4 * MIB;

/// The program itself, its stacks, and the allocator's slack.
const FIXED: u64 = 7 * MIB;

/// The codec's most scratch per thread.
const SCRATCH: u64 = 4 * MIB;

/// A code whose cache fits the allowance in [`needed`].
pub(crate) fn code(params: Params) -> Result<Code> {
    Ok(Code::builder(params).cache_bytes((MIB + 64 * symbols(params)) as usize).build()?)
}

/// One buffer for the stripes of `layout`, or two if they fit and there is work to overlap.
///
/// They are zeroed lazily by the system, so a short stream does not pay for a whole stripe.
pub(crate) fn buffers(layout: &Layout, options: &Options) -> Result<Vec<Vec<u8>>> {
    let len = check(layout, options)?;
    let two_fit = needed(layout.params, len, 2) <= options.memory;
    let count = if layout.stripe_count() > 1 && two_fit { 2 } else { 1 };
    Ok((0..count).map(|_| vec![0; len as usize]).collect())
}

/// The bytes of the largest stripe with its parity, if the budget has room for that.
pub(crate) fn check(layout: &Layout, options: &Options) -> Result<u64> {
    let len = symbols(layout.params) * layout.stripe(0).sub_chunk_len as u64;
    let (needed, budget) = (needed(layout.params, len, 1), options.memory.min(isize::MAX as u64));
    if needed <= budget { Ok(len) } else { Err(Error::Memory { needed, budget }) }
}

/// The sub-chunk length for a new set.
pub(crate) fn sub_chunk_len(params: Params, options: &Options) -> u64 {
    let (sub_chunks, block) = (params.sub_chunks() as u64, BLOCK_LEN as u64);
    if let Some(size) = options.stripe_size {
        return size.div_ceil(params.data_shards() as u64 * sub_chunks);
    }
    // Whole blocks, unless memory is very short.
    let mut len = (DEFAULT_SHARD_LEN / sub_chunks / block).max(1) * block;
    while len > 64 && needed(params, symbols(params) * len, 2) > options.memory {
        len = if len > block { len - block } else { len / 2 };
    }
    len
}

fn needed(params: Params, stripe_len: u64, buffers: u64) -> u64 {
    let threads = rayon::current_num_threads() as u64;
    // The cache, the encoding plan, and the compiler at its peak.
    let plans = MIB + 384 * symbols(params);
    let per_thread = threads * ((READ_LEN + WRITE_LEN) as u64 + SCRATCH);
    FIXED + plans + per_thread.min(2 * stripe_len) + buffers * stripe_len
}

/// The sub-chunks in a stripe.
fn symbols(params: Params) -> u64 {
    (params.total_shards() * params.sub_chunks()) as u64
}
