//! Encodes a payload that is in memory into shards, and decodes it from any `k` of them.

mod pieces;

use std::mem;

use self::pieces::Pieces;
use super::check::Finding;
use crate::{
    Code,
    error::{Error, Result},
    execute::{Output, Space, new_vectors},
    shards::Shard,
    stripe::{Stripe, gather, slices},
};

impl Code {
    /// Encodes `payload`, and returns all its shards in order. The data shards hold the payload
    /// unchanged, padded with zeros.
    ///
    /// Store the payload's length with the shards: [`decode_payload`](Self::decode_payload) needs
    /// it. [`encode_parity`](Self::encode_parity) avoids copying the payload into the data shards.
    /// After [`with_lengths`](Self::with_lengths), each shard has the length that was given there.
    ///
    /// ```
    /// let code = smalld::Code::new(2, 1, 2)?;
    /// let shards = code.encode_payload(b"hello")?;
    /// assert_eq!(shards.len(), 3);
    /// assert_eq!(shards[..2], [b"hel", b"lo\0"]);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn encode_payload(&self, payload: &[u8]) -> Result<Vec<Vec<u8>>> {
        let pieces = Pieces::new(self, payload.len())?;
        let len_of = self.lengths().by_index(pieces.shard_len);
        let lens: Vec<_> = (0..self.params().total_shards()).map(len_of).collect();
        new_vectors(&lens, |shards| self.fill_shards(payload, &pieces, shards))
    }

    /// As [`encode_payload`](Self::encode_payload), into buffers for all shards.
    #[doc(hidden)]
    pub fn encode_payload_into(&self, payload: &[u8], shards: &mut [impl Output]) -> Result<()> {
        let pieces = Pieces::new(self, payload.len())?;
        let len_of = self.lengths().by_index(pieces.shard_len);
        let mut shards = slices::spaces("shards", shards, self.params().total_shards(), len_of)?;
        self.fill_shards(payload, &pieces, &mut shards)
    }

    /// Encodes `payload` without copying it, and overwrites the `parity` shards.
    ///
    /// Each parity buffer must have the [`shard_len`](Self::shard_len) of the payload. The data
    /// shards are the payload's consecutive pieces of that length, so the last ones may be short or
    /// empty. After [`with_lengths`](Self::with_lengths), the pieces have the lengths given there.
    ///
    /// [`decode_payload`](Self::decode_payload) accepts a short piece with or without its zero
    /// padding. An empty piece keeps its index, and counts towards the `k` shards that a decode
    /// needs only if you pass it.
    ///
    /// ```
    /// let (code, payload) = (smalld::Code::new(4, 2, 5)?, [7; 20]);
    /// let shard_len = code.shard_len(payload.len())?;
    /// let mut parity = vec![vec![0; shard_len]; 2];
    /// code.encode_parity(&payload, &mut parity)?;
    ///
    /// let mut shards: Vec<&[u8]> = payload.chunks(shard_len).collect();
    /// shards.resize(4, &[]); // pieces of 8, 8, 4 and 0 bytes
    /// shards.extend(parity.iter().map(Vec::as_slice));
    /// assert_eq!(code.decode_payload(shards.into_iter().enumerate().skip(2), 20)?, payload);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn encode_parity(&self, payload: &[u8], parity: &mut [impl Output]) -> Result<()> {
        let pieces = Pieces::new(self, payload.len())?;
        self.with_lengths(&pieces.lens, pieces.shard_len)?.encode(&pieces.split(payload), parity)
    }

    /// Decodes a payload of `len` bytes from any `k` or more of its `shards`, each with its index.
    ///
    /// A corrupt shard gives wrong bytes without an error. If you have more than `k` shards,
    /// [`decode_payload_checked`](Self::decode_payload_checked) checks them first.
    ///
    /// Data shards may lack their padding, provided that `len` is exactly the length that was
    /// encoded. After [`with_lengths`](Self::with_lengths), the result is the first `len` bytes of
    /// the data shards, joined.
    ///
    /// ```
    /// let code = smalld::Code::new(4, 2, 5)?;
    /// let shards = code.encode_payload(b"a greeting")?;
    /// assert_eq!(code.decode_payload(shards.iter().enumerate().skip(2), 10)?, b"a greeting");
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn decode_payload(
        &self,
        shards: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
        len: usize,
    ) -> Result<Vec<u8>> {
        self.with_payload_shards(shards, len, |given| given.unchecked()?.new_payload(len))
    }

    /// As [`decode_payload`](Self::decode_payload), but overwrites `payload`, which gives the length.
    ///
    /// ```
    /// let code = smalld::Code::new(4, 2, 5)?;
    /// let shards = code.encode_payload(b"a greeting")?;
    /// let mut payload = [0; 10];
    /// code.decode_payload_into(shards.iter().enumerate().skip(2), &mut payload)?;
    /// assert_eq!(&payload, b"a greeting");
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn decode_payload_into(
        &self,
        shards: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
        payload: &mut (impl Output + ?Sized),
    ) -> Result<()> {
        let mut payload = payload.space();
        self.with_payload_shards(shards, payload.len(), |given| {
            given.unchecked()?.fill_payload(&mut payload)
        })
    }

    /// As [`decode_payload`](Self::decode_payload), but first [checks](Self::check) the shards
    /// against each other, and leaves out those that are corrupt.
    ///
    /// Returns the payload and the result of the check. If that is [`Finding::CannotTell`], the payload
    /// is unverified. If the shards disagree and the corrupt ones cannot be identified, the error
    /// is [`Error::Inconsistent`].
    ///
    /// ```
    /// let code = smalld::Code::new(4, 2, 5)?;
    /// let mut shards = code.encode_payload(b"a greeting")?;
    /// shards[1][0] ^= 1;
    ///
    /// let (payload, finding) = code.decode_payload_checked(shards.iter().enumerate(), 10)?;
    /// assert_eq!(payload, b"a greeting");
    /// assert_eq!(finding.to_string(), "shard 1 is corrupt");
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn decode_payload_checked(
        &self,
        shards: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
        len: usize,
    ) -> Result<(Vec<u8>, Finding)> {
        self.with_payload_shards(shards, len, |given| {
            let (trusted, finding) = given.checked()?;
            Ok((trusted.new_payload(len)?, finding))
        })
    }

    /// As [`decode_payload_checked`](Self::decode_payload_checked), but overwrites `payload`.
    #[doc(hidden)]
    pub fn decode_payload_checked_into(
        &self,
        shards: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
        payload: &mut (impl Output + ?Sized),
    ) -> Result<Finding> {
        let mut payload = payload.space();
        self.with_payload_shards(shards, payload.len(), |given| {
            let (trusted, finding) = given.checked()?;
            trusted.fill_payload(&mut payload)?;
            Ok(finding)
        })
    }

    fn fill_shards(&self, payload: &[u8], pieces: &Pieces, shards: &mut [Space<'_>]) -> Result<()> {
        let (data, parity) = shards.split_at_mut(self.params().data_shards());
        for (shard, piece) in data.iter_mut().zip(pieces.split(payload)) {
            shard.fill_from(piece);
        }
        let data: Vec<_> =
            data.iter().map(|shard| shard.written().expect("it is filled")).collect();
        self.encode_into(&data, pieces.shard_len, parity)
    }

    /// Checks the number and lengths of the `shards` of a payload of `len` bytes, before anything
    /// of that size is allocated, and hands them to `work`.
    fn with_payload_shards<T>(
        &self,
        shards: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
        len: usize,
        work: impl FnOnce(PayloadShards<'_>) -> Result<T>,
    ) -> Result<T> {
        let gathered = gather(self.params(), shards)?;
        let shards = gathered.slices();
        let pieces = Pieces::new(self, len)?;
        let code = pieces.code_for_reading(self, gathered.given, &shards)?;
        let stripe = Stripe::new(code.lengths(), gathered.given, &shards)?;

        let available = (gathered.given | self.lengths().empty()).len();
        let needed = self.params().data_shards();
        if available < needed {
            return Err(Error::TooFewShards { available, needed });
        }
        let has_guessed_lengths = self.lengths().shard_len().is_none();
        work(PayloadShards { code, stripe, pieces, has_guessed_lengths })
    }
}

/// Enough shards of a payload to decode it.
struct PayloadShards<'a> {
    /// Its lengths are those of the shards as they were given.
    code: Code,
    stripe: Stripe<'a>,
    pieces: Pieces,
    /// Whether those lengths come from the buffers, and not from [`Code::with_lengths`].
    has_guessed_lengths: bool,
}

