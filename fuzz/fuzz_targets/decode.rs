//! Encode, update, erase, decode and verify.

#![no_main]

use arbitrary::Arbitrary;
use smalld::Verdict;
use smalld_fuzz::{AnyStripe, is_large, one_in, random_bytes, range, shuffled};

#[derive(Arbitrary, Debug, Hash)]
struct Input {
    stripe: AnyStripe,
    order: u64,
    losses: u8,
    shard_by_shard: bool,
    update: Option<(u8, (u32, u32))>,
    flip: Option<u32>,
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    let (code, mut shards) = input.stripe.encode(is_large(&input));
    let (params, len) = (code.params(), shards[0].len());
    let (data, parity, order) =
        (params.data_shards(), params.parity_shards(), shuffled(params, input.order));

    if let Some((shard, bytes)) = input.update {
        let (shard, bytes) = (usize::from(shard) % data, range(bytes, len));
        let (plan, new) =
            (code.plan_update(shard, bytes.clone(), len).unwrap(), random_bytes(99, bytes.len()));
        let mut deltas: Vec<_> = plan.writes().iter().map(|write| vec![7; write.bytes()]).collect();
        plan.run(&shards[shard][bytes.clone()], &new, &mut deltas).unwrap();
        shards[shard][bytes].copy_from_slice(&new);
        for (write, delta) in plan.writes().iter().zip(deltas) {
            let places = write.byte_ranges().iter().cloned().flatten();
            places.zip(delta).for_each(|(at, byte)| shards[write.shard()][at] ^= byte);
        }
    }
    if input.shard_by_shard {
        let mut built = vec![vec![7; len]; parity];
        let mut encoder = code.encoder(&mut built).unwrap();
        order.iter().filter(|&&it| it < data).for_each(|&it| encoder.add(it, &shards[it]).unwrap());
        encoder.finish().unwrap();
        assert!(built == shards[data..]);
    }

    let (lost, mut damaged) = (&order[..usize::from(input.losses) % (parity + 2)], shards.clone());
    lost.iter().for_each(|&shard| damaged[shard].fill(7));
    match code.reconstruct(&mut damaged, lost) {
        Ok(()) => assert!(damaged == shards && lost.len() <= parity),
        Err(_) => assert!(lost.len() > parity),
    }

    let mut expected = Verdict::Consistent;
    // Locating a flip compiles a schedule for each suspect.
    if let Some(at) = input.flip.filter(|_| len > 0 && one_in(5, &input)) {
        shards[order[0]][at as usize % len] ^= 1;
        expected = if parity > 1 { Verdict::WrongShard(order[0]) } else { Verdict::Inconsistent };
    }
    assert_eq!(code.verify(&shards), Ok(expected));
});
