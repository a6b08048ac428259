//! What is compared with what.

use std::ops::Range;

use smalld::{Family, Kernel};

use crate::{
    codecs::{self, Codec},
    contender::Contender,
    shape::{Losses, Shape},
    threads::Threads,
    workload::Workload,
};

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

const PAPER_CODES: [Shape; 6] = [
    Shape::new(8, 2, 9),
    Shape::new(6, 3, 7),
    Shape::new(6, 3, 8),
    Shape::new(10, 4, 11),
    Shape::new(10, 4, 12),
    SMALL_D,
];

const REED_SOLOMON_CODES: [Shape; 3] =
    [Shape::new(8, 2, 8), Shape::new(6, 3, 6), Shape::new(10, 4, 10)];

const SMALL_D: Shape = Shape::new(10, 4, 13);
const FOLDED_4: Shape = SMALL_D.folded(4);
const FOLDED_16: Shape = SMALL_D.folded(16);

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
        Contender::new(|| (self.codec)(shape, self.workload.shard_len(shape)), shape, self.workload)
    }
}

pub struct Case {
    pub name: String,
    pub shapes: Vec<Shape>,
    pub entries: Vec<Entry>,
    pub ratios: Vec<Versus>,
}

/// The speed of one entry over that of another. Both are indices into a case's entries.
pub struct Versus {
    pub subject: usize,
    /// Of several, each code and operation takes the fastest.
    pub against: Range<usize>,
}

impl Case {
    /// Compares each pair of entries in `ratios`.
    fn new(name: &str, codes: &[Shape], entries: Vec<Entry>, ratios: &[(usize, usize)]) -> Self {
        let versus =
            |&(subject, other): &(usize, usize)| Versus { subject, against: other..other + 1 };
        let ratios = ratios.iter().map(versus).collect();
        Self { name: name.into(), shapes: codes.into(), entries, ratios }
    }

    /// Adds ISA-L, and compares `subjects` with it: in their workload, and in the better of that
    /// and the same packed. Which one suits ISA-L depends on the CPU.
    fn with_isa_l(mut self, subjects: &[usize], kernel: Option<Kernel>) -> Self {
        let (first, workload) = (self.entries.len(), self.entries[subjects[0]].workload);
        for (name, workload) in
            [("isa-l", workload), ("isa-l-packed", Workload { gap: 0, ..workload })]
        {
            self.entries
                .push(Entry::new(name, workload, move |shape, _| codecs::IsaL::new(shape, kernel)));
        }
        for &subject in subjects {
            self.ratios
                .extend([1, 2].map(|count| Versus { subject, against: first..first + count }));
        }
        self
    }
}

fn ours(name: &str, workload: Workload, family: Family, kernel: Kernel) -> Entry {
    Entry::new(name, workload, move |shape, _| codecs::Smalld::new(shape, family, kernel, false))
}

fn best(name: &str, workload: Workload) -> Entry {
    ours(name, workload, Family::SmallD, Kernel::best())
}

fn against_isa_l(name: &str, codes: &[Shape], workload: Workload) -> Case {
    Case::new(name, codes, vec![best("smalld", workload)], &[]).with_isa_l(&[0], None)
}

pub fn all() -> Vec<Case> {
    [peers(), backends(), losses(), threads(), kernels()].into_iter().flatten().collect()
}

fn peers() -> Vec<Case> {
    let streaming = Workload::streaming(MIB);
    let packed = Workload { gap: 0, ..streaming };
    let everyone = vec![
        best("smalld", streaming),
        Entry::new("clay-codes", packed, codecs::ClayCodes::new),
        Entry::new("tape-reed-solomon", streaming, |shape, _| codecs::Tape::new(shape)),
        Entry::new("reed-solomon-simd", streaming, codecs::Simd::new),
        Entry::new("xor", streaming, |shape, _| codecs::Xor(shape)),
        ours("smalld-clay", streaming, Family::Clay, Kernel::best()),
    ];
    // The shape that `clay-codes` is used with in production.
    let tall =
        vec![best("smalld", streaming), Entry::new("clay-codes", packed, codecs::ClayCodes::new)];
    let mut cases = vec![
        Case::new(
            "streaming-1m",
            &PAPER_CODES,
            everyone,
            &[(0, 1), (0, 2), (0, 3), (0, 4), (5, 1)],
        )
        .with_isa_l(&[0, 5], None),
        Case::new("clay-7+13", &[Shape::new(7, 13, 16).clay()], tall, &[(0, 1)])
            .with_isa_l(&[0], None),
        against_isa_l("folded-4-streaming-1m", &[FOLDED_4], streaming),
        against_isa_l("folded-16-streaming-1m", &[FOLDED_16], streaming),
    ];
    for (prefix, codes) in [("", &PAPER_CODES[..]), ("folded-4-", &[FOLDED_4])] {
        let (streaming_64k, cached_64k) =
            (Workload::streaming(64 * KIB), Workload::cached(64 * KIB));
        cases.push(against_isa_l(&format!("{prefix}streaming-64k"), codes, streaming_64k));
        cases.push(against_isa_l(&format!("{prefix}cached-64k"), codes, cached_64k));
        if let Ok(avx2) = "avx2".parse() {
            let entries = vec![ours("smalld", streaming, Family::SmallD, avx2)];
            let case = Case::new(&format!("{prefix}streaming-1m-avx2"), codes, entries, &[]);
            cases.push(case.with_isa_l(&[0], Some(avx2)));
        }
    }
    cases
}

