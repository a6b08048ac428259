//! Finds and repairs a silently corrupt shard, with no checksums.

mod common;

use smalld::{Code, Error};

fn main() -> Result<(), Error> {
    let code = Code::new(10, 4, 13)?;
    let mut shards = common::stripe(&code, 1 << 20)?;
    shards[6][123_456] ^= 1;

    let finding = code.check(shards.iter().enumerate())?;
    println!("{finding}");
    code.reconstruct(&mut shards, finding.wrong_shards())?;
    assert!(code.check(shards.iter().enumerate())?.is_consistent());
    Ok(())
}
