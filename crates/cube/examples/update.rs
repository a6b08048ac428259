//! Overwrites part of a data shard, and updates the parity without the other data shards.

mod common;

use smalld::{Code, Error, Verdict};

fn main() -> Result<(), Error> {
    let (code, shard_len) = (Code::new(10, 4, 13)?, 1 << 20);
    let mut shards = common::stripe(&code, shard_len)?;

    let (range, new) = (70_000..70_512, [42; 512]);
    let plan = code.plan_update(3, range.clone(), shard_len)?;
    let mut deltas: Vec<_> = plan.writes().iter().map(|write| vec![0; write.bytes()]).collect();
    plan.run(&shards[3][range.clone()], &new, &mut deltas)?;

    shards[3][range].copy_from_slice(&new);
    for (write, delta) in plan.writes().iter().zip(deltas) {
        println!("shard {} changes in {} ranges", write.shard(), write.byte_ranges().len());
        for (at, byte) in write.byte_ranges().iter().cloned().flatten().zip(delta) {
            shards[write.shard()][at] ^= byte;
        }
    }
    assert_eq!(code.verify(&shards)?, Verdict::Consistent);
    Ok(())
}
