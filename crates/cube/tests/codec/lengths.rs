//! Short data shards behave as if they were padded with zeros, in every operation.

use std::ops::Range;

use fastrand::Rng;
use smalld::{Code, Error, Finding, Gaps, PlanOptions, Verdict};

use crate::support::{DIRT, choose, join, named, one_of_each, random_bytes};

/// A stripe whose parity was encoded from padded copies of its data.
struct Short {
    code: Code,
    shards: Vec<Vec<u8>>,
    fingerprints: Vec<Vec<u8>>,
    shard_len: usize,
}

impl Short {
    fn new(rng: &mut Rng, code: &Code, lens: &[usize], shard_len: usize) -> Self {
        let mut shards: Vec<_> = lens.iter().map(|&len| random_bytes(rng, len)).collect();
        shards.resize(code.params().total_shards(), Vec::new());
        shards.iter_mut().for_each(|shard| shard.resize(shard_len, 0));
        let (data, parity) = shards.split_at_mut(lens.len());
        code.encode(data, parity).unwrap();
        let fingerprints = shards.iter().map(|shard| code.fingerprint(shard).unwrap()).collect();
        shards.iter_mut().zip(lens).for_each(|(shard, &len)| shard.truncate(len));
        Self { code: code.with_lengths(lens, shard_len).unwrap(), shards, fingerprints, shard_len }
    }

    fn dirty(&self, shards: &[usize]) -> Vec<Vec<u8>> {
        shards.iter().map(|&shard| vec![DIRT; self.shards[shard].len()]).collect()
    }

    fn clean(&self, shards: &[usize]) -> Vec<Vec<u8>> {
        shards.iter().map(|&shard| self.shards[shard].clone()).collect()
    }

    fn all_but(&self, lost: &[usize]) -> Vec<usize> {
        (0..self.shards.len()).filter(|shard| !lost.contains(shard)).collect()
    }

    /// From 1 to `r` shards.
    fn losses(&self, rng: &mut Rng) -> Vec<usize> {
        let count = if rng.bool() { 1 } else { rng.usize(1..=self.code.params().parity_shards()) };
        choose(rng, self.shards.len(), count)
    }

    /// Panics if a range is empty, or passes the shard's end.
    fn fetch(&self, shard: usize, ranges: impl IntoIterator<Item = Range<usize>>) -> Vec<u8> {
        let bytes =
            join(&self.shards[shard], ranges.into_iter().inspect(|it| assert!(!it.is_empty())));
        assert!(!bytes.is_empty(), "a read of nothing");
        bytes
    }
}

/// Stripes of every family, with rows narrow enough to be copied and wide enough to be cut.
fn for_each_stripe(seed: u64, test: impl Fn(&mut Rng, &Short)) {
    let mut rng = Rng::with_seed(seed);
    for code in one_of_each() {
        for sub_chunk_len in [0, 1, 7, 7, 64, 100, 60_000 / code.sub_chunks()] {
            let shard_len = sub_chunk_len * code.sub_chunks();
            let len = |_| match rng.u8(0..5) {
                0 => 0,
                1 => shard_len,
                2 => shard_len.saturating_sub(2),
                _ => rng.usize(0..=shard_len),
            };
            let lens: Vec<_> = (0..code.params().data_shards()).map(len).collect();
            let stripe = Short::new(&mut rng, &code, &lens, shard_len);
            test(&mut rng, &stripe);
        }
    }
}

#[test]
fn encoding_and_fingerprints() {
    for_each_stripe(1, |_, stripe| {
        let code = &stripe.code;
        let (data, expected) = stripe.shards.split_at(code.params().data_shards());
        let mut parity = vec![vec![DIRT; stripe.shard_len]; expected.len()];
        code.encode(data, &mut parity).unwrap();
        assert!(parity == expected, "{code:?}");

        let mut encoder = code.encoder(&mut parity).unwrap();
        for (shard, bytes) in data.iter().enumerate().filter(|(_, bytes)| !bytes.is_empty()) {
            encoder.add(shard, bytes).unwrap();
        }
        encoder.finish().unwrap();
        assert!(parity == expected, "{code:?}");

        for (shard, bytes) in stripe.shards.iter().enumerate() {
            assert_eq!(code.fingerprint(bytes).unwrap(), stripe.fingerprints[shard]);
            assert_eq!(code.stored_len(shard), Some(bytes.len()));
        }
    });
}

