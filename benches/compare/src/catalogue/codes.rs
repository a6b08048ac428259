//! smalld's own codes, over sizes, losses, threads and kernels.

use smalld::Kernel;

use super::entries::{FOLDED_4, FOLDED_16, KIB, MIB, SMALL_D, against_isa_l, ours, with_isa_l};
use crate::{
    case::{Case, Entry},
    codecs::{Calls, ClayCodes, Recipe, Simd, Tape, Xor},
    shape::{Losses, Operation, Shape},
    threads::Threads,
    workload::Workload,
};

fn paper_codes() -> [Shape; 6] {
    ["8+2 d=9", "6+3 d=7", "6+3 d=8", "10+4 d=11", "10+4 d=12", SMALL_D].map(Shape::named)
}

pub fn peers() -> Vec<Case> {
    let streaming = Workload::streaming(MIB);
    let clay_codes = || Entry::peer("clay-codes", streaming.packed(), ClayCodes::new);
    let everyone = vec![
        ours("smalld", streaming),
        clay_codes(),
        Entry::peer("tape-reed-solomon", streaming, |shape, _| Tape::new(shape)),
        Entry::peer("reed-solomon-simd", streaming, Simd::new),
        Entry::peer("xor", streaming, |shape, _| Xor(shape)),
        Entry::ours("smalld-clay", streaming, Calls::Clay),
    ];
    let everyone = Case::new("streaming-1m", &paper_codes(), everyone);
    let everyone = everyone.comparing(&[(0, 1), (0, 2), (0, 3), (0, 4), (5, 1)]);

    let mut cases = vec![
        with_isa_l(everyone, &[0, 5], None),
        against_isa_l("clay-7+13", &[Shape::named("clay 7+13 d=16")], streaming),
        against_isa_l("small-d-streaming-1m", &[Shape::named(SMALL_D)], streaming),
        against_isa_l("folded-4-streaming-1m", &[Shape::named(FOLDED_4)], streaming),
        against_isa_l("folded-16-streaming-1m", &[Shape::named(FOLDED_16)], streaming),
    ];
    for (prefix, shapes) in [("", &paper_codes()[..]), ("folded-4-", &[Shape::named(FOLDED_4)])] {
        let name = |rest| format!("{prefix}{rest}");
        cases.push(against_isa_l(&name("streaming-64k"), shapes, Workload::streaming(64 * KIB)));
        cases.push(against_isa_l(&name("cached-64k"), shapes, Workload::cached(64 * KIB)));
    }
    cases
}

/// Other sizes and layouts.
pub fn sizes() -> Vec<Case> {
    let streaming = Workload::streaming(MIB);
    let layouts = vec![
        ours("1m", streaming),
        ours("16m", Workload::streaming(16 * MIB)),
        ours("unaligned", Workload { misalignment: 13, ..streaming }),
        ours("odd-sub-chunks", Workload { odd_bytes: 13, ..streaming }),
        ours("packed", streaming.packed()),
    ];
    let mut cases = vec![
        Case::new("layouts", &paper_codes(), layouts).comparing(&[(1, 0), (2, 0), (3, 0), (4, 0)]),
        against_isa_l("17+3", &[Shape::named("17+3 d=19")], streaming),
        against_isa_l("folded-27-17+3", &[Shape::named("folded 17+3 d=19 α=27")], streaming),
    ];
    for (prefix, code) in [("", SMALL_D), ("folded-4-", FOLDED_4)] {
        for size in [4, 16] {
            let name = format!("{prefix}streaming-{size}k");
            cases.push(against_isa_l(
                &name,
                &[Shape::named(code)],
                Workload::streaming(size * KIB),
            ));
        }
    }
    cases
}

/// Decodes of random losses: from the `k` shards that ISA-L reads, and from all survivors.
pub fn losses() -> Vec<Case> {
    let streaming = Workload::streaming(MIB);
    let case = |name: String, code, count| {
        let shape = Shape::named(code).losing(Losses::Random(count));
        let mut entries = vec![ours("smalld", streaming)];
        if count < shape.parity() {
            entries.push(Entry::ours("smalld-all-survivors", streaming, Calls::AllSurvivors));
        }
        let subjects = Vec::from_iter(0..entries.len());
        with_isa_l(Case::new(&name, &[shape], entries).only(&[Operation::Decode]), &subjects, None)
    };
    let mut cases = Vec::new();
    for (prefix, code) in [("", SMALL_D), ("folded-4-", FOLDED_4)] {
        cases.extend([1, 2, 4].map(|count| case(format!("{prefix}random-{count}"), code, count)));
    }
    cases.push(case("random-10+6".into(), "10+6 d=13", 6));
    cases.push(case("random-8+8".into(), "8+8 d=11", 8));
    cases
}

pub fn threads() -> Vec<Case> {
    let per_core = Workload::streaming(MIB).on(Threads::StripePerCore);
    let mut cases = vec![
        against_isa_l("stripe-per-core", &paper_codes(), per_core),
        against_isa_l("folded-4-stripe-per-core", &[Shape::named(FOLDED_4)], per_core),
    ];
    let workloads = [
        ("64k", Workload::cached(64 * KIB)),
        ("256k", Workload::cached(256 * KIB)),
        ("1m", Workload::cached(MIB)),
        ("1m-streaming", Workload::streaming(MIB)),
        ("16m", Workload::cached(16 * MIB)),
    ];
    for (name, one) in workloads {
        // A stripe per core shows what the second core has to give at that moment.
        let entries = vec![
            ours("smalld-2-threads", one.on(Threads::Two)),
            ours("smalld-stripe-per-core", one.on(Threads::StripePerCore)),
            ours("smalld", one),
        ];
        let shapes = [SMALL_D, FOLDED_4].map(Shape::named);
        let case = Case::new(&format!("threads-{name}"), &shapes, entries);
        cases.push(case.comparing(&[(0, 2), (1, 2)]));
    }
    cases
}

/// Reed-Solomon codes, with both sides held to one instruction set.
pub fn kernels() -> Vec<Case> {
    let shapes = ["8+2 d=8", "6+3 d=6", "10+4 d=10"].map(Shape::named);
    let workloads =
        [("cached", Workload::cached(32 * KIB)), ("streaming", Workload::streaming(MIB))];
    let mut cases = Vec::new();
    // The first is the portable one.
    for kernel in Kernel::available().skip(1) {
        for (name, workload) in workloads {
            let entries = vec![
                Entry::ours(
                    "bare-kernel",
                    workload,
                    Recipe { calls: Calls::BareKernel, ..kernel.into() },
                ),
                Entry::ours("d-equals-k", workload, kernel),
            ];
            let case = Case::new(&format!("{kernel}-{name}"), &shapes, entries);
            cases.push(with_isa_l(case, &[0, 1], Some(kernel)));
        }
    }
    cases
}
