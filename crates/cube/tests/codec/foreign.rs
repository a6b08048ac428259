//! Other libraries' codes, against the dense reference. `crates/interop` tests the libraries
//! themselves.

use fastrand::Rng;
use smalld::{Error, Family, Gaps, Params, PlanOptions};

use crate::{
    reference::Reference,
    support::{DIRT, Stripe, choose, join, named, random_bytes},
};

const NAMES: [&str; 14] = [
    "backblaze 1+1",
    "backblaze 10+4",
    "backblaze 12+4",
    "backblaze 32+32",
    "backblaze 200+56",
    "cauchy 6+3",
    "cauchy 1+255",
    "cauchy 255+1",
    "zfec 29+81",
    "zfec 250+6",
    "clay-codes 4+2 d=5",
    "clay-codes 5+5 d=7",
    "clay-codes 3+4 d=6",
    "clay-codes 2+7 d=6",
];

#[test]
fn they_write_the_bytes_of_their_definitions() {
    for name in NAMES {
        let Stripe { code, shards, .. } = Stripe::new(named(name), 3);
        let params = code.params();
        assert_eq!(params.to_string(), name);
        assert!(params.family().is_foreign());

        let mut expected = shards.clone();
        let parity = Vec::from_iter(params.data_shards()..params.total_shards());
        Reference::new(params).solve(&mut expected, &parity);
        assert!(shards == expected, "{name}");
    }
}

/// From the Backblaze library's own tests, which reed-solomon-erasure and klauspost's repeat.
#[test]
fn backblaze_has_its_known_answer() {
    let mut parity = [[0; 2]; 5];
    named("backblaze 5+5").encode(&[[0, 1], [4, 5], [2, 3], [6, 7], [8, 9]], &mut parity).unwrap();
    assert_eq!(parity, [[12, 13], [10, 11], [14, 15], [90, 91], [94, 95]]);
}

#[test]
fn any_k_shards_give_the_others_whole_and_in_part() {
    let mut rng = Rng::with_seed(1);
    for name in NAMES.into_iter().chain(["clay-codes 7+13 d=16"]) {
        let stripe = Stripe::new(named(name), 70);
        let (code, len) = (&stripe.code, stripe.shard_len);
        for _ in 0..12 {
            let count = rng.usize(1..=code.params().parity_shards());
            let lost = choose(&mut rng, stripe.shards.len(), count);
            let available = stripe.all_but(&lost);
            stripe.recover(&lost, &available);

            let mut shards = stripe.shards.clone();
            lost.iter().for_each(|&shard| shards[shard].fill(DIRT));
            code.reconstruct(&mut shards, &lost).unwrap();
            assert!(shards == stripe.shards, "{name} without {lost:?}");

            let start = rng.usize(0..len);
            let range = start..len.min(start + rng.usize(1..200));
            let plan =
                code.plan_range(lost[0], range.clone(), len, &available, &PlanOptions::new());
            stripe.check_range(&plan.unwrap(), lost[0], range, &available);
        }
    }
}

#[test]
fn updates_and_the_encoder_agree_with_encode() {
    let mut rng = Rng::with_seed(2);
    for name in NAMES {
        let Stripe { code, mut shards, shard_len } = Stripe::new(named(name), 9);
        let data = code.params().data_shards();
        let range = 5..shard_len - 1;
        let new = random_bytes(&mut rng, range.len());
        let plan = code.plan_update(data - 1, range.clone(), shard_len).unwrap();
        let mut deltas: Vec<_> = plan.writes().iter().map(|it| vec![DIRT; it.bytes()]).collect();
        plan.run(&shards[data - 1][range.clone()], &new, &mut deltas).unwrap();
        shards[data - 1][range].copy_from_slice(&new);
        for (write, delta) in plan.writes().iter().zip(deltas) {
            let offsets = write.byte_ranges().iter().cloned().flatten();
            offsets.zip(delta).for_each(|(at, byte)| shards[write.shard()][at] ^= byte);
        }

        let mut parity = vec![vec![DIRT; shard_len]; shards.len() - data];
        let mut encoder = code.encoder(&mut parity).unwrap();
        (0..data).rev().for_each(|shard| encoder.add(shard, &shards[shard]).unwrap());
        encoder.finish().unwrap();
        assert!(parity == shards[data..], "{name}");
        assert!(code.check(shards.iter().enumerate()).unwrap().is_consistent(), "{name}");
    }
}

#[test]
fn a_gap_in_every_shard_is_patched() {
    for name in NAMES.into_iter().filter(|&name| name != "cauchy 255+1") {
        let stripe = Stripe::new(named(name), 256);
        let (count, len) = (stripe.shards.len(), stripe.shard_len);
        let mut gaps = Gaps::new(len);
        let mut buffers = vec![vec![DIRT; len]; count];
        for shard in 0..count {
            gaps.add(shard, shard..shard + 1);
        }
        let plan =
            stripe.code.plan_around(&[0, count - 1], 0..len, &gaps, &PlanOptions::new()).unwrap();
        for read in plan.reads() {
            assert!(!read.byte_ranges().iter().any(|range| range.contains(&read.shard())));
            for range in read.byte_ranges() {
                let bytes = join(&stripe.shards[read.shard()], [range.clone()]);
                buffers[read.shard()][range.clone()].copy_from_slice(&bytes);
            }
        }
        plan.run(&mut buffers).unwrap();
        assert!(buffers[0] == stripe.shards[0] && buffers.last() == stripe.shards.last(), "{name}");
    }
}

#[test]
fn clay_codes_repairs_optimally_and_pads_as_its_library_does() {
    let stripe = Stripe::new(named("clay-codes 7+13 d=16"), 2);
    for lost in 0..20 {
        let plan = stripe.recover(&[lost], &stripe.all_but(&[lost]));
        assert_eq!(plan.bytes_read(200), Ok(16 * 20));
    }
    let shard_lens = [0, 1, 1400, 1401].map(|payload| stripe.code.shard_len(payload).unwrap());
    assert_eq!(shard_lens, [200, 200, 200, 400]);
}

#[test]
fn their_limits_are_refused_with_the_numbers() {
    let refusal = |text: &str| text.parse::<Params>().unwrap_err();
    assert!(matches!(refusal("zfec 200+57"), Error::ShardCounts { limit: 256, .. }));
    assert!(matches!(refusal("clay-codes 80+6"), Error::ShardCounts { limit: 85, .. }));
    assert!(matches!(refusal("cauchy 6+3 d=7"), Error::Helpers { allowed, .. } if allowed == [6]));
    assert!(matches!(refusal("clay-codes 30+2"), Error::SubChunks { .. }));
    assert!(matches!(refusal("custom 4+2"), Error::Matrix { .. }));
    assert!(refusal("jerasure 4+2").to_string().contains("backblaze, cauchy, zfec"));
    assert_eq!("Backblaze 12+4 d=12".parse(), Params::new(Family::Backblaze, 12, 4, 12));
}
