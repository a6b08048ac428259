//! Other libraries' Reed-Solomon codes with no parity shards, in every operation.

use smalld::{Code, Error, Finding, Gaps, Params, PlanOptions, Verdict};

use crate::support::{Stripe, named};

const NO_OUTPUTS: [Vec<u8>; 0] = [];

fn stripes() -> impl Iterator<Item = Stripe> {
    let sizes = |family| [1, 4, 256].map(|data| named(&format!("{family} {data}+0")));
    ["backblaze", "cauchy", "zfec"].into_iter().flat_map(sizes).map(|code| Stripe::new(code, 10))
}

#[test]
fn only_other_libraries_reed_solomon_codes_may_lack_parity() {
    for text in ["4+0", "clay 4+0", "clay-codes 4+0", "zfec 0+0", "zfec 257+0"] {
        assert!(matches!(text.parse::<Params>(), Err(Error::ShardCounts { .. })), "{text}");
    }
    assert!(Code::with_matrix(&NO_OUTPUTS).is_err());
    let message = "zfec 0+0".parse::<Params>().unwrap_err().to_string();
    assert!(message.ends_with("at least 1 data shard and at most 256 shards in all"));
}

#[test]
fn a_payload_is_split_and_joined() {
    for Stripe { code, shards, .. } in stripes() {
        let payload = shards.concat();
        assert_eq!(code.encode_payload(&payload).as_ref(), Ok(&shards));
        assert_eq!(code.encode_parity(&payload, &mut NO_OUTPUTS.clone()), Ok(()));

        let all = || shards.iter().enumerate();
        let without_one = code.decode_payload(all().skip(1), payload.len());
        assert!(matches!(without_one, Err(Error::TooFewShards { .. })));
        let checked = code.decode_payload_checked(all(), payload.len());
        assert_eq!(checked, Ok((payload, Finding::CannotTell)));
    }
}

#[test]
fn encoding_checks_the_data_and_writes_nothing() {
    for Stripe { code, shards, .. } in stripes() {
        let mut parity = NO_OUTPUTS;
        let mut encoder = code.encoder(&mut parity).unwrap();
        for (index, shard) in shards.iter().enumerate() {
            assert!(index == 0 || encoder.add(index, &shard[1..]).is_err());
            encoder.add(index, shard).unwrap();
        }
        encoder.finish().unwrap();

        let update = code.plan_update(0, 2..4, 10).unwrap();
        assert!(update.writes().is_empty());
        assert_eq!(update.run(b"ab", b"cd", &mut parity), Ok(()));
        assert!(matches!(code.plan_update(0, 2..11, 10), Err(Error::Range { .. })));
    }
    let uneven =
        named("zfec 3+0").encode(&[&[0; 4][..], &[0; 3], &[0; 4]], &mut NO_OUTPUTS.clone());
    assert!(matches!(uneven, Err(Error::BufferLength { index: 1, .. })));
}

#[test]
fn what_is_present_is_copied_and_what_is_missing_is_lost() {
    for stripe in stripes() {
        let Stripe { code, shards, .. } = &stripe;
        let (all, options) = (stripe.all_but(&[]), PlanOptions::new());
        assert_eq!(code.verify(shards), Ok(Verdict::Consistent));
        assert_eq!(code.check(shards.iter().enumerate()), Ok(Finding::CannotTell));
        assert_eq!(code.reconstruct(&mut shards.clone(), &[]), Ok(()));
        stripe.recover(&[0], &all);
        stripe.check_range(&code.plan_range(0, 2..5, 10, &all, &options).unwrap(), 0, 2..5, &all);
        assert!(matches!(code.plan(&[0], &all[1..]), Err(Error::TooFewShards { .. })));

        let mut gaps = Gaps::new(10);
        gaps.add(0, 3..5);
        let patch = code.plan_around(&[0], 0..10, &gaps, &options).unwrap();
        assert_eq!(patch.lost()[0].bytes(), 2);
        patch.run(&mut shards.clone()).unwrap();
    }
}
