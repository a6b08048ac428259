//! Shows how the plan changes with what reading costs.

mod common;

use smalld::{Code, Error, PlanOptions};

fn main() -> Result<(), Error> {
    let (code, shard_len) = (Code::new(10, 4, 12)?, 243 * 4096);
    let shards = common::stripe(&code, shard_len)?;
    let far_rack = [1, 20, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1];
    let cases = [
        ("one loss", &[7][..], PlanOptions::new()),
        ("shard 1 is far away", &[7], PlanOptions::new().weights(&far_rack)),
        ("a seek costs 64 KiB", &[7], PlanOptions::new().range_cost(64 << 10, shard_len)),
        ("two losses", &[0, 7], PlanOptions::new()),
        ("two losses, in memory", &[0, 7], PlanOptions::new().in_memory()),
    ];
    for (name, lost, options) in cases {
        let available: Vec<_> = (0..14).filter(|shard| !lost.contains(shard)).collect();
        let plan = code.plan_with(lost, &available, &options)?;
        let inputs: Vec<_> = plan.reads().iter().map(|read| &shards[read.shard()]).collect();
        let mut outputs = vec![vec![0; shard_len]; lost.len()];
        plan.run_on_shards(&inputs, &mut outputs)?;
        assert!(outputs.iter().eq(lost.iter().map(|&shard| &shards[shard])));

        println!(
            "{name:22}{:5.2} shards' worth, {:3} ranges, {:2} multiplications a byte: {plan:?}",
            plan.bytes_read(shard_len)? as f64 / shard_len as f64,
            plan.range_count(),
            plan.multiplications(shard_len)? / (lost.len() * shard_len) as u64,
        );
    }
    Ok(())
}
