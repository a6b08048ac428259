//! Sub-chunk lengths at which speed may fall off: powers of two, odd lengths and very short ones.

use super::entries::{FOLDED_4, FOLDED_16, KIB, MIB, SMALL_D, against_isa_l, ours, with_isa_l};
use crate::{
    case::{Case, Entry},
    shape::Shape,
    workload::{Access, Length, Workload},
};

/// Each with the start of its cases' names.
const CODES: [(&str, &str); 4] =
    [("folded-4", FOLDED_4), ("folded-16", FOLDED_16), ("small-d", SMALL_D), ("8+2", "8+2 d=9")];

/// A stripe of longer shards would take much of the ring of streamed buffers.
const LONGEST_SHARD: usize = 16 * MIB;

fn streaming(sub_chunk_len: usize) -> Workload {
    Workload::new(Access::Streaming, Length::SubChunks(sub_chunk_len)).page_aligned()
}

/// Rows that are a power of two apart compete for the same sets of the caches. The first entry has
/// such rows, and is compared with two neighbours that do not.
fn beside_neighbours(name: &str, shape: Shape, sub_chunk_len: usize) -> Case {
    let entries = vec![
        ours("smalld", streaming(sub_chunk_len)),
        ours("64-longer", streaming(sub_chunk_len + 64)),
        ours("320-longer", streaming(sub_chunk_len + 320)),
    ];
    Case::new(name, &[shape], entries).comparing(&[(0, 1), (0, 2)])
}

/// Shards of the sizes that backends choose, beside their neighbours and beside ISA-L.
pub fn page_aligned() -> Vec<Case> {
    let shard_mebibytes = [1, 1, 4, 1];
    let case = |((prefix, code), mebibytes): ((&str, &str), usize)| {
        let shape = Shape::named(code);
        let name = format!("{prefix}-page-aligned-{mebibytes}m");
        let case = beside_neighbours(&name, shape, mebibytes * MIB / shape.params.sub_chunks());
        with_isa_l(case, &[0], None)
    };
    CODES.into_iter().zip(shard_mebibytes).map(case).collect()
}

/// Every power of two from 4 KiB to 1 MiB, beside its neighbours.
pub fn powers_of_two() -> Vec<Case> {
    let mut cases = Vec::new();
    for (prefix, code) in CODES {
        let shape = Shape::named(code);
        for len in (12..=20).map(|exponent| 1 << exponent) {
            if len * shape.params.sub_chunks() <= LONGEST_SHARD {
                cases.push(beside_neighbours(&format!("{prefix}-rows-{}k", len / KIB), shape, len));
            }
        }
    }
    cases
}

/// Sub-chunks that are no whole number of vectors.
pub fn odd_lengths() -> Vec<Case> {
    // A twelfth of 1 MiB, which is the block of a backend at 12+4.
    let block_len = MIB.div_ceil(12);
    let mut cases = Vec::new();
    for (suffix, access) in [("streaming", Access::Streaming), ("warm", Access::Warm)] {
        let rows_of = |len| Workload::new(access, Length::SubChunks(len));
        let entries = vec![
            ours("smalld", rows_of(block_len)),
            ours("whole-lines", rows_of(block_len.next_multiple_of(64))),
        ];
        let shapes = [Shape::named("folded 12+4 d=15 α=4")];
        let case = Case::new(&format!("rows-87382-{suffix}"), &shapes, entries);
        cases.push(case.comparing(&[(0, 1)]));
    }
    cases.push(short_rows("short-rows-streaming", Access::Streaming));
    cases.push(short_rows("short-rows-cached", Access::Cached));
    cases
}

/// Calls on rows shorter than a vector, beside a call on rows of 64 bytes. The ratios are of calls
/// per second.
fn short_rows(name: &str, access: Access) -> Case {
    let shape = Shape::named(SMALL_D);
    let counted_len = Some(64 * shape.params.sub_chunks());
    let entry = |len: usize| -> Entry {
        let workload = Workload { counted_len, ..Workload::new(access, Length::SubChunks(len)) };
        ours(&format!("calls-on-{len}-bytes"), workload)
    };
    let entries = [64, 1, 6, 12, 16, 24, 48].map(entry);
    let pairs = Vec::from_iter((1..entries.len()).map(|short| (short, 0)));
    Case::new(name, &[shape], entries.into()).comparing(&pairs)
}

/// Shards from 1 KiB to 4 MiB beside ISA-L, in steps that alternate between a power of two and an
/// odd length. A cliff shows as a ratio well below those before and after it.
pub fn sweep() -> Vec<Case> {
    let mut cases = Vec::new();
    for (prefix, code) in CODES {
        let shape = Shape::named(code);
        for exponent in 10..=22 {
            let power_of_two = (1 << exponent) / shape.params.sub_chunks();
            for len in [power_of_two, power_of_two * 3 / 2 + 1] {
                let name = format!("{prefix}-rows-of-{len}");
                cases.push(against_isa_l(&name, &[shape], streaming(len)));
            }
        }
    }
    cases
}
