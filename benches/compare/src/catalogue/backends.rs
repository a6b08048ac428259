//! What a backend does around the codec: reusing buffers, checksums, and whole payloads.

use smalld::Warmth;

use super::entries::{FOLDED_4, FOLDED_16, KIB, MIB, SMALL_D, against_isa_l, ours, with_isa_l};
use crate::{
    case::{Case, Entry},
    codecs::{Calls, WithCrcs},
    shape::{Losses, Operation, Shape},
    workload::{Access, Length, Workload},
};

/// Each both ways: with smalld left to find out that the buffers are warm, and told so.
pub fn warm() -> Vec<Case> {
    // The odd lengths are a twelfth of 1 MiB, rounded up to whole sub-chunks.
    let stripes = [
        ("folded-4-warm-87k", "folded 12+4 d=15 α=4", 87_384),
        ("folded-4-warm-256k", FOLDED_4, 256 * KIB),
        ("folded-4-warm-1m", FOLDED_4, MIB),
        ("folded-16-warm-1m", FOLDED_16, MIB),
        ("warm-87k", "small-d 12+4 d=15", 87_552),
        ("warm-256k", SMALL_D, 256 * KIB),
        ("warm-1m", SMALL_D, MIB),
    ];
    let case = |(name, code, len)| {
        let workload = Workload::new(Access::Warm, Length::Exactly(len));
        let entries =
            vec![ours("smalld", workload), Entry::ours("smalld-told", workload, Warmth::Warm)];
        with_isa_l(Case::new(name, &[Shape::named(code)], entries), &[0, 1], None)
    };
    stripes.map(case).into()
}

pub fn fingerprints() -> Vec<Case> {
    let mut cases = Vec::new();
    for size in [4, 64] {
        // Few shards, so that a cached stripe stays in the core's own cache.
        let shape = Shape::named("folded 2+2 d=3 α=4");
        let shard_len = shape.params.sub_chunks() * size * KIB;
        for (access, workload) in
            [("cached", Workload::cached(shard_len)), ("streaming", Workload::streaming(shard_len))]
        {
            let case = against_crcs(&format!("fingerprint-{access}-{size}k"), shape, workload);
            cases.push(case.only(&[Operation::Checksum]));
        }
    }
    for (access, workload) in
        [("cached", Workload::cached(MIB)), ("streaming", Workload::streaming(MIB))]
    {
        let name = format!("fingerprinted-encode-{access}");
        cases
            .push(against_crcs(&name, Shape::named(FOLDED_4), workload).only(&[Operation::Encode]));
    }
    cases
}

fn against_crcs(name: &str, shape: Shape, workload: Workload) -> Case {
    let entries = vec![
        Entry::ours("smalld", workload, Calls::Fingerprints),
        Entry::peer("isa-l", workload, |shape, _| WithCrcs::new(shape)),
    ];
    Case::new(name, &[shape], entries).comparing(&[(0, 1)])
}

/// Payloads of about 1 and 10 MiB.
pub fn payloads() -> Vec<Case> {
    let mut cases = Vec::new();
    for (prefix, code) in [("", SMALL_D), ("folded-4-", FOLDED_4)] {
        for size in [1, 10] {
            let shape = Shape::named(code);
            let workload = Workload::cached(size * MIB / shape.data());
            let name = format!("{prefix}payload-{size}m");
            cases.push(against_a_copy(&name, shape, workload));
            let intact = shape.losing(Losses::Random(0));
            let case = against_a_copy(&format!("{name}-intact"), intact, workload);
            cases.push(case.only(&[Operation::Decode]));
        }
    }
    cases
}

fn against_a_copy(name: &str, shape: Shape, workload: Workload) -> Case {
    let entries = vec![
        Entry::ours("payload-calls", workload, Calls::Payloads),
        Entry::ours("codec-and-copy", workload, Calls::CodecAndCopy),
    ];
    let case = Case::new(name, &[shape], entries).comparing(&[(0, 1)]);
    case.only(&[Operation::Encode, Operation::Decode])
}

/// For a first run on a new machine, or an emulated one. It needs only a few stripes of memory.
pub fn quick() -> Vec<Case> {
    let shapes = [SMALL_D, FOLDED_4].map(Shape::named);
    let cached = Workload::cached(16 * KIB);
    let odd = Workload { access: Access::Warm, odd_bytes: 13, misalignment: 13, ..cached };
    // A stripe that has just been made for a check is warm. This one is large enough to be streamed.
    let large = Workload::cached(256 * KIB);
    let cold = vec![Entry::ours("smalld-cold", large, Warmth::Cold)];
    let checksums = against_crcs("quick-fingerprints", shapes[1], cached);
    vec![
        against_isa_l("quick-warm", &shapes, odd),
        with_isa_l(Case::new("quick-cold", &shapes, cold), &[0], None),
        checksums.only(&[Operation::Encode, Operation::Checksum]),
        against_a_copy("quick-payload", shapes[1], cached),
    ]
}
