//! What can go wrong, with the numbers that say how to put it right.

use std::{fmt, ops::Range};

use crate::{Family, KernelError, Params};

/// An argument was refused. No output buffer has been touched, except after
/// [`WrongResult`](Self::WrongResult). A call that gives [`Lost`](Self::Lost) has taken effect.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The numbers of data and parity shards make no supported code.
    #[non_exhaustive]
    ShardCounts {
        /// The data shards asked for.
        data: usize,
        /// The parity shards asked for.
        parity: usize,
        /// The most shards that the family allows.
        limit: usize,
        /// Whether the family needs a parity shard. Other libraries' Reed-Solomon codes do not.
        needs_parity: bool,
    },

    /// The family has no code with this many helpers.
    #[non_exhaustive]
    Helpers {
        /// The family asked for.
        family: Family,
        /// The data shards asked for.
        data: usize,
        /// The parity shards asked for.
        parity: usize,
        /// The helpers asked for.
        helpers: usize,
        /// The numbers of helpers that would do.
        allowed: Vec<usize>,
    },

    /// The code exists, but has more than [`Params::MAX_SUB_CHUNKS`] sub-chunks.
    #[non_exhaustive]
    SubChunks {
        /// The helpers asked for.
        helpers: usize,
        /// What each shard would have.
        sub_chunks: u64,
        /// The numbers of helpers that would do.
        allowed: Vec<usize>,
    },

    /// The code exists, but with so many parity shards its plans would be too large.
    #[non_exhaustive]
    Cost {
        /// The helpers asked for.
        helpers: usize,
        /// The limit that is broken, in words.
        cause: String,
        /// The numbers of helpers that would do.
        allowed: Vec<usize>,
    },

    /// A text names no code or family.
    #[non_exhaustive]
    Parse {
        /// The text given.
        text: String,
        /// What would do, in words.
        expected: &'static str,
    },

    /// There is no such folded code.
    #[non_exhaustive]
    Folded {
        /// The data shards asked for.
        data: usize,
        /// The parity shards asked for.
        parity: usize,
        /// The limit that is broken, in words.
        cause: String,
        /// Codes that exist.
        nearest: Vec<Params>,
    },

    /// A parity matrix is missing, or makes no code.
    #[non_exhaustive]
    Matrix {
        /// What is wrong, in words.
        cause: String,
    },

    /// `SMALLD_KERNEL` names a kernel that cannot be used.
    Kernel(KernelError),

    /// A shard index is too large.
    #[non_exhaustive]
    Index {
        /// The argument, in words.
        role: &'static str,
        /// The index given.
        index: usize,
        /// What it must be below.
        limit: usize,
    },

    /// A shard is named twice.
    #[non_exhaustive]
    Duplicate {
        /// The argument, in words.
        role: &'static str,
        /// The shard.
        index: usize,
    },

    /// Too many shards are lost.
    #[non_exhaustive]
    TooFewShards {
        /// How many there are.
        available: usize,
        /// How many there must be.
        needed: usize,
    },

    /// The survivors of a custom code that is not MDS do not determine a wanted shard.
    #[non_exhaustive]
    Undetermined {
        /// The first such shard.
        shard: usize,
        /// How many shards there are.
        available: usize,
    },

    /// Planning around this damage would exceed the planner's bounds on time or memory. Nothing is
    /// known to be lost: ask for fewer bytes at a time, or call the most damaged shards unreadable.
    #[non_exhaustive]
    TooFragmented {
        /// The code.
        params: Params,
        /// The bound that is exceeded, in words.
        cause: String,
    },

    /// Some survivors are corrupt, and they cannot be told from the others.
    #[non_exhaustive]
    Inconsistent {
        /// How many shards there are.
        available: usize,
        /// How many of them are spare.
        spare: usize,
    },

    /// What some helpers sent does not match their fingerprints. Plan again without them.
    #[non_exhaustive]
    WrongHelpers {
        /// All such helpers, ascending.
        shards: Vec<usize>,
    },

    /// A rebuilt shard does not match its fingerprint, although all helpers match theirs. So the
    /// fingerprints are not those of one stripe, or memory has failed. The outputs are zeroed.
    #[non_exhaustive]
    WrongResult {
        /// The first such shard.
        shard: usize,
    },

    /// A shard's fingerprint is missing, and the others are too few to derive it and be checked
    /// against each other. The shard itself is not lost: [`Plan::run`](crate::Plan::run) rebuilds it
    /// without a check.
    #[non_exhaustive]
    TooFewFingerprints {
        /// The first shard that is read or wanted, and has no fingerprint.
        shard: usize,
        /// How many fingerprints there are.
        available: usize,
    },

    /// One data shard of a payload has padding that is not zeros, and another lacks its padding.
    /// Either of them may be at fault, and only spare shards can tell which.
    #[non_exhaustive]
    Padding {
        /// The shard whose padding is not zeros.
        padded: usize,
        /// The first shard that lacks its padding.
        short: usize,
        /// The length given for the payload.
        payload_len: usize,
    },

    /// A list has the wrong number of entries.
    #[non_exhaustive]
    Count {
        /// The list, in words.
        what: &'static str,
        /// The entries that it must have.
        expected: usize,
        /// Those that it has.
        actual: usize,
    },

    /// A shard does not divide into sub-chunks.
    #[non_exhaustive]
    ShardLength {
        /// The length given.
        len: usize,
        /// What it must be a multiple of.
        multiple: usize,
    },

    /// A shard length is not the one that [`Code::with_lengths`](crate::Code::with_lengths) fixed.
    #[non_exhaustive]
    FixedLength {
        /// The length given.
        len: usize,
        /// That of the stripe's parity shards.
        expected: usize,
    },

    /// A buffer does not have the length that the others imply. Where the shards of a call
    /// disagree, it is one that differs from the most common length.
    #[non_exhaustive]
    BufferLength {
        /// Its list, in words.
        what: &'static str,
        /// Its place in the list.
        index: usize,
        /// The bytes that it must have.
        expected: usize,
        /// Those that it has.
        actual: usize,
    },

    /// A byte range does not lie within its shard.
    #[non_exhaustive]
    Range {
        /// The range given.
        range: Range<usize>,
        /// The shard's length.
        shard_len: usize,
    },

    /// A length is too large to compute with, or for the shards that must hold it.
    #[non_exhaustive]
    TooLong {
        /// The length given.
        len: usize,
        /// The most that it may be.
        limit: usize,
    },

    /// The system has refused the memory for a result.
    #[non_exhaustive]
    OutOfMemory {
        /// The length of the shard or payload.
        len: usize,
    },

    /// An [`Encoder`](crate::Encoder) was finished early.
    #[non_exhaustive]
    Incomplete {
        /// The data shards that were not added.
        missing: Vec<usize>,
    },

    /// The lengths or the text of a [`Layout`](crate::Layout) do not make one.
    #[non_exhaustive]
    Layout {
        /// What is wrong, with the numbers.
        cause: String,
    },

    /// A range is not within a layout's shard.
    #[non_exhaustive]
    OutsideShard {
        /// The range that was given.
        range: Range<u64>,
        /// How many bytes the shard stores.
        shard_len: u64,
    },

    /// A piece that must be whole stripes starts or ends inside one.
    #[non_exhaustive]
    InsideStripe {
        /// The bytes of the piece.
        range: Range<u64>,
        /// The stripe that it cuts.
        stripe: Range<u64>,
    },

    /// A [`Recovery`](crate::Recovery) was told of something that it had not asked for.
    #[non_exhaustive]
    NotRequested {
        /// The shard that the reply came from.
        shard: usize,
        /// The bad file range that lies outside its request, or `None` if it has no request.
        range: Option<Range<u64>>,
    },

    /// What is left of the shards does not determine some of the bytes that a
    /// [`Recovery`](crate::Recovery) was asked for.
    #[non_exhaustive]
    Lost {
        /// Each shard with a range of it, in order.
        ranges: Vec<(usize, Range<u64>)>,
    },
}

