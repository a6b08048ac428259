//! Fingerprints commute with the code, however a shard arrives.

use fastrand::Rng;
use smalld::{Code, Error, Verdict};

use crate::support::{DIRT, Stripe, join, named, one_of_each, random_bytes};

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Those of docs/format.md.
#[test]
fn known_answers() {
    let whole = Code::new(4, 2, 4).unwrap();
    let counting = Vec::from_iter((0..4096).map(|index| (index % 251) as u8));
    let answers: [(&[u8], &str); 5] = [
        (b"", "0000000000000000"),
        (b"abc", "0000000000616263"),
        (b"123456789", "3233343507370989"),
        (&[0xff; 64], "f10ec53ac581b5c5"),
        (&counting, "a75e7258f8acf522"),
    ];
    for (bytes, expected) in answers {
        assert_eq!(hex(&whole.fingerprint(bytes).unwrap()), expected);
    }
    let halves = named("folded 4+2 d=5 α=2").fingerprint(b"123456789abcdefghi").unwrap();
    assert_eq!(hex(&halves), "323334350737098962636465076709a5");
}

#[test]
fn the_fingerprints_of_a_stripe_are_a_stripe() {
    let codes = ["small-d 10+4 d=13", "small-d 6+3 d=6", "clay 6+3 d=8", "folded 10+4 d=13 α=4"];
    for code in codes.map(named) {
        for sub_chunk_len in [0, 1, 9, 342, 4096] {
            let stripe = Stripe::new(code.clone(), sub_chunk_len);
            let shards = stripe.shards.iter().map(|it| code.fingerprint(it).unwrap()).collect();
            let small = Stripe { code: code.clone(), shards, shard_len: 8 * code.sub_chunks() };
            assert_eq!(code.verify(&small.shards), Ok(Verdict::Consistent), "{code:?}");
            small.recover(&[1], &small.all_but(&[1]));
        }
    }
}

#[test]
fn a_wrong_byte_changes_only_its_sub_chunk_and_is_blamed() {
    let Stripe { code, mut shards, .. } = Stripe::new(named("folded 10+4 d=13 α=4"), 1000);
    let right = code.fingerprint(&shards[6]).unwrap();
    shards[6][2500] ^= 0x40;
    let fingerprints = Vec::from_iter(shards.iter().map(|it| code.fingerprint(it).unwrap()));
    let changed = right.chunks(8).zip(fingerprints[6].chunks(8)).map(|(a, b)| a != b);
    assert_eq!(Vec::from_iter(changed), [false, false, true, false]);
    assert_eq!(code.verify(&fingerprints), Ok(Verdict::WrongShard(6)));
}

#[test]
fn pieces_of_any_size_and_a_short_shard() {
    let code = named("small-d 4+2 d=5");
    let mut rng = Rng::with_seed(1);
    for sub_chunk_len in [0, 1, 7, 100, 1500] {
        let shard_len = sub_chunk_len * code.sub_chunks();
        for len in [0, sub_chunk_len, rng.usize(..=shard_len), shard_len] {
            let mut shard = random_bytes(&mut rng, len);
            let mut fingerprinter = code.fingerprinter(shard_len).unwrap();
            let mut rest = &shard[..];
            while !rest.is_empty() {
                let piece_len = rng.usize(..=rest.len().min(3 * sub_chunk_len));
                fingerprinter.update(rest.split_off(..piece_len).unwrap()).unwrap();
            }
            shard.resize(shard_len, 0);
            assert_eq!(
                Ok(fingerprinter.finish()),
                code.fingerprint(&shard),
                "{len} of {shard_len}"
            );
        }
    }
}

#[test]
fn wrong_lengths_are_refused() {
    let code = named("small-d 4+2 d=5");
    assert!(matches!(code.fingerprint(&[0; 9]), Err(Error::ShardLength { len: 9, .. })));
    assert!(matches!(code.fingerprinter(9), Err(Error::ShardLength { len: 9, .. })));

    let mut fingerprinter = code.fingerprinter(16).unwrap();
    fingerprinter.update(&[1; 10]).unwrap();
    let refusal = fingerprinter.update(&[2; 7]);
    assert!(matches!(refusal, Err(Error::TooLong { len: 17, limit: 16, .. })));
    fingerprinter.update(&[1; 6]).unwrap();
    assert_eq!(Ok(fingerprinter.finish()), code.fingerprint(&[1; 16]));
}

/// Repairs shard 0, where each node keeps its own fingerprint and only the `reachable` ones answer.
fn repair_with_own_fingerprints(
    stripe: &Stripe,
    reachable: &[usize],
    zeroed: Option<usize>,
) -> Result<Vec<u8>, Error> {
    let Stripe { code, shard_len, .. } = stripe;
    let mut held = stripe.shards.clone();
    if let Some(shard) = zeroed {
        held[shard].fill(0);
    }
    let mut fingerprints = vec![Vec::new(); held.len()];
    for &shard in reachable {
        fingerprints[shard] = code.fingerprint(&held[shard])?;
    }
    let plan = code.plan(&[0], reachable)?;
    let fetch = |it: &smalld::Read| join(&held[it.shard()], it.byte_ranges(*shard_len).unwrap());
    let inputs: Vec<_> = plan.reads().iter().map(fetch).collect();
    let mut outputs = [vec![DIRT; *shard_len]];
    let result = plan.run_checked(&inputs, &fingerprints, &mut outputs);
    assert!(result.is_ok() || outputs[0].iter().all(|&byte| byte == DIRT));
    result.map(|()| outputs.concat())
}

#[test]
fn a_lost_fingerprint_is_derived_from_others_that_check_each_other() {
    for code in one_of_each() {
        let data = code.params().data_shards();
        let stripe = Stripe::new(code, 20);
        let others = stripe.all_but(&[0]);
        let repair =
            |count: usize, zeroed| repair_with_own_fingerprints(&stripe, &others[..count], zeroed);

        assert_eq!(repair(data + 1, None).as_ref(), Ok(&stripe.shards[0]));
        assert!(matches!(repair(data, None), Err(Error::TooFewFingerprints { shard: 0, .. })));
        assert!(matches!(repair(data + 1, Some(1)), Err(Error::Inconsistent { .. })));

        let plan = stripe.code.plan(&[0], &others).unwrap();
        for &zeroed in &others {
            let is_read = plan.reads().iter().any(|read| read.shard() == zeroed);
            match repair(others.len(), Some(zeroed)) {
                Ok(shard) => assert!(!is_read && shard == stripe.shards[0], "{plan:?}"),
                Err(Error::WrongHelpers { shards, .. }) => assert!(is_read && shards == [zeroed]),
                Err(error) => panic!("{plan:?}: {error}"),
            }
        }
    }
}

#[test]
fn the_start_of_a_shard_does_not_pass_for_all_of_it() {
    let code = named("folded 4+2 d=5 α=4");
    let shards = code.encode_payload(&random_bytes(&mut Rng::with_seed(7), 4 * 40)).unwrap();
    let fingerprints: Vec<_> = shards.iter().map(|it| code.fingerprint(it).unwrap()).collect();

    let mistaken = code.with_lengths(&[40, 40, 40, 10], 40).unwrap();
    let plan = mistaken.plan(&[3], &[3]).unwrap();
    let result = plan.run_checked(&[&shards[3][..10]], &fingerprints, &mut [[DIRT; 10]]);
    assert!(matches!(result, Err(Error::WrongResult { shard: 3, .. })), "{result:?}");
}
