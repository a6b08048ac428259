//! clay-codes, with its padding of payloads and its repair.

use std::{collections::HashMap, ops::Range};

use clay_codes::ClayCode;
use fastrand::Rng;
use smalld::Code;

use crate::exchange::{named, random_bytes};

/// Every code up to 7+5 with at most 256 sub-chunks, and some larger ones that are in use.
fn codes() -> impl Iterator<Item = (Code, ClayCode)> {
    let mut shapes = Vec::new();
    for data in 1..=7 {
        for parity in 2..=5 {
            shapes.extend((data + 1..data + parity).map(|helpers| (data, parity, helpers)));
        }
    }
    shapes.extend([(10, 4, 13), (10, 4, 11), (7, 13, 16)]);
    let peers = shapes.into_iter().map(|(data, parity, d)| ClayCode::new(data, parity, d).unwrap());
    let pair =
        |peer: ClayCode| (named(&format!("clay-codes {}+{} d={}", peer.k, peer.m, peer.d)), peer);
    peers.filter(|peer| peer.sub_chunk_no <= 256).map(pair)
}

#[test]
fn payloads_are_padded_and_encoded_alike() {
    let mut rng = Rng::with_seed(1);
    for (code, peer) in codes() {
        let unit = 2 * peer.k * peer.sub_chunk_no;
        for len in [0, 1, unit / 2, unit, unit + 1, rng.usize(..5 * unit)] {
            let payload = random_bytes(&mut rng, len);
            assert_eq!(code.shard_len(len), Ok(peer.chunk_size(len)), "{code:?}, {len} bytes");
            let ours = code.encode_payload(&payload).unwrap();
            assert!(ours == peer.encode(&payload), "{code:?}, {len} bytes");
        }
    }
}

#[test]
fn each_decodes_what_the_other_wrote() {
    let mut rng = Rng::with_seed(2);
    for (code, peer) in codes() {
        let payload = random_bytes(&mut rng, 3001);
        let ours = code.encode_payload(&payload).unwrap();
        let theirs = peer.encode(&payload);
        for losses in 1..=peer.m {
            let lost = rng.choose_multiple(0..peer.n, losses);
            let kept = || (0..peer.n).filter(|shard| !lost.contains(shard));

            let survivors = kept().map(|shard| (shard, &theirs[shard]));
            let decoded = code.decode_payload(survivors, payload.len()).unwrap();
            assert!(decoded == payload, "{code:?}: we decode wrongly without {lost:?}");

            let survivors = kept().map(|shard| (shard, ours[shard].clone())).collect();
            let padded = peer.decode(&survivors, &lost).unwrap();
            assert!(padded.starts_with(&payload), "{code:?}: they decode wrongly without {lost:?}");
        }
    }
}

/// So during a migration, helpers of either library can serve a repair by the other.
#[test]
fn a_repair_takes_the_same_bytes_from_the_same_helpers() {
    let mut rng = Rng::with_seed(3);
    for (code, peer) in codes() {
        let stripe = peer.encode(&random_bytes(&mut rng, 3001));
        let shard_len = stripe[0].len();
        let len = shard_len / peer.sub_chunk_no;
        let join = |shard: usize, ranges: &mut dyn Iterator<Item = Range<usize>>| {
            Vec::from_iter(ranges.map(|range| &stripe[shard][range])).concat()
        };
        for (lost, expected) in stripe.iter().enumerate() {
            let others: Vec<_> = (0..peer.n).filter(|&shard| shard != lost).collect();
            let mut for_them = HashMap::new();
            for (helper, planes) in peer.minimum_to_repair(lost, &others).unwrap() {
                let mut ranges = planes.iter().map(|plane| plane * len..(plane + 1) * len);
                for_them.insert(helper, join(helper, &mut ranges));
            }

            let helpers: Vec<_> = for_them.keys().copied().collect();
            let plan = code.plan(&[lost], &helpers).unwrap();
            let fetch =
                |read: &smalld::Read| join(read.shard(), &mut read.byte_ranges(shard_len).unwrap());
            let for_us: Vec<_> = plan.reads().iter().map(fetch).collect();
            let mut rebuilt = [vec![0xa5; shard_len]];
            plan.run(&for_us, &mut rebuilt).unwrap();
            assert!(rebuilt[0] == *expected, "{code:?}: we repair shard {lost} wrongly");

            // With one data shard, a repair saves nothing over a copy, which we prefer.
            if peer.k > 1 {
                let shards = plan.reads().iter().map(|read| read.shard());
                let ours: HashMap<_, _> = shards.zip(for_us).collect();
                assert!(ours == for_them, "{code:?}: the reads for shard {lost} differ");
                assert!(peer.repair(lost, &ours, shard_len).unwrap() == *expected);
            }
        }
    }
}
