//! Which codes exist.

use std::{fmt, ops::RangeInclusive};

use crate::error::{Error, Result};

/// A construction of MSR codes. Shards of one family mean nothing to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// Repairs from *any* `d` helpers, for `d` from `k` (plain Reed-Solomon) to `k + 3`.
    SmallD,
    /// Encodes with less work and allows every `d` from `k + 1` to `n - 1`, but the helpers must
    /// include the `d - k` or fewer shards that share the lost shard's column.
    Clay,
}

impl Family {
    /// The column heights that the construction has.
    fn heights(self, parity: usize) -> RangeInclusive<usize> {
        match self {
            Self::SmallD => 1..=parity.min(4),
            Self::Clay => 2..=parity,
        }
    }
}

impl fmt::Display for Family {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::SmallD => "small-d",
            Self::Clay => "clay",
        })
    }
}

/// The numbers that define a supported code. They are all that a stored stripe must record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Params {
    family: Family,
    data: usize,
    parity: usize,
    helpers: usize,
}

impl Params {
    /// The most shards in a stripe: with more, the field runs out of distinct coefficients.
    pub const MAX_SHARDS: usize = 85;
    /// The most parity shards.
    pub const MAX_PARITY_SHARDS: usize = 12;
    /// The most sub-chunks per shard.
    pub const MAX_SUB_CHUNKS: usize = 16_384;

    /// Checks a choice of `data` shards, `parity` shards, and `helpers` per repair.
    pub fn new(family: Family, data: usize, parity: usize, helpers: usize) -> Result<Self> {
        let supported = Self::supported(family, data, parity)?;
        let params = Self { family, data, parity, helpers };
        if supported.contains(&params) {
            return Ok(params);
        }
        let allowed = supported.iter().map(Self::helpers).collect();
        Err(match helpers.checked_sub(data - 1) {
            Some(height) if family.heights(parity).contains(&height) => {
                Error::SubChunks { helpers, sub_chunks: params.planes(), allowed }
            }
            _ => Error::Helpers { family, data, parity, helpers, allowed },
        })
    }

    /// The supported code with the most helpers, which is the one with the least repair traffic.
    pub fn with_most_helpers(family: Family, data: usize, parity: usize) -> Result<Self> {
        match Self::supported(family, data, parity)?.last() {
            Some(&params) => Ok(params),
            None => Self::new(family, data, parity, data + parity - 1),
        }
    }

    /// Every supported code of this family and size, by ascending number of helpers.
    pub fn supported(family: Family, data: usize, parity: usize) -> Result<Vec<Self>> {
        if !(1..=Self::MAX_PARITY_SHARDS).contains(&parity)
            || !(1..=Self::MAX_SHARDS - parity).contains(&data)
        {
            return Err(Error::ShardCounts { data, parity });
        }
        let with_height = |height| Self { family, data, parity, helpers: data + height - 1 };
        let all = family.heights(parity).map(with_height);
        Ok(all.filter(|params| params.planes() <= Self::MAX_SUB_CHUNKS as u64).collect())
    }

    /// The construction.
    pub fn family(&self) -> Family {
        self.family
    }

    /// `k`: any this many shards hold the whole stripe.
    pub fn data_shards(&self) -> usize {
        self.data
    }

    /// `r`: a stripe survives this many losses.
    pub fn parity_shards(&self) -> usize {
        self.parity
    }

    /// `n`: data shards are numbered from 0, and parity shards follow them.
    pub fn total_shards(&self) -> usize {
        self.data + self.parity
    }

    /// `d`: the shards that take part in a repair.
    pub fn helpers(&self) -> usize {
        self.helpers
    }

    /// `α`: shard lengths are multiples of this.
    pub fn sub_chunks(&self) -> usize {
        self.planes() as usize
    }

    /// `β`: the sub-chunks that each helper contributes to a repair.
    pub fn repair_sub_chunks(&self) -> usize {
        self.sub_chunks() / self.height()
    }

    pub(crate) fn shard_len(&self, payload: usize) -> Result<usize> {
        let sub_chunks = self.sub_chunks();
        let len = payload.div_ceil(self.data * sub_chunks).checked_mul(sub_chunks);
        let limit = self.max_shard_len();
        len.filter(|&len| len <= limit)
            .ok_or(Error::TooLong { len: payload, limit: limit * self.data })
    }

    /// The paper's `s`: cells per column.
    pub(crate) fn height(&self) -> usize {
        self.helpers - self.data + 1
    }

    /// The paper's `t`.
    pub(crate) fn columns(&self) -> usize {
        self.total_shards().div_ceil(self.height())
    }

    pub(crate) fn sub_chunk_len(&self, shard_len: usize) -> Result<usize> {
        let (multiple, limit) = (self.sub_chunks(), self.max_shard_len());
        if !shard_len.is_multiple_of(multiple) {
            Err(Error::ShardLength { len: shard_len, multiple })
        } else if shard_len > limit {
            Err(Error::TooLong { len: shard_len, limit })
        } else {
            Ok(shard_len / multiple)
        }
    }

    /// Keeps the byte counts of a whole stripe within `usize`.
    fn max_shard_len(&self) -> usize {
        usize::MAX / self.total_shards() / self.sub_chunks() * self.sub_chunks()
    }

    /// At most 3^29, however the limit on sub-chunks is exceeded.
    fn planes(&self) -> u64 {
        (self.height() as u64).pow(self.columns() as u32)
    }
}

impl fmt::Display for Params {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { family, data, parity, helpers } = self;
        formatter.pad(&format!("{family} {data}+{parity} d={helpers}"))
    }
}
