//! Checked shard indices, and collections of them that need no allocation.

use std::{
    array, fmt,
    hash::{Hash, Hasher},
    ops::{BitAnd, BitOr, BitOrAssign, Deref, Range, Sub},
};

use crate::{
    Params,
    error::{Error, Result},
};

/// The index of a stored shard.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Shard(pub u8);

impl Shard {
    /// `role` names the argument in the error.
    pub fn checked(role: &'static str, index: usize, limit: usize) -> Result<Self> {
        if index < limit { Ok(Self(index as u8)) } else { Err(Error::Index { role, index, limit }) }
    }

    pub fn index(self) -> usize {
        self.0.into()
    }
}

const WORD_BITS: usize = u64::BITS as usize;
const WORDS: usize = Params::MAX_FOREIGN_SHARDS / WORD_BITS;

/// A set of shards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ShardMask([u64; WORDS]);

impl ShardMask {
    pub fn range(range: Range<usize>) -> Self {
        Self::below(range.end) - Self::below(range.start)
    }

    pub fn of(shard: Shard) -> Self {
        let bit = 1 << (shard.index() % WORD_BITS);
        Self(array::from_fn(|word| if word == shard.index() / WORD_BITS { bit } else { 0 }))
    }

    pub fn contains(&self, shard: Shard) -> bool {
        self.0[shard.index() / WORD_BITS] >> (shard.index() % WORD_BITS) & 1 == 1
    }

    pub fn len(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    /// In ascending order.
    pub fn iter(self) -> impl Iterator<Item = Shard> + Clone {
        let mut word = 0;
        let mut bits = self.0[0];
        std::iter::from_fn(move || {
            while bits == 0 {
                word += 1;
                bits = *self.0.get(word)?;
            }
            let lowest = word * WORD_BITS + bits.trailing_zeros() as usize;
            bits &= bits - 1;
            Some(Shard(lowest as u8))
        })
    }

    pub fn indices(self) -> Vec<usize> {
        self.iter().map(Shard::index).collect()
    }

    fn below(end: usize) -> Self {
        let bits_of = |word: usize| end.saturating_sub(word * WORD_BITS) as u32;
        Self(array::from_fn(|word| !u64::MAX.unbounded_shl(bits_of(word))))
    }

    fn combine(self, other: Self, operation: impl Fn(u64, u64) -> u64) -> Self {
        Self(array::from_fn(|word| operation(self.0[word], other.0[word])))
    }
}

impl FromIterator<Shard> for ShardMask {
    fn from_iter<I: IntoIterator<Item = Shard>>(shards: I) -> Self {
        shards.into_iter().map(Self::of).fold(Self::default(), Self::bitor)
    }
}

impl BitOr for ShardMask {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.combine(other, |a, b| a | b)
    }
}

impl BitOrAssign for ShardMask {
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

impl BitAnd for ShardMask {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        self.combine(other, |a, b| a & b)
    }
}

impl Sub for ShardMask {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.combine(other, |a, b| a & !b)
    }
}

/// Distinct shards in an order that matters.
#[derive(Clone, Copy)]
pub(crate) struct ShardList {
    len: u16,
    shards: [Shard; Params::MAX_FOREIGN_SHARDS],
}

impl ShardList {
    /// `role` names the argument in the error.
    pub fn checked(role: &'static str, indices: &[usize], limit: usize) -> Result<Self> {
        let mut seen = ShardMask::default();
        let shards = indices.iter().map(|&index| {
            let shard = Shard::checked(role, index, limit)?;
            if seen.contains(shard) {
                return Err(Error::Duplicate { role, index });
            }
            seen |= ShardMask::of(shard);
            Ok(shard)
        });
        shards.collect()
    }

    pub fn set(&self) -> ShardMask {
        self.iter().copied().collect()
    }

    /// The key has one type, so that the sort is compiled only once.
    pub fn sort_by_key(&mut self, key: &dyn Fn(Shard) -> (u128, u128, usize)) {
        self.shards[..self.len.into()].sort_unstable_by_key(|&shard| key(shard));
    }
}

impl FromIterator<Shard> for ShardList {
    fn from_iter<I: IntoIterator<Item = Shard>>(shards: I) -> Self {
        let mut list = Self { len: 0, shards: [Shard::default(); Params::MAX_FOREIGN_SHARDS] };
        for shard in shards {
            list.shards[usize::from(list.len)] = shard;
            list.len += 1;
        }
        list
    }
}

impl Deref for ShardList {
    type Target = [Shard];

    fn deref(&self) -> &[Shard] {
        &self.shards[..self.len.into()]
    }
}

impl PartialEq for ShardList {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for ShardList {}

impl Hash for ShardList {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}

impl fmt::Debug for ShardList {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(formatter)
    }
}
