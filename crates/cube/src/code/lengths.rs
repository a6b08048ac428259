//! The shard lengths that a code takes.

use std::{ops::Range, sync::Arc};

use crate::{
    Family, Params,
    error::{Error, Result, check_count},
    execute::Binding,
    shards::{Shard, ShardMask},
};

impl Params {
    pub(crate) fn shard_len(&self, payload: usize) -> Result<usize> {
        // `clay-codes` keeps its sub-chunks even, and never empty.
        let (unit, fewest_units) = match self.family {
            Family::ClayCodes => (2 * self.sub_chunks(), 1),
            _ => (self.sub_chunks(), 0),
        };
        let units = payload.div_ceil(self.data * unit).max(fewest_units);
        let most_units = self.max_shard_len() / unit;
        if units > most_units {
            return Err(Error::TooLong { len: payload, limit: most_units * unit * self.data });
        }
        Ok(units * unit)
    }

    pub(crate) fn sub_chunk_len(&self, shard_len: usize) -> Result<usize> {
        let multiple = self.sub_chunks();
        let limit = self.max_shard_len();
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
}

/// What a code knows of the lengths of its shards.
///
/// Usually that is only that they are equal, and each call's buffers tell the rest. After
/// [`with_lengths`](super::Code::with_lengths) all are fixed, and data shards may end early.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Lengths {
    pub params: Params,
    fixed: Option<Arc<Fixed>>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Fixed {
    shard_len: usize,
    data: Box<[usize]>,
    empty: ShardMask,
    has_short: bool,
}

impl Lengths {
    pub fn equal(params: Params) -> Self {
        Self { params, fixed: None }
    }

    pub fn fixed(params: Params, data: &[usize], shard_len: usize) -> Result<Self> {
        check_count("data lengths", params.data_shards(), data.len())?;
        params.sub_chunk_len(shard_len)?;
        if let Some(&len) = data.iter().find(|&&len| len > shard_len) {
            return Err(Error::TooLong { len, limit: shard_len });
        }
        let data_shards = ShardMask::range(0..data.len()).iter();
        let fixed = Fixed {
            shard_len,
            data: data.into(),
            empty: data_shards.filter(|shard| data[shard.index()] == 0).collect(),
            has_short: data.iter().any(|&len| len < shard_len),
        };
        Ok(Self { params, fixed: Some(Arc::new(fixed)) })
    }

    /// The length of a parity shard, if the lengths are fixed.
    pub fn shard_len(&self) -> Option<usize> {
        self.fixed.as_ref().map(|fixed| fixed.shard_len)
    }

    /// The length of a parity shard, in the stripe that holds a payload of `payload_len` bytes.
    pub fn shard_len_for(&self, payload_len: usize) -> Result<usize> {
        let Some(fixed) = &self.fixed else { return self.params.shard_len(payload_len) };
        let capacity = fixed.data.iter().sum();
        if payload_len > capacity {
            return Err(Error::TooLong { len: payload_len, limit: capacity });
        }
        Ok(fixed.shard_len)
    }

    /// The bytes that `shard` stores, if the lengths are fixed.
    pub fn stored(&self, shard: Shard) -> Option<usize> {
        let fixed = self.fixed.as_ref()?;
        Some(fixed.data.get(shard.index()).copied().unwrap_or(fixed.shard_len))
    }

    /// The bytes that `shard` stores in a stripe of `shard_len`.
    pub fn of(&self, shard: Shard, shard_len: usize) -> usize {
        self.stored(shard).unwrap_or(shard_len)
    }

    /// As [`of`](Self::of), for the index of any shard of the stripe.
    pub fn by_index(&self, shard_len: usize) -> impl Fn(usize) -> usize {
        move |index| self.of(Shard(index as u8), shard_len)
    }

    /// The part of some `bytes` of `shard` that is stored.
    pub fn clip(&self, shard: Shard, bytes: Range<usize>) -> Range<usize> {
        let end = self.of(shard, usize::MAX);
        bytes.start.min(end)..bytes.end.min(end)
    }

    /// The data shards that store nothing, and so cannot be lost.
    pub fn empty(&self) -> ShardMask {
        self.fixed.as_ref().map_or_else(ShardMask::default, |fixed| fixed.empty)
    }

    pub fn has_short(&self) -> bool {
        self.fixed.as_ref().is_some_and(|fixed| fixed.has_short)
    }

    /// Checks a `shard_len` that the caller gives.
    pub fn sub_chunk_len(&self, shard_len: usize) -> Result<usize> {
        match self.shard_len() {
            Some(expected) if shard_len != expected => {
                Err(Error::FixedLength { len: shard_len, expected })
            }
            _ => self.params.sub_chunk_len(shard_len),
        }
    }

    /// The stripe's shard length, in a call whose first buffer for a whole shard has `first_len` bytes.
    pub fn shard_len_or(&self, first_len: usize) -> usize {
        self.shard_len().unwrap_or(first_len)
    }

    /// The stripe's shard length, in a call whose buffers for whole shards have these `lens`.
    ///
    /// If they disagree it is the most common length, so that the error names the odd one out. An
    /// empty buffer has no vote. A tie goes to a length that divides into sub-chunks, and then to
    /// the longer one, since a shard is more often truncated than extended.
    pub fn shard_len_among(&self, lens: impl Iterator<Item = usize> + Clone) -> usize {
        if let Some(shard_len) = self.shard_len() {
            return shard_len;
        }
        let first = lens.clone().next().unwrap_or(0);
        if lens.clone().all(|len| len == first) {
            return first;
        }
        let rank = |&len: &usize| {
            let votes = lens.clone().filter(|&other| other == len).count();
            (votes, len.is_multiple_of(self.params.sub_chunks()), len)
        };
        lens.clone().filter(|&len| len > 0).max_by_key(rank).unwrap_or(0)
    }

    /// A binding for all byte columns of sub-chunks of `len` bytes.
    pub fn binding<'a>(&self, len: usize) -> Binding<'a> {
        Binding::new(len, len, self.has_short())
    }
}
