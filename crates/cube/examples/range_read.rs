//! Serves 4 KiB of a lost 16 MiB shard without rebuilding it.

mod common;

use smalld::{Code, Error, PlanOptions};

fn main() -> Result<(), Error> {
    let (code, shard_len) = (Code::new(10, 4, 13)?, 16 << 20);
    let shards = common::stripe(&code, shard_len)?;

    let (range, survivors) = (5_000_000..5_004_096, (1..14).collect::<Vec<_>>());
    let plan = code.plan_range(0, range.clone(), shard_len, &survivors, &PlanOptions::new())?;
    let mut inputs = Vec::new();
    for read in plan.reads() {
        let pieces = read.byte_ranges().iter().map(|range| &shards[read.shard()][range.clone()]);
        inputs.push(pieces.collect::<Vec<_>>().concat());
    }
    let mut output = [0; 4096];
    plan.run(&inputs, &mut output)?;

    assert_eq!(output, shards[0][range]);
    println!("the plan {plan}");
    Ok(())
}