#[test]
fn the_payload_is_the_data_shards_joined() {
    for_each_stripe(7, |rng, stripe| {
        let code = &stripe.code;
        let (data, expected) = stripe.shards.split_at(code.params().data_shards());
        let payload = data.concat();
        assert_eq!(code.shard_len(payload.len()), Ok(stripe.shard_len));
        assert!(code.encode_payload(&payload).unwrap() == stripe.shards, "{code:?}");

        // A shorter payload is padded with zeros.
        let start = &payload[..rng.usize(0..=payload.len())];
        let padded = [start, &vec![0; payload.len() - start.len()]].concat();
        let shards = code.encode_payload(start).unwrap();
        assert!(shards == code.encode_payload(&padded).unwrap(), "{code:?}");
        let mut parity = vec![vec![DIRT; stripe.shard_len]; expected.len()];
        code.encode_parity(start, &mut parity).unwrap();
        assert!(parity == shards[data.len()..], "{code:?}");

        let available = stripe.all_but(&stripe.losses(rng));
        let stored = available.iter().map(|&shard| (shard, &stripe.shards[shard]));
        let survivors = stored.filter(|&(shard, bytes)| shard >= data.len() || !bytes.is_empty());
        for wanted in [&payload[..], start] {
            let mut decoded = vec![DIRT; wanted.len()];
            code.decode_payload_into(survivors.clone(), &mut decoded).unwrap();
            assert!(decoded == wanted, "{code:?}");
            let (decoded, _) =
                code.decode_payload_checked(survivors.clone(), wanted.len()).unwrap();
            assert!(decoded == wanted, "{code:?}");
        }

        let too_long = [&payload[..], &[0]].concat();
        for result in [
            code.shard_len(too_long.len()).map(drop),
            code.encode_payload(&too_long).map(drop),
            code.encode_parity(&too_long, &mut parity),
            code.decode_payload(survivors.clone(), too_long.len()).map(drop),
            code.decode_payload_checked(survivors, too_long.len()).map(drop),
        ] {
            assert!(matches!(result, Err(Error::TooLong { limit, .. }) if limit == payload.len()));
        }
    });
}

#[test]
fn plans_stop_at_the_end_of_each_shard() {
    for_each_stripe(2, |rng, stripe| {
        let (code, len, lost) = (&stripe.code, stripe.shard_len, stripe.losses(rng));
        let available = stripe.all_but(&lost);
        let options = PlanOptions::new().range_cost(rng.usize(0..2) * len / 8, len);
        let plan = code.plan_with(&lost, &available, &options).unwrap();
        let fetch =
            |read: &smalld::Read| stripe.fetch(read.shard(), read.byte_ranges(len).unwrap());
        let inputs: Vec<_> = plan.reads().iter().map(fetch).collect();
        assert_eq!(plan.bytes_read(len), Ok(inputs.concat().len()));
        let ranges = plan.reads().iter().map(|read| read.byte_ranges(len).unwrap().len());
        assert_eq!(plan.range_count(), ranges.sum::<usize>());

        let mut outputs = stripe.dirty(&lost);
        plan.run_checked(&inputs, &stripe.fingerprints, &mut outputs).unwrap();
        assert!(outputs == stripe.clean(&lost), "{plan:?}");

        if lost.len() < code.params().parity_shards() {
            let mut fingerprints = stripe.fingerprints.clone();
            lost.iter().for_each(|&shard| fingerprints[shard].clear());
            let mut outputs = stripe.dirty(&lost);
            plan.run_checked(&inputs, &fingerprints, &mut outputs).unwrap();
            assert!(outputs == stripe.clean(&lost), "{plan:?}");
        }

        let shard_len = stripe.shards[lost[0]].len();
        let start = rng.usize(0..=shard_len);
        let range = start..rng.usize(start..=shard_len);
        let plan = code.plan_range(lost[0], range.clone(), len, &available, &options).unwrap();
        let fetch = |it: &smalld::ShardRanges| stripe.fetch(it.shard(), it.byte_ranges().to_vec());
        let mut output = vec![DIRT; range.len()];
        plan.run(&Vec::from_iter(plan.reads().iter().map(fetch)), &mut output).unwrap();
        assert!(output == stripe.shards[lost[0]][range], "{code:?}");
    });
}

