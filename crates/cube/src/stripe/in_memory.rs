//! Whole shards that the caller holds in memory, checked against each other.

use crate::{
    Params,
    code::Lengths,
    error::{Error, Result, check_len},
    shards::{Shard, ShardMask},
};

/// Some shards of one stripe.
pub(crate) struct Stripe<'a> {
    /// With those that store nothing, whether or not they were given.
    pub present: ShardMask,
    /// By shard. Those that are absent are empty.
    pub shards: &'a [&'a [u8]],
    pub shard_len: usize,
    pub sub_chunk_len: usize,
}

impl<'a> Stripe<'a> {
    /// Checks the lengths of those `shards` that are `given`.
    pub fn new(lengths: &Lengths, given: ShardMask, shards: &'a [&'a [u8]]) -> Result<Self> {
        let len_of = |shard: Shard| shards[shard.index()].len();
        let shard_len = lengths.shard_len_among(given.iter().map(len_of));
        let sub_chunk_len = lengths.sub_chunk_len(shard_len)?;
        for shard in given.iter() {
            check_len("shards", shard.index(), lengths.of(shard, shard_len), len_of(shard))?;
        }
        Ok(Self { present: given | lengths.empty(), shards, shard_len, sub_chunk_len })
    }

    pub fn shard(&self, shard: Shard) -> &'a [u8] {
        self.shards[shard.index()]
    }

    /// The same, as if the shards with these `indices` were lost.
    pub fn without(&self, indices: &[usize]) -> Self {
        let lost = indices.iter().map(|&index| Shard(index as u8)).collect();
        Self { present: self.present - lost, ..*self }
    }
}

/// The caller's survivors, each in the place of its index.
pub(crate) struct Gathered<S> {
    pub given: ShardMask,
    by_shard: Vec<Option<S>>,
}

/// It stops at the first bad index, so an endless list is refused too.
pub(crate) fn gather<S>(
    params: Params,
    survivors: impl IntoIterator<Item = (usize, S)>,
) -> Result<Gathered<S>> {
    let role = "available";
    let mut given = ShardMask::default();
    let mut by_shard: Vec<_> = (0..params.total_shards()).map(|_| None).collect();
    for (index, bytes) in survivors {
        given |= ShardMask::of(Shard::checked(role, index, by_shard.len())?);
        if by_shard[index].replace(bytes).is_some() {
            return Err(Error::Duplicate { role, index });
        }
    }
    Ok(Gathered { given, by_shard })
}

impl<S: AsRef<[u8]>> Gathered<S> {
    /// By shard. Those that were not given are empty.
    pub fn slices(&self) -> Vec<&[u8]> {
        self.by_shard.iter().map(|shard| shard.as_ref().map_or(&[][..], S::as_ref)).collect()
    }
}
