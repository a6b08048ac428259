//! Finds and mends a silently wrong shard, with no checksums.

mod common;

use smalld::{Code, Error, Verdict};

fn main() -> Result<(), Error> {
    let code = Code::new(10, 4, 13)?;
    let mut shards = common::stripe(&code, 1 << 20)?;
    shards[6][123_456] ^= 1;

    if let Verdict::WrongShard(shard) = code.verify(&shards)? {
        println!("shard {shard} is wrong");
        code.reconstruct(&mut shards, &[shard])?;
    }
    assert_eq!(code.verify(&shards)?, Verdict::Consistent);
    Ok(())
}