#[test]
fn rebuilding_and_checking_in_memory() {
    for_each_stripe(3, |rng, stripe| {
        let (code, lost) = (&stripe.code, stripe.losses(rng));
        let survivors =
            stripe.all_but(&lost).into_iter().map(|shard| (shard, &stripe.shards[shard]));
        assert!(code.rebuild(survivors, &lost).unwrap() == stripe.clean(&lost), "{code:?}");

        let mut shards = stripe.shards.clone();
        lost.iter().for_each(|&shard| shards[shard].fill(DIRT));
        code.reconstruct(&mut shards, &lost).unwrap();
        assert!(shards == stripe.shards, "{code:?}");
        assert_eq!(code.verify(&shards), Ok(Verdict::Consistent));

        if let Some(last) = shards[lost[0]].last_mut() {
            *last ^= 1;
            let stored = shards.iter().enumerate().filter(|(_, bytes)| !bytes.is_empty());
            assert_eq!(code.check(stored), Ok(Finding::Wrong(vec![lost[0]])));
        }
    });
}

#[test]
fn gaps_are_patched() {
    for_each_stripe(4, |rng, stripe| {
        let (len, damaged) = (stripe.shard_len, stripe.losses(rng));
        let mut gaps = Gaps::new(len);
        for &shard in &damaged {
            let start = rng.usize(0..=len);
            gaps.add(shard, if rng.bool() { 0..len } else { start..rng.usize(start..=len) });
        }
        let plan = stripe.code.plan_around(&damaged, 0..len, &gaps, &PlanOptions::new()).unwrap();
        let mut buffers = stripe.dirty(&stripe.all_but(&[]));
        for read in plan.reads() {
            for range in read.byte_ranges() {
                buffers[read.shard()][range.clone()]
                    .copy_from_slice(&stripe.fetch(read.shard(), [range.clone()]));
            }
        }
        plan.run(&mut buffers).unwrap();
        assert!(
            damaged.iter().all(|&shard| buffers[shard] == stripe.shards[shard]),
            "{:?}",
            stripe.code
        );
    });
}

#[test]
fn what_lies_past_a_lost_shards_end_is_no_loss() {
    let stripe = Short::new(&mut Rng::with_seed(5), &named("cauchy 3+1"), &[100, 100, 10], 100);
    let mut gaps = Gaps::new(100);
    gaps.add_shard(0).add_shard(2);
    let plan = stripe.code.plan_around(&[0], 0..100, &gaps, &PlanOptions::new()).unwrap();
    let mut buffers = stripe.shards.clone();
    [0, 2].into_iter().for_each(|shard| buffers[shard].fill(DIRT));
    plan.run(&mut buffers).unwrap();
    assert_eq!(plan.lost()[0].bytes(), 10);
    assert_eq!(buffers[0][10..], stripe.shards[0][10..]);
}

#[test]
fn shards_longer_than_the_staging_memory() {
    let lens = [3 << 20, (1 << 20) + 1, 5, 0];
    let stripe = Short::new(&mut Rng::with_seed(6), &named("folded 4+2 d=5 α=2"), &lens, 3 << 20);
    let survivors = [0, 4, 5].map(|shard| (shard, &stripe.shards[shard]));
    assert!(stripe.code.rebuild(survivors, &[2, 1, 3]).unwrap() == stripe.clean(&[2, 1, 3]));
}

