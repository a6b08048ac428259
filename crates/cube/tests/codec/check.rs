//! Corrupt shards among survivors are detected, identified and left out.

use fastrand::Rng;
use smalld::{Code, Error, Finding};

use crate::support::{DIRT, Stripe, choose, join, named, one_of_each, random_bytes, subsets};

/// Spoils the `wrong` shards: all in one byte column, which is the hardest to untangle, or each in
/// a place of its own, or throughout.
fn spoil(rng: &mut Rng, code: &Code, shards: &mut [Vec<u8>], wrong: &[usize]) {
    let len = shards[0].len() / code.sub_chunks();
    let (way, column) = (rng.u8(0..3), rng.usize(0..len));
    for &shard in wrong {
        let sub_chunk = rng.usize(0..code.sub_chunks()) * len;
        match way {
            0 => shards[shard][sub_chunk + column] ^= rng.u8(1..),
            1 => shards[shard][sub_chunk + rng.usize(0..len)] ^= rng.u8(1..),
            _ => shards[shard].iter_mut().for_each(|byte| *byte ^= rng.u8(1..)),
        }
    }
}

fn check(code: &Code, shards: &[Vec<u8>], survivors: &[usize]) -> Finding {
    code.check(survivors.iter().map(|&shard| (shard, &shards[shard]))).unwrap()
}

#[test]
fn with_e_spare_shards_e_wrong_ones_are_noticed_and_half_as_many_named() {
    let mut rng = Rng::with_seed(1);
    for code in one_of_each() {
        let stripe = Stripe::new(code.clone(), 5);
        for spare in (0..=code.params().parity_shards()).flat_map(|spare| [spare; 4]) {
            let count = code.params().data_shards() + spare;
            let survivors = choose(&mut rng, stripe.shards.len(), count);
            for errors in 0..=spare {
                let wrong = choose(&mut rng, count, errors).into_iter().map(|at| survivors[at]);
                let (wrong, mut shards) = (Vec::from_iter(wrong), stripe.shards.clone());
                spoil(&mut rng, &code, &mut shards, &wrong);

                let finding = check(&code, &shards, &survivors);
                let case = format!("{code:?}, {wrong:?} among {survivors:?}");
                match errors {
                    0 if spare == 0 => assert_eq!(finding, Finding::CannotTell, "{case}"),
                    0 => assert_eq!(finding, Finding::Consistent, "{case}"),
                    _ if errors <= spare / 2 => assert_eq!(finding.wrong_shards(), wrong, "{case}"),
                    _ if errors <= spare.div_ceil(2) => {
                        assert_eq!(finding, Finding::Inconsistent, "{case}")
                    }
                    _ => assert!(
                        matches!(finding, Finding::Inconsistent | Finding::Wrong(_)),
                        "{case}"
                    ),
                }
            }
        }
    }
}

#[test]
fn every_pair_is_named_at_10_plus_4() {
    let mut rng = Rng::with_seed(2);
    for name in ["small-d 10+4 d=13", "folded 10+4 d=13 α=16", "zfec 10+4"] {
        let stripe = Stripe::new(named(name), 1);
        let all = stripe.all_but(&[]);
        for wrong in subsets(&all, 2) {
            let mut shards = stripe.shards.clone();
            spoil(&mut rng, &stripe.code, &mut shards, &wrong);
            assert_eq!(check(&stripe.code, &shards, &all), Finding::Wrong(wrong));
        }
    }
}

#[test]
fn tall_codes_name_all_that_they_can() {
    let mut rng = Rng::with_seed(3);
    for (name, errors) in [("zfec 29+81", 40), ("backblaze 128+128", 64), ("clay 7+13 d=16", 6)] {
        let Stripe { code, mut shards, .. } = Stripe::new(named(name), 1);
        let wrong = choose(&mut rng, shards.len(), errors);
        spoil(&mut rng, &code, &mut shards, &wrong);
        assert_eq!(code.check(shards.iter().enumerate()), Ok(Finding::Wrong(wrong)), "{name}");
    }
}

