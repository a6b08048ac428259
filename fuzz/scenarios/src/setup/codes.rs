//! Codes of every family.

use std::{cell::RefCell, collections::BTreeMap, ops::RangeInclusive};

use smalld::{Code, CodeBuilder, Family, Params, Warmth};
use smalld_field::Gf;

use super::Choices;

/// Ours come twice, since they have the most ways through the compiler.
pub const FAMILIES: [Family; 11] = [
    Family::SmallD,
    Family::Clay,
    Family::Folded,
    Family::Backblaze,
    Family::Cauchy,
    Family::Zfec,
    Family::ClayCodes,
    Family::Custom,
    Family::SmallD,
    Family::Clay,
    Family::Folded,
];

/// Bounds on a code.
pub struct Shape {
    pub data: RangeInclusive<usize>,
    pub parity: RangeInclusive<usize>,
    pub sub_chunks: usize,
}

impl Shape {
    /// Mostly small, for speed, but now and then wide or tall.
    pub fn quick(choices: &mut Choices<'_>) -> Self {
        match choices.below(32) {
            0..=25 => Self { data: 1..=5, parity: 1..=4, sub_chunks: 16 },
            26..=28 => Self { data: 1..=12, parity: 1..=7, sub_chunks: 64 },
            29 | 30 => Self { data: 1..=4, parity: 13..=20, sub_chunks: 64 },
            _ => Self { data: 13..=250, parity: 1..=6, sub_chunks: 4 },
        }
    }
}

#[derive(Clone)]
pub struct AnyCode {
    pub code: Code,
    /// The parity rows of a custom code, which need not be MDS.
    pub matrix: Option<Vec<Vec<u8>>>,
}

impl AnyCode {
    /// If the chosen family has no code of this `shape`, it takes a Reed-Solomon code.
    pub fn choose(choices: &mut Choices<'_>, shape: Shape) -> Self {
        let family = choices.among(&FAMILIES);
        let data = choices.within(shape.data);
        let parity = choices.within(shape.parity).min(Params::MAX_FOREIGN_SHARDS - data);
        if family == Family::Custom {
            let matrix = any_matrix(choices, data, parity);
            let builder = Code::with_matrix(&matrix).unwrap();
            return Self { code: build(builder, choices), matrix: Some(matrix) };
        }
        let mut candidates = Params::supported(family, data, parity).unwrap_or_default();
        candidates.retain(|params| params.sub_chunks() <= shape.sub_chunks);
        let params = match candidates.len() {
            0 => Params::new(Family::Backblaze, data, parity, data).unwrap(),
            count => candidates[count - 1 - choices.below(count)],
        };
        Self { code: kept(params, choices), matrix: None }
    }

    /// Whether the `available` shards are enough for `shard`, by the definition of the code.
    pub fn determines(&self, available: &[usize], shard: usize) -> bool {
        let data = self.code.params().data_shards();
        let Some(matrix) = &self.matrix else { return available.len() >= data };
        let row = |&shard: &usize| -> Vec<Gf> {
            match shard.checked_sub(data) {
                Some(parity) => matrix[parity].iter().copied().map(Gf).collect(),
                None => (0..data).map(|column| Gf((column == shard).into())).collect(),
            }
        };
        let without = rank(available.iter().map(row).collect());
        let with = rank(available.iter().chain([&shard]).map(row).collect());
        available.len() >= data && with == without
    }
}

/// The first entries are the fuzzer's, so that it can make rows sparse or alike.
fn any_matrix(choices: &mut Choices<'_>, data: usize, parity: usize) -> Vec<Vec<u8>> {
    let mut entries = super::random_bytes(choices.below(256), data * parity);
    let mask = choices.among(&[0xff, 0xff, 0x03, 0x01]);
    entries.iter_mut().for_each(|entry| *entry &= mask);
    let chosen = choices.within(0..=entries.len().min(12));
    entries[..chosen].fill_with(|| choices.any());
    let mut rows: Vec<_> = entries.chunks(data).map(Vec::from).collect();
    // A row or a column of zeros would be refused.
    for row in &mut rows {
        if row.iter().all(|&entry| entry == 0) {
            row[0] = 1;
        }
    }
    for column in 0..data {
        if rows.iter().all(|row| row[column] == 0) {
            rows[0][column] = 1;
        }
    }
    rows
}

fn rank(mut rows: Vec<Vec<Gf>>) -> usize {
    let mut rank = 0;
    while let Some(pivot) = rows.pop() {
        let Some(column) = pivot.iter().position(|&entry| entry != Gf::ZERO) else { continue };
        let inverse = pivot[column].inverse().unwrap();
        for row in rows.iter_mut().filter(|row| row[column] != Gf::ZERO) {
            let factor = row[column] * inverse;
            row.iter_mut().zip(&pivot).for_each(|(entry, &other)| *entry = *entry + factor * other);
        }
        rank += 1;
    }
    rank
}

/// Building a code takes as long as many runs, so recent ones are kept, with some of their plans.
fn kept(params: Params, choices: &mut Choices<'_>) -> Code {
    const MOST_KEPT: usize = 2000;
    thread_local!(static KEPT: RefCell<BTreeMap<(String, [u8; 2]), Code>> = RefCell::default());

    // Few enough that most runs find their code.
    let settings = [choices.any::<u8>() % 8, choices.any::<u8>() % 3];
    KEPT.with_borrow_mut(|kept| {
        if kept.len() == MOST_KEPT {
            kept.clear();
        }
        let make = || build(Code::builder(params), &mut Choices::new(&settings));
        kept.entry((params.to_string(), settings)).or_insert_with(make).clone()
    })
}

fn build(builder: CodeBuilder, choices: &mut Choices<'_>) -> Code {
    let kernel = choices.kernel();
    // Only a fuzzing build finds out the warmth without a clock, and a replay must not depend on one.
    let found_out = if cfg!(fuzzing) { Warmth::Unknown } else { Warmth::Warm };
    let warmth = choices.among(&[found_out, Warmth::Warm, Warmth::Cold]);
    builder.kernel(kernel).warmth(warmth).cache_bytes(100_000).build().unwrap()
}
