//! Encodes data shards as they arrive, holding only one of them at a time.

mod common;

use smalld::{Code, Error};

fn main() -> Result<(), Error> {
    let (code, shard_len) = (Code::new(4, 2, 5)?, 64 << 10);
    let shards = common::stripe(&code, shard_len)?;

    let mut parity = vec![vec![0; shard_len]; 2];
    let mut encoder = code.encoder(&mut parity)?;
    for shard in [2, 0, 3, 1] {
        encoder.add(shard, &shards[shard])?;
    }
    encoder.finish()?;

    assert!(parity == shards[4..]);
    println!("the parity equals that of a one-shot encode");
    Ok(())
}
