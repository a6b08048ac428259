//! A code's size, and the losses that it is given.

use std::fmt;

use smalld::{Family, Params};
use smalld_field::{Gf, Matrix};

/// How many random patterns a case has. The stripes take them in turn.
const RANDOM_PATTERNS: usize = 32;

#[derive(Clone, Copy)]
pub struct Shape {
    pub data: usize,
    pub parity: usize,
    pub helpers: usize,
    /// The sub-chunks, if smalld's code is a folded one.
    pub folded: Option<usize>,
    /// Whether only Clay has it.
    pub is_clay: bool,
    pub losses: Losses,
}

/// What a decode has lost.
#[derive(Clone, Copy)]
pub enum Losses {
    /// Shards `0..r`, or all data shards if they are fewer.
    First,
    /// This many of all shards.
    Random(usize),
}

/// Shards to get and shards to get them from, both ascending.
pub struct Pattern {
    pub lost: Vec<usize>,
    pub survivors: Vec<usize>,
}

impl Shape {
    pub const fn new(data: usize, parity: usize, helpers: usize) -> Self {
        Self { data, parity, helpers, folded: None, is_clay: false, losses: Losses::First }
    }

    pub const fn folded(self, sub_chunks: usize) -> Self {
        Self { folded: Some(sub_chunks), ..self }
    }

    pub const fn clay(self) -> Self {
        Self { is_clay: true, ..self }
    }

    pub fn sub_chunks(self) -> usize {
        self.params(Family::SmallD).sub_chunks()
    }

    /// The code of `family`, unless the shape has its own.
    pub fn params(self, family: Family) -> Params {
        let Self { data, parity, helpers, .. } = self;
        let family = if self.is_clay { Family::Clay } else { family };
        match self.folded {
            Some(sub_chunks) => Params::folded(data, parity, helpers, sub_chunks).unwrap(),
            None => Params::new(family, data, parity, helpers).unwrap(),
        }
    }

    pub fn losing(self, lost: impl IntoIterator<Item = usize>) -> Pattern {
        let lost: Vec<_> = lost.into_iter().collect();
        let (lost, survivors) = (0..self.data + self.parity).partition(|it| lost.contains(it));
        Pattern { lost, survivors }
    }

    /// The same for every codec.
    pub fn decodes(self) -> Vec<Pattern> {
        let Losses::Random(count) = self.losses else {
            return vec![self.losing(0..self.parity.min(self.data))];
        };
        let mut rng = fastrand::Rng::with_seed(1);
        let random = |_| self.losing(rng.choose_multiple(0..self.data + self.parity, count));
        (0..RANDOM_PATTERNS).map(random).collect()
    }

    /// The matrices of a Cauchy Reed-Solomon code: for the encode, the repair, and each decode.
    pub fn cauchy_matrices(self) -> Vec<Matrix> {
        let Self { data, parity, .. } = self;
        let generator = |shards: &[usize]| {
            Matrix::from_fn(shards.len(), data, |row, column| match shards[row] < data {
                true => Gf((shards[row] == column).into()),
                false => Gf((shards[row] ^ column) as u8).inverse().unwrap(),
            })
        };
        let recover = |Pattern { lost, survivors }| {
            &generator(&lost) * &generator(&survivors[..data]).inverse().unwrap()
        };
        let patterns = [self.losing(data..data + parity), self.losing([0])];
        patterns.into_iter().chain(self.decodes()).map(recover).collect()
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sub_chunks = self.sub_chunks();
        write!(formatter, "{}+{} d={} α={sub_chunks}", self.data, self.parity, self.helpers)
    }
}