/// Other sizes and layouts.
fn backends() -> Vec<Case> {
    let (streaming, wide) = (Workload::streaming(MIB), Shape::new(17, 3, 19));
    let layouts = vec![
        best("1m", streaming),
        best("16m", Workload::streaming(16 * MIB)),
        best("unaligned", Workload { misalignment: 13, ..streaming }),
        best("odd-sub-chunks", Workload { odd_bytes: 13, ..streaming }),
        best("packed", Workload { gap: 0, ..streaming }),
    ];
    let mut cases = vec![
        Case::new("layouts", &PAPER_CODES, layouts, &[(1, 0), (2, 0), (3, 0), (4, 0)]),
        against_isa_l("17+3", &[wide], streaming),
        against_isa_l("folded-27-17+3", &[wide.folded(27)], streaming),
    ];
    for (prefix, code) in [("", SMALL_D), ("folded-4-", FOLDED_4)] {
        for size in [4, 16] {
            let name = format!("{prefix}streaming-{size}k");
            cases.push(against_isa_l(&name, &[code], Workload::streaming(size * KIB)));
        }
    }
    cases
}

/// Decodes of random losses: from the `k` shards that ISA-L reads, and from all survivors.
fn losses() -> Vec<Case> {
    let streaming = Workload::streaming(MIB);
    let case = |name: String, shape: Shape, count| {
        let from_all = |shape, _| codecs::Smalld::new(shape, Family::SmallD, Kernel::best(), true);
        let mut entries = vec![best("smalld", streaming)];
        if count < shape.parity {
            entries.push(Entry::new("smalld-all-survivors", streaming, from_all));
        }
        let (shape, subjects) = (Shape { losses: Losses::Random(count), ..shape }, entries.len());
        Case::new(&name, &[shape], entries, &[]).with_isa_l(&[0, 1][..subjects], None)
    };
    let mut cases = Vec::new();
    for (prefix, code) in [("", SMALL_D), ("folded-4-", FOLDED_4)] {
        cases.extend([1, 2, 4].map(|count| case(format!("{prefix}random-{count}"), code, count)));
    }
    for code in [Shape::new(10, 6, 13), Shape::new(8, 8, 11)] {
        cases.push(case(format!("random-{}+{}", code.data, code.parity), code, code.parity));
    }
    cases
}

fn threads() -> Vec<Case> {
    let per_core = Workload::streaming(MIB).on(Threads::StripePerCore);
    let mut cases = vec![
        against_isa_l("stripe-per-core", &PAPER_CODES, per_core),
        against_isa_l("folded-4-stripe-per-core", &[FOLDED_4], per_core),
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
            best("smalld-2-threads", one.on(Threads::Two)),
            best("smalld-stripe-per-core", one.on(Threads::StripePerCore)),
            best("smalld", one),
        ];
        let name = format!("threads-{name}");
        cases.push(Case::new(&name, &[SMALL_D, FOLDED_4], entries, &[(0, 2), (1, 2)]));
    }
    cases
}

fn kernels() -> Vec<Case> {
    let workloads =
        [("cached", Workload::cached(32 * KIB)), ("streaming", Workload::streaming(MIB))];
    let mut cases = Vec::new();
    for kernel in Kernel::available().filter(|kernel| kernel.name() != "scalar") {
        for (name, workload) in workloads {
            let entries = vec![
                Entry::new("bare-kernel", workload, move |shape, _| {
                    codecs::Bare::new(shape, kernel)
                }),
                ours("d-equals-k", workload, Family::SmallD, kernel),
            ];
            let case = Case::new(&format!("{kernel}-{name}"), &REED_SOLOMON_CODES, entries, &[]);
            cases.push(case.with_isa_l(&[0, 1], Some(kernel)));
        }
    }
    cases
}