impl PayloadShards<'_> {
    /// The same shards, unless their padding shows that one of them cannot be trusted.
    fn unchecked(self) -> Result<Self> {
        self.check_padding()?;
        Ok(self)
    }

    /// The shards that are not found to be corrupt, and what the check found.
    fn checked(self) -> Result<(Self, Finding)> {
        let (stripe, finding) = match self.code.without_corrupt_shards(&self.stripe) {
            Ok(outcome) => outcome,
            Err(inconsistent) => {
                // The parity cannot identify the shard at fault, but its length may.
                return match self.check_padding() {
                    Err(truncated @ Error::BufferLength { .. }) => Err(truncated),
                    _ => Err(inconsistent),
                };
            }
        };
        let trusted = Self { stripe, ..self };
        if !finding.is_consistent() {
            trusted.check_padding()?;
        }
        Ok((trusted, finding))
    }

    fn check_padding(&self) -> Result<()> {
        if self.has_guessed_lengths { self.pieces.check_padding(&self.stripe) } else { Ok(()) }
    }

    fn new_payload(&self, len: usize) -> Result<Vec<u8>> {
        let mut vectors = new_vectors(&[len], |spaces| self.fill_payload(&mut spaces[0]))?;
        Ok(vectors.remove(0))
    }

    /// Copies the pieces whose shards are present, and rebuilds the others.
    fn fill_payload(&self, payload: &mut Space<'_>) -> Result<()> {
        let Self { code, stripe, pieces, .. } = self;
        let holders = pieces.holders();
        let missing = holders - stripe.present;
        // The plan may be refused, so it comes before anything is written.
        let plan = match missing.is_empty() {
            true => None,
            false => {
                let code = pieces.code_for_rebuilding(code, missing)?;
                Some(code.plan_in_memory(missing.iter().collect(), stripe.present)?)
            }
        };
        pieces.fill(payload, |spaces| {
            for shard in (holders & stripe.present).iter() {
                spaces[shard.index()].fill_from(&stripe.shard(shard)[..pieces.len_of(shard)]);
            }
            let Some(plan) = plan else { return Ok(()) };
            let take = |shard: Shard| mem::take(&mut spaces[shard.index()]);
            let mut outputs: Vec<_> = missing.iter().map(take).collect();
            plan.fill_from(stripe, &mut outputs)?;
            for (shard, output) in missing.iter().zip(outputs) {
                spaces[shard.index()] = output;
            }
            Ok(())
        })
    }
}
