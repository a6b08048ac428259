//! What the examples start from.

use smalld::{Code, Error};

/// An encoded stripe of random data.
pub fn stripe(code: &Code, shard_len: usize) -> Result<Vec<Vec<u8>>, Error> {
    let mut shards = vec![vec![0; shard_len]; code.params().total_shards()];
    let (data, parity) = shards.split_at_mut(code.params().data_shards());
    data.iter_mut().for_each(|shard| fastrand::fill(shard));
    code.encode(data, parity)?;
    Ok(shards)
}
