//! The numbers that define a code. `construction/catalogue.rs` says which ones exist.

use std::fmt;

/// A construction of codes. Shards of one family mean nothing to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// Repairs from *any* `d` helpers, for `d` from `k` (plain Reed-Solomon) to `k + 3`.
    SmallD,
    /// Encodes with less work and allows every `d` from `k + 1` to `n - 1`, but the helpers must
    /// include the `d - k` or fewer shards that share the lost shard's column.
    Clay,
    /// Has as few sub-chunks as you choose, so a repair reads a little more in far fewer ranges.
    /// The price is that a shard may have a few *twins*, which its repair reads whole. `d` is
    /// from `k + 1` to `k + 7`. See [`Params::folded`].
    Folded,
}

impl fmt::Display for Family {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::SmallD => "small-d",
            Self::Clay => "clay",
            Self::Folded => "folded",
        })
    }
}

/// The numbers that define a supported code. They are all that a stored stripe must record: the
/// family, the data and parity shards, the helpers and, for a folded code, the sub-chunks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Params {
    pub(crate) family: Family,
    pub(crate) data: usize,
    pub(crate) parity: usize,
    pub(crate) helpers: usize,
    /// The paper's `t`.
    pub(crate) columns: usize,
}

impl Params {
    /// The most shards in a stripe: with more, the field runs out of distinct coefficients.
    pub const MAX_SHARDS: usize = 85;
    /// The most parity shards. With more than 12, only some numbers of helpers keep the plans small,
    /// among them always Reed-Solomon's, and no code is folded.
    pub const MAX_PARITY_SHARDS: usize = Self::MAX_SHARDS - 1;
    /// The most sub-chunks per shard.
    pub const MAX_SUB_CHUNKS: usize = 16_384;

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

    /// `β`: the sub-chunks that each helper contributes to a repair. In a folded code, a twin of
    /// the lost shard contributes all of its own.
    pub fn repair_sub_chunks(&self) -> usize {
        self.sub_chunks() / self.height()
    }

    /// The paper's `s`: cells per column.
    pub(crate) fn height(&self) -> usize {
        self.helpers - self.data + 1
    }

    /// At most 3^29, however the limit on sub-chunks is exceeded.
    pub(crate) fn planes(&self) -> u64 {
        (self.height() as u64).pow(self.columns as u32)
    }
}

impl fmt::Display for Params {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { family, data, parity, helpers, .. } = self;
        let name = format!("{family} {data}+{parity} d={helpers}");
        formatter.pad(&match family {
            Family::Folded => format!("{name} α={}", self.sub_chunks()),
            Family::SmallD | Family::Clay => name,
        })
    }
}
