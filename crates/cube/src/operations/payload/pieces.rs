//! Which bytes of a payload each data shard holds.
//!
//! The payload is the start of the data shards, joined. The part of it in one shard is that shard's
//! *piece*, and the rest of the shard is its *padding*, which is encoded as zeros.

use std::mem;

use crate::{
    Code,
    error::{Error, Result},
    execute::Space,
    shards::{Shard, ShardMask},
    stripe::Stripe,
};

/// The pieces of a payload of some length.
pub(super) struct Pieces {
    /// By data shard.
    pub lens: Vec<usize>,
    /// The length of a parity shard.
    pub shard_len: usize,
    payload_len: usize,
}

impl Pieces {
    /// Fails if the data shards of `code` cannot hold `payload_len` bytes.
    pub fn new(code: &Code, payload_len: usize) -> Result<Self> {
        let shard_len = code.shard_len(payload_len)?;
        let mut lens = Vec::with_capacity(code.params().data_shards());
        let mut left = payload_len;
        for shard in code.geometry().data_shards().iter() {
            let len = left.min(code.lengths().of(shard, shard_len));
            lens.push(len);
            left -= len;
        }
        Ok(Self { lens, shard_len, payload_len })
    }

    pub fn len_of(&self, shard: Shard) -> usize {
        self.lens[shard.index()]
    }

    /// The shards whose piece is not empty.
    pub fn holders(&self) -> ShardMask {
        self.data_shards().iter().filter(|&shard| self.len_of(shard) > 0).collect()
    }

    /// Cuts `payload` into a piece for each data shard.
    pub fn split<'a>(&self, mut payload: &'a [u8]) -> Vec<&'a [u8]> {
        let cut = |&len: &usize| payload.split_off(..len).expect("the pieces add up to it");
        self.lens.iter().map(cut).collect()
    }

    /// Lets `write` fill `payload`, which it gets as a piece for each data shard. The list may end
    /// after the last piece that is not empty.
    pub fn fill(
        &self,
        payload: &mut Space<'_>,
        write: impl FnOnce(&mut [Space<'_>]) -> Result<()>,
    ) -> Result<()> {
        let mut before_the_last = self.lens.iter().rev().skip_while(|&&len| len == 0).skip(1);
        if before_the_last.all(|&len| len == self.shard_len) {
            return payload.fill_in_pieces(self.shard_len, write);
        }

        // Only initialised memory can be cut into pieces of unequal lengths.
        let bytes = mem::take(payload).cleared();
        let mut rest = &mut *bytes;
        let cut = |&len: &usize| rest.split_off_mut(..len).expect("the pieces add up to it");
        let result = write(&mut Vec::from_iter(self.lens.iter().map(cut).map(Space::Bytes)));
        *payload = Space::Bytes(bytes);
        result
    }

    /// `code`, with the lengths that the `given` ones among these `shards` must have.
    ///
    /// Unless `code` has fixed its lengths, a data shard may come with or without its padding.
    pub fn code_for_reading(
        &self,
        code: &Code,
        given: ShardMask,
        shards: &[&[u8]],
    ) -> Result<Code> {
        if code.lengths().shard_len().is_some() {
            return Ok(code.clone());
        }
        let stored_len = |shard: Shard| {
            let is_bare_piece =
                given.contains(shard) && shards[shard.index()].len() == self.len_of(shard);
            if is_bare_piece { self.len_of(shard) } else { self.shard_len }
        };
        let lens: Vec<_> = self.data_shards().iter().map(stored_len).collect();
        code.with_lengths(&lens, self.shard_len)
    }

    /// `code`, whose lengths are fixed, but with each `missing` shard as short as its piece.
    ///
    /// None of those pieces may be empty. An empty shard would count as zeros, but the caller may
    /// have asked for only the start of the payload.
    pub fn code_for_rebuilding(&self, code: &Code, missing: ShardMask) -> Result<Code> {
        let stored_len = |shard: Shard| match missing.contains(shard) {
            true => self.len_of(shard),
            false => code.lengths().of(shard, self.shard_len),
        };
        let lens: Vec<_> = self.data_shards().iter().map(stored_len).collect();
        code.with_lengths(&lens, self.shard_len)
    }

    /// Refuses a `stripe` in which one shard lacks its padding while another's is not zeros.
    ///
    /// The encoded payload may then be longer than the caller says, and the short shard truncated.
    /// Taking that shard's missing bytes for zeros would rebuild wrong bytes.
    pub fn check_padding(&self, stripe: &Stripe<'_>) -> Result<()> {
        let present = (self.data_shards() & stripe.present).iter();
        let is_short = |&shard: &Shard| stripe.shard(shard).len() < self.shard_len;
        let Some(short) = present.clone().find(is_short) else { return Ok(()) };

        let padding = |shard: Shard| &stripe.shard(shard)[self.len_of(shard)..];
        let mut dirty = present.filter(|&shard| padding(shard).iter().any(|&byte| byte != 0));
        match (dirty.next(), dirty.next()) {
            (None, _) => Ok(()),
            (Some(padded), None) => Err(Error::Padding {
                padded: padded.index(),
                short: short.index(),
                payload_len: self.payload_len,
            }),
            // Two shards say that the payload goes on, so the short one is the odd one out.
            (Some(_), Some(_)) => Err(Error::BufferLength {
                what: "shards",
                index: short.index(),
                expected: self.shard_len,
                actual: stripe.shard(short).len(),
            }),
        }
    }

    fn data_shards(&self) -> ShardMask {
        ShardMask::range(0..self.lens.len())
    }
}
