//! Overlaps the reading of one stripe with the writing of the one before.

use crate::{error::Result, format::Stripe};

/// Passes stripes from `fill` to `drain`, in order, until `fill` gives `None` or either fails.
///
/// With two buffers they run side by side. Each may use the rest of the rayon pool.
pub(crate) fn run(
    buffers: &mut [Vec<u8>],
    mut fill: impl FnMut(&mut [u8]) -> Result<Option<Stripe>> + Send,
    mut drain: impl FnMut(&mut [u8], &Stripe) -> Result<()> + Send,
) -> Result<()> {
    let mut filled = fill(&mut buffers[0])?;
    while let Some(stripe) = filled {
        filled = if let [current, next] = buffers {
            let (drained, filled) = rayon::join(|| drain(current, &stripe), || fill(next));
            std::mem::swap(current, next);
            drained.and(filled)?
        } else {
            drain(&mut buffers[0], &stripe)?;
            fill(&mut buffers[0])?
        };
    }
    Ok(())
}

/// The first `count` shards of `stripe` in its buffer. The data shards come first, so the buffer
/// starts with the stripe's content.
pub(crate) fn shards<'a>(buffer: &'a mut [u8], stripe: &Stripe, count: usize) -> Vec<&'a mut [u8]> {
    buffer.chunks_exact_mut(stripe.shard_len()).take(count).collect()
}
