//! Checked shard indices, and collections of them that need no allocation.

use std::ops::{BitAnd, BitOr, BitOrAssign, Deref, Range, Sub};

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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ShardMask(u128);

impl ShardMask {
    pub fn range(range: Range<usize>) -> Self {
        Self((1 << range.end) - (1 << range.start))
    }

    pub fn of(shard: Shard) -> Self {
        Self(1 << shard.0)
    }

    pub fn contains(self, shard: Shard) -> bool {
        self.0 >> shard.0 & 1 == 1
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// In ascending order.
    pub fn iter(mut self) -> impl Iterator<Item = Shard> {
        std::iter::from_fn(move || {
            let lowest = (self.0 != 0).then(|| Shard(self.0.trailing_zeros() as u8));
            self.0 &= self.0.wrapping_sub(1);
            lowest
        })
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
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for ShardMask {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl BitAnd for ShardMask {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for ShardMask {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// Distinct shards in an order that matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ShardList {
    len: u8,
    shards: [Shard; Params::MAX_SHARDS],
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

    pub fn sort_by_key<K: Ord>(&mut self, key: impl Fn(Shard) -> K) {
        self.shards[..self.len.into()].sort_unstable_by_key(|&shard| key(shard));
    }
}

impl FromIterator<Shard> for ShardList {
    fn from_iter<I: IntoIterator<Item = Shard>>(shards: I) -> Self {
        let mut list = Self { len: 0, shards: [Shard::default(); Params::MAX_SHARDS] };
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