// Not derived, since the macro's own dependencies would take longer to build than rayon.
impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ShardCounts { data, parity, limit, needs_parity } => write!(
                formatter,
                "cannot make a {data}+{parity} code: it needs at least 1 data shard{} and at most {limit} \
                 shards in all",
                if *needs_parity { ", at least 1 parity shard," } else { "" }
            ),
            Self::Helpers { family, data, parity, helpers, allowed } => write!(
                formatter,
                "{family} {data}+{parity} cannot repair from {helpers} helpers; {}",
                choices(allowed)
            ),
            Self::SubChunks { helpers, sub_chunks, allowed } => write!(
                formatter,
                "{helpers} helpers would split each shard into {sub_chunks} sub-chunks, more than the \
                 limit of {}; {}",
                Params::MAX_SUB_CHUNKS,
                choices(allowed)
            ),
            Self::Cost { helpers, cause, allowed } => {
                write!(formatter, "with {helpers} helpers, {cause}; {}", choices(allowed))
            }
            Self::Parse { text, expected } => {
                write!(formatter, "cannot read {text:?}: write {expected}")
            }
            Self::Folded { data, parity, cause, nearest } => write!(
                formatter,
                "cannot make that folded {data}+{parity} code: {cause}; the nearest: {}",
                list(nearest)
            ),
            Self::Matrix { cause } => write!(formatter, "cannot make a custom code: {cause}"),
            Self::Kernel(cause) => write!(formatter, "SMALLD_KERNEL: {cause}"),
            Self::Index { role, index, limit } => {
                write!(formatter, "{role} shard {index} is out of range: it must be below {limit}")
            }
            Self::Duplicate { role, index } => {
                write!(formatter, "{role} shard {index} is given twice")
            }
            Self::TooFewShards { available, needed } => write!(
                formatter,
                "cannot recover from {available} shards: at least {needed} are needed"
            ),
            Self::Undetermined { shard, available } => write!(
                formatter,
                "cannot recover shard {shard}: under this matrix, the {available} available shards do not \
                 determine it"
            ),
            Self::TooFragmented { params, cause } => write!(
                formatter,
                "cannot plan around this damage to {params}: {cause}; ask for fewer bytes at a time"
            ),
            Self::Inconsistent { available, spare } => write!(
                formatter,
                "the {available} shards disagree, and {spare} more than are needed are too few to tell \
                 which are corrupt"
            ),
            Self::WrongHelpers { shards } => write!(
                formatter,
                "what was read from shards {shards:?} does not match their fingerprints"
            ),
            Self::WrongResult { shard } => write!(
                formatter,
                "rebuilt shard {shard} does not match its fingerprint, although its helpers match theirs: \
                 check the fingerprints against each other"
            ),
            Self::TooFewFingerprints { shard, available } => write!(
                formatter,
                "the fingerprint of shard {shard} is missing, and the {available} other fingerprints are too \
                 few to check each other: give more of them, or run the plan without the check"
            ),
            Self::Padding { padded, short, payload_len } => write!(
                formatter,
                "shard {padded} has bytes other than zero after the payload's end, but shard {short} stops \
                 there: either shard {padded} is corrupt, or the payload is longer than {payload_len} bytes \
                 and shard {short} is truncated"
            ),
            Self::Count { what, expected, actual } => {
                write!(formatter, "expected {expected} {what}, but got {actual}")
            }
            Self::ShardLength { len, multiple } => write!(
                formatter,
                "a shard of {len} bytes does not divide into sub-chunks: use a multiple of {multiple}"
            ),
            Self::FixedLength { len, expected } => {
                write!(formatter, "this stripe's shard length is {expected}, not {len}")
            }
            Self::BufferLength { what, index, expected, actual } => write!(
                formatter,
                "entry {index} of the {what} has {actual} bytes, but must have {expected}"
            ),
            Self::Range { range, shard_len } => write!(
                formatter,
                "bytes {range:?} are not a range within a shard of {shard_len} bytes"
            ),
            Self::TooLong { len, limit } => {
                write!(formatter, "{len} bytes are more than the limit of {limit}")
            }
            Self::OutOfMemory { len } => {
                write!(formatter, "there is no memory for a result of {len} bytes")
            }
            Self::Incomplete { missing } => write!(
                formatter,
                "the parity is incomplete: data shards {missing:?} have not been added"
            ),
            Self::Layout { cause } => write!(formatter, "invalid layout: {cause}"),
            Self::OutsideShard { range, shard_len } => write!(
                formatter,
                "bytes {range:?} are not a range within a shard of {shard_len} bytes"
            ),
            Self::InsideStripe { range, stripe } => write!(
                formatter,
                "bytes {range:?} are not whole stripes: they start or end inside stripe {stripe:?}"
            ),
            Self::NotRequested { shard, range } => {
                write!(formatter, "shard {shard} {}", not_requested(range.as_ref()))
            }
            Self::Lost { ranges } => {
                write!(formatter, "too few shards are left to recover {}", first_ranges(ranges))
            }
        }
    }
}

