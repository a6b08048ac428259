//! Uses the Clay family for 15 helpers at 10+6, which is beyond Small-d.

mod common;

use smalld::{Code, Error, Family, Params};

fn main() -> Result<(), Error> {
    let code = Code::builder(Params::new(Family::Clay, 10, 6, 15)?).build()?;
    let shard_len = code.shard_len(10 << 20)?;
    let shards = common::stripe(&code, shard_len)?;

    for first_survivor in [1, 2] {
        let plan = code.plan(&[0], &(first_survivor..16).collect::<Vec<_>>())?;
        let inputs: Vec<_> = plan.reads().iter().map(|read| &shards[read.shard()]).collect();
        let mut rebuilt = [vec![0; shard_len]];
        plan.run_on_shards(&inputs, &mut rebuilt)?;
        assert!(rebuilt[0] == shards[0]);
        let worth = plan.bytes_read(shard_len)? as f64 / shard_len as f64;
        println!("with {} survivors, shard 0 takes {worth} shards' worth", 16 - first_survivor);
    }
    Ok(())
}
