//! Other libraries' codes, beside those libraries, on the shards of the backends that use them.

use smalld::Family;

use super::entries::{KIB, MIB, ours, with_isa_l};
use crate::{
    case::{Case, Entry},
    codecs::{Calls, ClayCodes, Erasure, Tape},
    shape::{Losses, Operation, Shape},
    workload::{Access, Length, Workload},
};

const ENCODE_AND_DECODE: [Operation; 2] = [Operation::Encode, Operation::Decode];

/// Each with its case's name, and the bytes of a shard.
const REED_SOLOMON: [(&str, &str, usize); 9] = [
    ("backblaze-12+4", "backblaze 12+4", MIB.div_ceil(12)),
    ("backblaze-10+4-256k", "backblaze 10+4", 256 * KIB),
    ("backblaze-10+4-1m", "backblaze 10+4", MIB),
    ("backblaze-15+12", "backblaze 15+12", (4 * MIB).div_ceil(15)),
    ("backblaze-24+8", "backblaze 24+8", (4 * MIB).div_ceil(24)),
    ("backblaze-32+32", "backblaze 32+32", KIB),
    ("cauchy-6+3", "cauchy 6+3", MIB),
    ("zfec-3+7", "zfec 3+7", (128 * KIB).div_ceil(3)),
    ("zfec-29+81", "zfec 29+81", 256),
];

pub fn all() -> Vec<Case> {
    let mut cases = Vec::new();
    for (suffix, access) in [("warm", Access::Warm), ("streaming", Access::Streaming)] {
        for (name, code, len) in REED_SOLOMON {
            let workload = Workload::new(access, Length::Exactly(len));
            cases.push(reed_solomon(&format!("{name}-{suffix}"), Shape::named(code), workload));
        }
        cases.push(new_losses(&format!("new-losses-{suffix}"), access));
        for (size, len) in [("14k", 14 * KIB), ("1400k", 1400 * KIB)] {
            let workload = Workload::new(access, Length::About(len));
            cases.push(clay_codes(&format!("clay-codes-{size}-{suffix}"), workload));
        }
    }
    cases
}

/// Beside ISA-L, and beside tape-reed-solomon where that writes the same bytes.
fn reed_solomon(name: &str, shape: Shape, workload: Workload) -> Case {
    let mut case = Case::new(name, &[shape], vec![ours("smalld", workload)]);
    if shape.params.family() == Family::Backblaze {
        case.entries.push(Entry::peer("tape-reed-solomon", workload, |shape, _| Tape::new(shape)));
        case = case.comparing(&[(0, 1)]);
    }
    with_isa_l(case, &[0], None).only(&ENCODE_AND_DECODE)
}

/// Every decode has losses of its own, so planning is timed as well.
fn new_losses(name: &str, access: Access) -> Case {
    let shape = Shape::named("backblaze 32+32").losing(Losses::Unforeseen);
    let workload = Workload::new(access, Length::Exactly(KIB));
    let entries = vec![
        Entry::ours("smalld", workload, Calls::Unplanned),
        Entry::peer("reed-solomon-erasure", workload, |shape, _| Erasure::new(shape)),
    ];
    Case::new(name, &[shape], entries).comparing(&[(0, 1)]).only(&ENCODE_AND_DECODE)
}

fn clay_codes(name: &str, workload: Workload) -> Case {
    let entries =
        vec![ours("smalld", workload), Entry::peer("clay-codes", workload, ClayCodes::new)];
    Case::new(name, &[Shape::named("clay-codes 7+13 d=16")], entries).comparing(&[(0, 1)])
}
