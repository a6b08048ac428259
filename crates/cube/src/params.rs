//! The numbers that define a code. `construction/catalogue.rs` says which ones exist.

use std::fmt;

/// A construction of codes. A family cannot read the parity of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// Repairs from *any* `d` helpers, for `d` from `k` (plain Reed-Solomon) to `k + 3`.
    SmallD,
    /// Encodes with less work and allows every `d` from `k + 1` to `n - 1`, but the helpers must
    /// include up to `d - k` particular shards: those in the lost shard's column of the code's grid.
    Clay,
    /// Has as few sub-chunks as you choose, so a repair reads a little more in far fewer ranges.
    /// The price is that a shard may have a few *twins*, which its repair reads whole. `d` is
    /// from `k + 1` to `k + 7`. See [`Params::folded`].
    Folded,
    /// The Reed-Solomon code of `reed-solomon-erasure`, and the default of Backblaze's and
    /// klauspost's libraries.
    Backblaze,
    /// The Reed-Solomon code of ISA-L's `gf_gen_cauchy1_matrix`, of klauspost's `WithCauchyMatrix`,
    /// and of Hadoop's `rs` codec. Hadoop's `xor` and `rs-legacy` codecs are other codes, and so is
    /// Ceph's ISA plugin with one parity shard.
    Cauchy,
    /// The Reed-Solomon code of zfec.
    Zfec,
    /// The Clay code as the `clay-codes` crate writes it. It repairs as [`Clay`](Self::Clay) does.
    ClayCodes,
    /// A parity matrix of the caller's own; see [`Code::with_matrix`](crate::Code::with_matrix).
    Custom,
}

impl Family {
    /// Whether another library defines it. The `smalld` command's shard files cannot hold such a code.
    pub fn is_foreign(self) -> bool {
        !matches!(self, Self::SmallD | Self::Clay | Self::Folded)
    }

    /// Whether each of its codes repairs from `k` whole shards, so that `d` goes without saying.
    pub(crate) fn is_scalar(self) -> bool {
        matches!(self, Self::Backblaze | Self::Cauchy | Self::Zfec | Self::Custom)
    }

    /// Other libraries take Reed-Solomon codes with no parity, for backends on a single drive.
    pub(crate) fn needs_parity(self) -> bool {
        !matches!(self, Self::Backblaze | Self::Cauchy | Self::Zfec)
    }

    pub(crate) fn max_shards(self) -> usize {
        if self.is_scalar() { Params::MAX_FOREIGN_SHARDS } else { Params::MAX_SHARDS }
    }
}

impl fmt::Display for Family {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::SmallD => "small-d",
            Self::Clay => "clay",
            Self::Folded => "folded",
            Self::Backblaze => "backblaze",
            Self::Cauchy => "cauchy",
            Self::Zfec => "zfec",
            Self::ClayCodes => "clay-codes",
            Self::Custom => "custom",
        })
    }
}

/// The numbers that define a supported code. They are all that a stored stripe must record: the
/// family, the data and parity shards, the helpers and, for a folded code, the sub-chunks. Only a
/// [custom](Family::Custom) code needs more, namely its matrix.
///
/// They print as text that parses back. With the feature `serde`, they are serialised as that text.
///
/// ```
/// let params: smalld::Params = "10+4".parse()?;
/// assert_eq!(params.to_string(), "small-d 10+4 d=13");
/// assert_eq!((params.data_shards(), params.parity_shards(), params.total_shards()), (10, 4, 14));
///
/// // A repair reads 64 of the 256 sub-chunks of each of 13 helpers.
/// assert_eq!((params.repair_sub_chunks(), params.sub_chunks(), params.helpers()), (64, 256, 13));
/// # Ok::<(), smalld::Error>(())
/// ```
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
    /// The most shards in a stripe of our own families, or of `clay-codes`. With more, Small-d
    /// runs out of distinct coefficients.
    pub const MAX_SHARDS: usize = 85;
    /// The most shards in a stripe of another library's Reed-Solomon code or of a custom matrix,
    /// and so in any stripe.
    pub const MAX_FOREIGN_SHARDS: usize = 256;
    /// The most parity shards of our own families. With more than 12, there are no folded codes, and
    /// only the numbers of helpers that keep the plans small are allowed. `d = k` always is.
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

    /// The number of sub-chunks, also of a code that exceeds their limit. It is at most 3^29.
    pub(crate) fn planes(&self) -> u64 {
        (self.height() as u64).pow(self.columns as u32)
    }
}

impl fmt::Display for Params {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { family, data, parity, helpers, .. } = self;
        let name = format!("{family} {data}+{parity}");
        formatter.pad(&match family {
            Family::Folded => format!("{name} d={helpers} α={}", self.sub_chunks()),
            _ if family.is_scalar() => name,
            _ => format!("{name} d={helpers}"),
        })
    }
}