/// As from metadata that has rotted.
#[test]
fn a_huge_shard_length_costs_neither_time_nor_memory() {
    let shard_len = 1 << (usize::BITS - 4);
    for code in ["small-d 2+2 d=3", "cauchy 2+2"].map(named) {
        let code = code.with_lengths(&[0, 0], shard_len).unwrap();
        let plan = code.plan(&[0], &[1]).unwrap();
        plan.run(&[[]; 0], &mut [[]]).unwrap();

        let survivors = [(0, []), (1, [])];
        assert_eq!(code.rebuild(survivors, &[1]), Ok(vec![Vec::new()]));
        assert_eq!(code.check(survivors), Ok(Finding::CannotTell));
        assert_eq!(code.fingerprint(&[]), Ok(vec![0; 8 * code.sub_chunks()]));
        if cfg!(target_pointer_width = "64") {
            let parity = code.rebuild(survivors, &[2]);
            assert!(matches!(parity, Err(Error::OutOfMemory { len, .. }) if len == shard_len));
        }
    }
}

#[test]
fn helpers_that_cost_nothing_are_preferred() {
    let code = named("cauchy 6+3").with_lengths(&[1000, 1000, 1000, 1000, 10, 0], 1000).unwrap();
    let options = PlanOptions::new().prefer(&[8, 7, 6, 3, 2, 1]);
    let plan = code.plan_with(&[0], &[1, 2, 3, 4, 6, 7, 8], &options).unwrap();
    assert_eq!(Vec::from_iter(plan.reads().iter().map(|read| read.shard())), [3, 4, 6, 7, 8]);
    assert_eq!(plan.bytes_read(1000), Ok(4010));

    // With one cell of data, one parity shard is less than a repair from thirteen helpers.
    let mut lens = [0; 10];
    lens[0] = 4096;
    let code = named("10+4").with_lengths(&lens, 4096).unwrap();
    assert!(code.plan(&[0], &[10, 11, 12, 13]).unwrap().bytes_read(4096).unwrap() <= 4096);
}

#[test]
fn other_lengths_than_those_given_are_refused() {
    let code = named("small-d 2+2 d=3");
    assert!(matches!(code.with_lengths(&[8], 8), Err(Error::Count { expected: 2, .. })));
    assert!(matches!(code.with_lengths(&[9, 1], 8), Err(Error::TooLong { len: 9, limit: 8, .. })));
    assert!(matches!(code.with_lengths(&[5, 1], 5), Err(Error::ShardLength { .. })));
    assert_eq!(code.stored_len(0), None);

    let code = code.with_lengths(&[8, 3], 8).unwrap();
    let is_refused = |result: Result<(), Error>| matches!(result, Err(Error::BufferLength { .. }));
    assert!(is_refused(code.encode(&[&[0; 8][..], &[0; 2]], &mut [[0; 8]; 2])));
    assert!(is_refused(code.encode(&[&[0; 8][..], &[0; 3]], &mut [[0; 4]; 2])));
    assert!(is_refused(code.rebuild([(1, [0; 8]), (2, [0; 8])], &[0]).map(drop)));
    let plan = code.plan(&[1], &[0, 2]).unwrap();
    assert!(is_refused(plan.run(&[[0; 8]; 2], &mut [[0; 8]])));
    assert!(matches!(plan.bytes_read(4), Err(Error::FixedLength { len: 4, expected: 8, .. })));
    let range = code.plan_range(1, 0..4, 8, &[0, 2], &PlanOptions::new());
    assert!(matches!(range, Err(Error::Range { shard_len: 3, .. })));
    assert!(matches!(code.plan_update(1, 0..4, 8), Err(Error::Range { shard_len: 3, .. })));
}
