//! Plans for whole shards and for ranges, at any costs, given only the bytes that they list.

#![no_main]

use arbitrary::Arbitrary;
use smalld::{Family, Read, ShardRanges};
use smalld_fuzz::{AnyOptions, AnyStripe, join, range, shuffled};

#[derive(Arbitrary, Debug)]
struct Input {
    stripe: AnyStripe,
    order: u64,
    losses: u8,
    wanted: u8,
    range: Option<(u32, u32)>,
    options: Option<AnyOptions>,
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    let (code, shards) = input.stripe.encode();
    let (params, len) = (code.params(), shards[0].len());
    let order = shuffled(params, input.order);
    let losses = 1 + usize::from(input.losses) % params.parity_shards();
    let (wanted, available) =
        (&order[..1 + usize::from(input.wanted) % (losses + 1)], &order[losses..]);
    let options = input.options.as_ref().map(|it| it.build(params)).unwrap_or_default();
    let source = |shard: usize| {
        if available.contains(&shard) { &shards[shard] } else { panic!("{shard} is lost") }
    };

    if let Some(bytes) = input.range.map(|bytes| range(bytes, len)) {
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
