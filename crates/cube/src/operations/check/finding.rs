//! What a check can find.

use std::fmt;

/// What [`Code::check`](crate::Code::check) found among some survivors. It prints as a phrase, such
/// as "shards 3 and 12 are corrupt".
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub enum Finding {
    /// The survivors agree, and each has been checked against the others.
    Consistent,
    /// There is no spare survivor, so any bytes at all would agree. Under a custom matrix, it is
    /// enough that one survivor takes part in no check.
    CannotTell,
    /// These shards, in ascending order, are corrupt, and all others agree. Leave the corrupt
    /// shards out, or rebuild them.
    ///
    /// Under a custom matrix that is not MDS, some of the others may have taken part in no check.
    Wrong(Vec<usize>),
    /// The survivors disagree, and too many are corrupt to identify.
    Inconsistent,
}

impl Finding {
    /// Whether it is [`Consistent`](Self::Consistent).
    pub fn is_consistent(&self) -> bool {
        *self == Self::Consistent
    }

    /// The corrupt shards, ascending. The list is empty unless the finding is [`Wrong`](Self::Wrong).
    pub fn wrong_shards(&self) -> &[usize] {
        match self {
            Self::Wrong(shards) => shards,
            _ => &[],
        }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Consistent => formatter.pad("the shards are consistent"),
            Self::CannotTell => formatter.pad("there are too few shards to check them"),
            Self::Wrong(shards) => formatter.pad(&name_corrupt(shards)),
            Self::Inconsistent => {
                formatter.pad("the shards disagree, and the corrupt ones cannot be identified")
            }
        }
    }
}

fn name_corrupt(shards: &[usize]) -> String {
    match shards {
        [] => "no shard is corrupt".to_owned(),
        [shard] => format!("shard {shard} is corrupt"),
        [earlier @ .., last] => {
            let earlier: Vec<_> = earlier.iter().map(usize::to_string).collect();
            format!("shards {} and {last} are corrupt", earlier.join(", "))
        }
    }
}

/// Superseded by [`Finding`], which [`Code::check`](crate::Code::check) gives.
///
/// This is what [`Code::verify`](crate::Code::verify) found in a whole stripe. It prints as a
/// `Finding` does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub enum Verdict {
    /// The parity matches the data.
    Consistent,
    /// All shards but this one agree, so rebuilding it makes the stripe consistent.
    WrongShard(usize),
    /// More than one shard is corrupt, or a single parity shard cannot tell which one is.
    Inconsistent,
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let finding = match *self {
            Self::Consistent => Finding::Consistent,
            Self::WrongShard(shard) => Finding::Wrong(vec![shard]),
            Self::Inconsistent => Finding::Inconsistent,
        };
        finding.fmt(formatter)
    }
}
