//! The short way in and out.

use std::collections::HashMap;

use fastrand::Rng;
use smalld::{Code, Error, Family, Finding};

use crate::support::{DIRT, choose, code, folded, one_of_each, random_bytes};

#[test]
fn any_k_shards_give_the_payload_and_the_other_shards() {
    let mut rng = Rng::with_seed(1);
    for code in
        [code(Family::SmallD, (4, 2, 5)), code(Family::Clay, (3, 3, 5)), folded((4, 2, 5, 2))]
    {
        let data = code.params().data_shards();
        for len in (0..70).chain([100_001]) {
            let payload = random_bytes(&mut rng, len);
            let shards = code.encode_payload(&payload).unwrap();
            let joined = shards[..data].concat();
            assert!(joined.starts_with(&payload) && joined[len..].iter().all(|&byte| byte == 0));
            assert_eq!((shards.len(), Ok(shards[5].len())), (6, code.shard_len(len)));

            let count = rng.usize(data..=6);
            let some: HashMap<_, _> =
                rng.choose_multiple(shards.iter().enumerate(), count).into_iter().collect();
            assert_eq!(code.decode_payload(some.clone(), len), Ok(payload));
            let wanted = rng.choose_multiple(0..6, len % 4);
            let expected = wanted.iter().map(|&shard| shards[shard].clone()).collect();
            assert_eq!(code.rebuild(some, &wanted), Ok(expected));
        }
    }
}

#[test]
fn a_payload_is_encoded_where_it_lies_and_decoded_from_its_pieces() {
    let mut rng = Rng::with_seed(2);
    for code in one_of_each() {
        let (data, total) = (code.params().data_shards(), code.params().total_shards());
        for len in [0, 1, 2, 333, 4096, 70_001, 600_000] {
            let payload = random_bytes(&mut rng, len);
            let padded = code.encode_payload(&payload).unwrap();
            let shard_len = padded[0].len();
            let mut parity = vec![vec![DIRT; shard_len]; total - data];
            code.encode_parity(&payload, &mut parity).unwrap();
            assert!(parity == padded[data..], "{code:?}, {len} bytes");

            let stored = |shard: usize, is_padded: bool| match is_padded || shard >= data {
                true => &padded[shard][..],
                false => &payload[len.min(shard * shard_len)..len.min((shard + 1) * shard_len)],
            };
            let some = choose(&mut rng, total, data).into_iter();
            let mut decoded = vec![DIRT; len];
            code.decode_payload_into(some.map(|it| (it, stored(it, rng.bool()))), &mut decoded)
                .unwrap();
            assert!(decoded == payload, "{code:?}, {len} bytes");
        }
    }
}

#[test]
fn the_start_of_a_payload_does_not_take_later_shards_for_zeros() {
    let code = Code::new(4, 2, 5).unwrap();
    let shards = code.encode_payload(&[7; 32]).unwrap();
    let without_the_ends = shards.iter().enumerate().filter(|&(shard, _)| shard != 0 && shard != 3);
    assert_eq!(code.decode_payload(without_the_ends, 3), Ok(vec![7; 3]));

    let one_is_cut = [(1, &shards[1][..]), (2, &shards[2]), (3, &[]), (4, &shards[4])];
    assert!(matches!(
        code.decode_payload(one_is_cut, 3),
        Err(Error::BufferLength { index: 3, .. })
    ));
}

#[test]
fn shards_that_do_not_fit_are_refused() {
    let code = Code::new(4, 2, 5).unwrap();
    let shards = code.encode_payload(&[1; 100]).unwrap();
    let decode = |indices: &[usize], len| {
        code.decode_payload(indices.iter().map(|&it| (it, &shards[it % 6])), len)
    };
    assert!(matches!(decode(&[0, 1, 5], 100), Err(Error::TooFewShards { available: 3, .. })));
    assert!(matches!(decode(&[], usize::MAX / 8), Err(Error::TooFewShards { .. })));
    assert!(matches!(decode(&[0, 1, 2, 2], 100), Err(Error::Duplicate { index: 2, .. })));
    assert!(matches!(decode(&[0, 1, 2, 6], 100), Err(Error::Index { index: 6, .. })));
    for len in [96, 129, 1 << 30] {
        assert!(matches!(decode(&[0, 1, 2, 3], len), Err(Error::BufferLength { .. })));
    }
    assert!(matches!(decode(&[0, 1, 2, 3, 4, 5, 5], 100), Err(Error::Duplicate { index: 5, .. })));
    let endless = std::iter::repeat((0, &shards[0]));
    assert!(matches!(code.rebuild(endless, &[1]), Err(Error::Duplicate { .. })));
    assert!(matches!(code.rebuild([(0, [0; 7])], &[]), Err(Error::ShardLength { .. })));
    let uneven = (1..6).map(|shard| (shard, &shards[shard][..32 - shard / 5 * 8]));
    assert!(matches!(code.rebuild(uneven, &[1]), Err(Error::BufferLength { index: 5, .. })));
}

#[test]
fn corrupt_padding_is_blamed_on_its_own_shard() {
    for code in one_of_each() {
        let data = code.params().data_shards();
        // The last two data shards hold nothing of it.
        let payload = [7];
        let mut shards = code.encode_payload(&payload).unwrap();
        shards[data - 1].clear();
        shards[data - 2][0] ^= 1;
        let first = |count| shards.iter().enumerate().take(count);

        let decoded = code.decode_payload_checked(first(data + 2), 1);
        assert_eq!(decoded, Ok((payload.to_vec(), Finding::Wrong(vec![data - 2]))), "{code:?}");
        let with_one_spare = code.decode_payload_checked(first(data + 1), 1);
        assert!(matches!(with_one_spare, Err(Error::Inconsistent { .. })), "{code:?}");

        let with_no_spare = code.decode_payload_checked(first(data), 1).unwrap_err();
        assert_eq!(code.decode_payload(first(data), 1), Err(with_no_spare.clone()));
        let Error::Padding { padded, short, .. } = with_no_spare else { panic!("{with_no_spare}") };
        assert_eq!([padded, short], [data - 2, data - 1]);
    }
}

#[test]
fn a_checked_decode_of_the_start_of_a_payload_names_a_truncated_shard() {
    let code = Code::new(4, 2, 5).unwrap();
    let mut shards = code.encode_payload(&[7; 32]).unwrap();
    shards[3].clear();
    for lost in 0..3 {
        let result = code.decode_payload_checked(shards.iter().enumerate().take(6 - lost), 3);
        assert!(matches!(result, Err(Error::BufferLength { index: 3, .. })), "{result:?}");
    }
}