impl std::error::Error for Error {}

fn not_requested(range: Option<&Range<u64>>) -> String {
    match range {
        Some(range) => format!("was not asked for file bytes {range:?}, which are marked as bad"),
        None => "has no open request to reply to".to_owned(),
    }
}

fn first_ranges(ranges: &[(usize, Range<u64>)]) -> String {
    const SHOWN: usize = 8;
    let describe =
        |(shard, range): &(usize, Range<u64>)| format!("bytes {range:?} of shard {shard}");
    let shown = ranges.iter().take(SHOWN).map(describe).collect::<Vec<_>>().join(", ");
    match ranges.len().saturating_sub(SHOWN) {
        0 => shown,
        more => format!("{shown} and {more} more ranges"),
    }
}

impl Error {
    /// For a `shard` that this many `available` ones do not determine.
    pub(crate) fn unrecoverable(params: Params, shard: usize, available: usize) -> Self {
        match params.data_shards() {
            needed if available < needed => Self::TooFewShards { available, needed },
            _ => Self::Undetermined { shard, available },
        }
    }

    pub(crate) fn matrix_missing() -> Self {
        Self::Matrix { cause: "its numbers do not define it; give its parity matrix".to_owned() }
    }
}

fn choices(allowed: &[usize]) -> String {
    match allowed {
        [] => "this family has no code of that size".to_owned(),
        _ => format!("the allowed numbers of helpers are {allowed:?}"),
    }
}

fn list(codes: &[Params]) -> String {
    codes.iter().map(Params::to_string).collect::<Vec<_>>().join(", ")
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

pub(crate) fn check_count(what: &'static str, expected: usize, actual: usize) -> Result<()> {
    if actual == expected { Ok(()) } else { Err(Error::Count { what, expected, actual }) }
}

pub(crate) fn check_len(
    what: &'static str,
    index: usize,
    expected: usize,
    actual: usize,
) -> Result<()> {
    if actual == expected {
        Ok(())
    } else {
        Err(Error::BufferLength { what, index, expected, actual })
    }
}
