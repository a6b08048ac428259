//! What is compared with what.

use smalld::{Family, Kernel};

use crate::{
    codecs::{self, Codec, Shape},
    contender::{Contender, Workload},
    threads::Threads,
};

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

const PAPER_CODES: [(usize, usize, usize); 6] =
    [(8, 2, 9), (6, 3, 7), (6, 3, 8), (10, 4, 11), (10, 4, 12), (10, 4, 13)];

const REED_SOLOMON_CODES: [(usize, usize, usize); 3] = [(8, 2, 8), (6, 3, 6), (10, 4, 10)];

pub struct Entry {
    pub name: String,
    workload: Workload,
    codec: Box<dyn Fn(Shape, usize) -> Box<dyn Codec>>,
}

impl Entry {
    fn new<C: Codec + 'static>(
        name: &str,
        workload: Workload,
        codec: impl Fn(Shape, usize) -> C + 'static,
    ) -> Self {
        Self {
            name: name.into(),
            workload,
            codec: Box::new(move |shape, len| Box::new(codec(shape, len))),
        }
    }

    pub fn prepare(&self, shape: Shape) -> Contender {
        Contender::new((self.codec)(shape, self.workload.shard_len(shape)), shape, self.workload)
    }
}

pub struct Case {
    pub name: String,
    pub shapes: Vec<Shape>,
    pub entries: Vec<Entry>,
    /// Pairs of indices into `entries`: the speed of the first over that of the second.
    pub ratios: Vec<(usize, usize)>,
}

impl Case {
    /// Compares the first entry with each of the others.
    fn new(name: &str, codes: &[(usize, usize, usize)], entries: Vec<Entry>) -> Self {
        let shape = |&(data, parity, helpers)| Shape { data, parity, helpers };
        let ratios = (1..entries.len()).map(|other| (0, other)).collect();
        Self { name: name.into(), shapes: codes.iter().map(shape).collect(), entries, ratios }
    }

    fn with_ratios(self, ratios: &[(usize, usize)]) -> Self {
        Self { ratios: ratios.into(), ..self }
    }
}

fn ours(name: &str, workload: Workload, family: Family, kernel: Kernel) -> Entry {
    Entry::new(name, workload, move |shape, _| codecs::Smalld::new(shape, family, kernel))
}

fn isa_l(workload: Workload, kernel: Option<Kernel>) -> Entry {
    Entry::new("isa-l", workload, move |shape, _| codecs::IsaL::new(shape, kernel))
}

pub fn all() -> Vec<Case> {
    let best = Kernel::best();
    let small_d = |name, workload| ours(name, workload, Family::SmallD, best);
    let xor = |name, workload| Entry::new(name, workload, |shape, _| codecs::Xor(shape));
    let against_isa_l = |name, workload| {
        Case::new(name, &PAPER_CODES, vec![small_d("smalld", workload), isa_l(workload, None)])
    };
    let streaming = Workload::streaming(MIB);
    let packed = Workload { gap: 0, ..streaming };
    let large = Workload::cached(16 * MIB);

    let mut cases = vec![
        Case::new(
            "streaming-1m",
            &PAPER_CODES,
            vec![
                small_d("smalld", streaming),
                isa_l(streaming, None),
                Entry::new("clay-codes", packed, codecs::ClayCodes::new),
                Entry::new("tape-reed-solomon", streaming, |shape, _| codecs::Tape::new(shape)),
                Entry::new("reed-solomon-simd", streaming, codecs::Simd::new),
                xor("xor", streaming),
                ours("smalld-clay", streaming, Family::Clay, best),
            ],
        )
        .with_ratios(&[(0, 1), (0, 2), (0, 3), (0, 4), (0, 5), (6, 1), (6, 2)]),
        against_isa_l("packed-1m", packed),
        against_isa_l("streaming-64k", Workload::streaming(64 * KIB)),
        against_isa_l("cached-64k", Workload::cached(64 * KIB)),
        Case::new(
            "layouts",
            &PAPER_CODES,
            vec![
                small_d("1m", streaming),
                small_d("16m", Workload::streaming(16 * MIB)),
                small_d("unaligned", Workload { misalignment: 13, ..streaming }),
                small_d("odd-sub-chunks", Workload { odd_bytes: 13, ..streaming }),
            ],
        )
        .with_ratios(&[(1, 0), (2, 0), (3, 0)]),
        Case::new(
            "threads-16m",
            &PAPER_CODES,
            vec![
                small_d("smalld-2-threads", large.on(Threads::Two)),
                small_d("smalld", large),
                xor("xor-2-threads", large.on(Threads::Two)),
                xor("xor", large),
            ],
        )
        .with_ratios(&[(0, 1), (2, 3)]),
    ];
    for (name, len) in [
        ("threads-16k", 16 * KIB),
        ("threads-64k", 64 * KIB),
        ("threads-256k", 256 * KIB),
        ("threads-1m", MIB),
    ] {
        let small = Workload::cached(len);
        cases.push(Case::new(
            name,
            &PAPER_CODES,
            vec![small_d("smalld-2-threads", small.on(Threads::Two)), small_d("smalld", small)],
        ));
    }
    if let Ok(avx2) = "avx2".parse() {
        for (name, workload) in [("streaming-1m-avx2", streaming), ("packed-1m-avx2", packed)] {
            let entries =
                vec![ours("smalld", workload, Family::SmallD, avx2), isa_l(workload, Some(avx2))];
            cases.push(Case::new(name, &PAPER_CODES, entries));
        }
    }
    for kernel in Kernel::available().filter(|kernel| kernel.name() != "scalar") {
        for (name, workload) in [("cached", Workload::cached(32 * KIB)), ("streaming", streaming)] {
            let entries = vec![
                Entry::new("bare-kernel", workload, move |shape, _| {
                    codecs::Bare::new(shape, kernel)
                }),
                ours("d-equals-k", workload, Family::SmallD, kernel),
                isa_l(workload, Some(kernel)),
            ];
            cases.push(
                Case::new(&format!("{kernel}-{name}"), &REED_SOLOMON_CODES, entries)
                    .with_ratios(&[(0, 2), (1, 2)]),
            );
        }
    }
    cases
}
