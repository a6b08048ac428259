//! Plans for whole shards, for ranges and around gaps, at any costs, given only the bytes that they list.

#![no_main]

use std::ops::Range;

use arbitrary::Arbitrary;
use smalld::{Family, Gaps, Read, ShardRanges};
use smalld_fuzz::{AnyOptions, AnyStripe, is_large, join, one_in, range, shuffled};

#[derive(Arbitrary, Debug, Hash)]
struct Input {
    stripe: AnyStripe,
    order: u64,
    losses: u8,
    wanted: u8,
    range: Option<(u32, u32)>,
    options: Option<AnyOptions>,
    gaps: Option<[(u8, (u32, u32)); 3]>,
}

fn pieces(list: &[ShardRanges]) -> impl Iterator<Item = (usize, Range<usize>)> {
    list.iter().flat_map(|it| it.byte_ranges().iter().map(|bytes| (it.shard(), bytes.clone())))
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    let (code, shards) = input.stripe.encode(is_large(&input));
    let (params, len) = (code.params(), shards[0].len());
    let order = shuffled(params, input.order);
    let losses = 1 + usize::from(input.losses) % params.parity_shards();
    let (wanted, available) =
        (&order[..1 + usize::from(input.wanted) % (losses + 1)], &order[losses..]);
    let options = input.options.as_ref().map(|it| it.build(params)).unwrap_or_default();
    let source = |shard: usize| {
        if available.contains(&shard) { &shards[shard] } else { panic!("{shard} is lost") }
    };

    // Patches and ranges are the rarer, since hardly any of their many schedules is cached.
    if let Some(damage) = input.gaps.filter(|_| one_in(64, &input)) {
        let (mut gaps, bytes) = (Gaps::new(len), input.range.map_or(0..len, |it| range(it, len)));
        let (mut stored, total) = (shards.clone(), shards.len());
        let damage = damage.map(|(shard, bytes)| (usize::from(shard) % total, range(bytes, len)));
        for (shard, bytes) in order[1..losses].iter().map(|&it| (it, 0..len)).chain(damage) {
            stored[shard][bytes.clone()].fill(7);
            gaps.add(shard, bytes);
        }
        let plan = code.plan_around(wanted, bytes.clone(), &gaps, &options).unwrap();
        assert!(plan.lost().is_empty() || losses + 2 > params.parity_shards());
        let (mut buffers, mut expected) = (vec![vec![9; len]; total], shards.clone());
        for (shard, bytes) in pieces(plan.reads()) {
            buffers[shard][bytes.clone()].copy_from_slice(&stored[shard][bytes]);
        }
        plan.run(&mut buffers).unwrap();
        pieces(plan.lost()).for_each(|(shard, bytes)| expected[shard][bytes].fill(0));
        return assert!(
            wanted.iter().all(|&it| buffers[it][bytes.clone()] == expected[it][bytes.clone()])
        );
    }
    if let Some(bytes) = input.range.filter(|_| one_in(49, &input)).map(|it| range(it, len)) {
        let plan = code.plan_range(wanted[0], bytes.clone(), len, available, &options).unwrap();
        let fetch =
            |read: &ShardRanges| join(source(read.shard()), read.byte_ranges().iter().cloned());
        let mut output = vec![7; bytes.len()];
        plan.run(&plan.reads().iter().map(fetch).collect::<Vec<_>>(), &mut output).unwrap();
        return assert!(output == shards[wanted[0]][bytes]);
    }

    let plan = code.plan_with(wanted, available, &options).unwrap();
    let fetch = |read: &Read| join(source(read.shard()), read.byte_ranges(len).unwrap());
    let mut outputs = vec![vec![7; len]; wanted.len()];
    plan.run(&plan.reads().iter().map(fetch).collect::<Vec<_>>(), &mut outputs).unwrap();
    assert!(outputs.iter().eq(wanted.iter().map(|&shard| &shards[shard])));

    if input.options.is_none() {
        let decode = params.data_shards() * params.sub_chunks();
        assert!(plan.bytes_read(params.sub_chunks()).unwrap() <= decode);
    }
    let is_repair = wanted.len() == 1 && available.len() >= params.helpers();
    if is_repair && input.options.is_none() && params.family() == Family::SmallD {
        assert_eq!(
            plan.bytes_read(params.sub_chunks()),
            Ok(params.helpers() * params.repair_sub_chunks())
        );
    }
});