#[test]
fn checked_rebuilds_and_decodes_leave_the_wrong_shards_out() {
    let mut rng = Rng::with_seed(4);
    for code in one_of_each() {
        let payload = random_bytes(&mut rng, 9_999);
        let good = code.encode_payload(&payload).unwrap();
        let data = code.params().data_shards();
        for wrong in 1..good.len() {
            let mut shards = good.clone();
            spoil(&mut rng, &code, &mut shards, &[wrong]);
            let survivors = || shards.iter().enumerate().skip(1);
            let finding = Finding::Wrong(vec![wrong]);
            let expected = vec![good[wrong].clone(), good[0].clone()];
            assert_eq!(
                code.rebuild_checked(survivors(), &[wrong, 0]),
                Ok((expected, finding.clone()))
            );
            assert_eq!(
                code.decode_payload_checked(survivors(), 9_999),
                Ok((payload.clone(), finding))
            );
        }

        let mut shards = good.clone();
        shards[0][0] ^= 1;
        let decode =
            |count| code.decode_payload_checked(shards.iter().enumerate().take(count), 9_999);
        assert!(matches!(decode(data + 1), Err(Error::Inconsistent { spare: 1, .. })));
        assert!(matches!(decode(data), Ok((_, Finding::CannotTell))));
        assert!(matches!(decode(data - 1), Err(Error::TooFewShards { .. })));
    }
}

#[test]
fn survivors_that_do_not_fit_are_refused() {
    let code = Code::new(4, 2, 5).unwrap();
    let check = |survivors: &[(usize, usize)]| {
        code.check(survivors.iter().map(|&(shard, len)| (shard, vec![0; len]))).unwrap_err()
    };
    assert!(matches!(
        check(&[(0, 8), (1, 8)]),
        Error::TooFewShards { available: 2, needed: 4, .. }
    ));
    assert!(matches!(check(&[(0, 8), (6, 8)]), Error::Index { index: 6, .. }));
    assert!(matches!(check(&[(1, 8), (1, 8)]), Error::Duplicate { index: 1, .. }));
    assert!(matches!(check(&[(1, 8), (2, 8), (3, 16)]), Error::BufferLength { index: 3, .. }));
    assert!(matches!(check(&[(1, 7)]), Error::ShardLength { .. }));
}

#[test]
fn a_checked_run_names_each_helper_that_lied_and_writes_nothing() {
    let mut rng = Rng::with_seed(5);
    for code in one_of_each() {
        let stripe = Stripe::new(code.clone(), 33);
        let len = stripe.shard_len;
        let plan = code.plan(&[1], &stripe.all_but(&[1])).unwrap();
        let mut stored: Vec<_> =
            stripe.shards.iter().map(|it| code.fingerprint(it).unwrap()).collect();
        let fetch = |read: &smalld::Read| {
            join(&stripe.shards[read.shard()], read.byte_ranges(len).unwrap())
        };
        let honest: Vec<_> = plan.reads().iter().map(fetch).collect();

        let (mut inputs, mut output) = (honest.clone(), [vec![DIRT; len]]);
        let liars = choose(&mut rng, inputs.len(), 2);
        for &at in &liars {
            let byte = rng.usize(0..inputs[at].len());
            inputs[at][byte] ^= 1;
        }
        let liars: Vec<_> = liars.into_iter().map(|at| plan.reads()[at].shard()).collect();
        let result = plan.run_checked(&inputs, &stored, &mut output);
        assert!(matches!(result, Err(Error::WrongHelpers { shards, .. }) if shards == liars));
        assert_eq!(output[0], vec![DIRT; len]);

        plan.run_checked(&honest, &stored, &mut output).unwrap();
        assert_eq!(output[0], stripe.shards[1]);

        *stored[1].last_mut().unwrap() ^= 1;
        let result = plan.run_checked(&honest, &stored, &mut output);
        assert!(matches!(result, Err(Error::WrongResult { shard: 1, .. })));
        assert_eq!(output[0], vec![0; len]);

        stored[1].pop();
        let result = plan.run_checked(&honest, &stored, &mut output);
        assert!(matches!(result, Err(Error::BufferLength { what: "fingerprints", index: 1, .. })));
    }
}
