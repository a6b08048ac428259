//! Gives cheap repair to a stripe that reed-solomon-erasure wrote, by rewriting only its parity.
//!
//!     cargo run -p smalld-interop --example migrate

use std::error::Error;

use reed_solomon_erasure::galois_8::ReedSolomon;
use smalld::{Code, Params};

const DATA: usize = 12;
const PARITY: usize = 4;
/// A block of 1 MiB over 12 shards, as RustFS and MinIO cut it.
const OLD_LEN: usize = 87_382;

type Shards = Vec<Vec<u8>>;

fn main() -> Result<(), Box<dyn Error>> {
    let old_stripe = written_by_the_old_library()?;

    // 1. Read it as it is, even with a shard lost. Check it first, since new parity would seal in
    //    any error.
    let old_code = Code::builder("backblaze 12+4".parse()?).build()?;
    let survivors = || old_stripe.iter().enumerate().filter(|&(shard, _)| shard != 2);
    assert!(old_code.check(survivors())?.is_consistent());
    let data = old_code.rebuild(survivors(), &Vec::from_iter(0..DATA))?;
    assert!(data == old_stripe[..DATA]);

    // 2. Write new parity. 87,382 bytes do not divide into 16 sub-chunks, so the parity is a little
    //    longer, and the data shards count as padded with zeros. They stay as they are.
    let params: Params = "folded 12+4 d=15 α=16".parse()?;
    let shard_len = OLD_LEN.next_multiple_of(params.sub_chunks());
    let code = Code::builder(params).build()?.with_lengths(&[OLD_LEN; DATA], shard_len)?;
    let mut parity = vec![vec![0; shard_len]; PARITY];
    code.encode(&data, &mut parity)?;
    // Make the new parity durable, and record `params` and both lengths, before the old one goes.
    let stripe = [data, parity].concat();

    // 3. Lose a shard, and fetch only what the plan lists.
    let lost = 5;
    let available: Vec<_> = (0..DATA + PARITY).filter(|&shard| shard != lost).collect();
    let plan = code.plan(&[lost], &available)?;
    let mut fetched = Shards::new();
    for read in plan.reads() {
        let pieces = read.byte_ranges(shard_len)?.map(|range| &stripe[read.shard()][range]);
        fetched.push(Vec::from_iter(pieces).concat());
    }
    let mut rebuilt = [vec![0; OLD_LEN]];
    plan.run(&fetched, &mut rebuilt)?;
    assert!(rebuilt[0] == old_stripe[lost]);

    let moved: usize = fetched.iter().map(Vec::len).sum();
    let before = DATA * OLD_LEN;
    assert!(2 * moved < before);
    println!("the repair read {moved} bytes, where Reed-Solomon reads {before}");
    Ok(())
}

fn written_by_the_old_library() -> Result<Shards, reed_solomon_erasure::Error> {
    let mut shards = vec![vec![0; OLD_LEN]; DATA + PARITY];
    shards[..DATA].iter_mut().for_each(|shard| fastrand::fill(shard));
    ReedSolomon::new(DATA, PARITY)?.encode(&mut shards)?;
    Ok(shards)
}
