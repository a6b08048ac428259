//! The short way: from a payload to shards, and from some shards to the payload.
//!
//! Data shard `i` holds the `i`-th *piece* of the payload. The last piece may be short, and the
//! shards after it have none.

use std::mem;

use super::check::Finding;
use crate::{
    Code,
    error::{Error, Result},
    execute::{Output, Space, new_vectors},
    layout::{Stripe, gather, slices},
    shards::{Shard, ShardList, ShardMask},
};

impl Code {
    /// All shards of `payload`, in order. The data shards hold it as it is, padded with zeros.
    ///
    /// Store its length with them, for [`decode_payload`](Self::decode_payload). To spare the copy,
    /// use [`encode_parity`](Self::encode_parity).
    pub fn encode_payload(&self, payload: &[u8]) -> Result<Vec<Vec<u8>>> {
        let lens = vec![self.shard_len(payload.len())?; self.params().total_shards()];
        new_vectors(&lens, |shards| self.fill_shards(payload, shards))
    }

    /// As [`encode_payload`](Self::encode_payload), into buffers for all shards.
    #[doc(hidden)]
    pub fn encode_payload_into(&self, payload: &[u8], shards: &mut [impl Output]) -> Result<()> {
        let shard_len = self.shard_len(payload.len())?;
        let count = self.params().total_shards();
        self.fill_shards(payload, &mut slices::spaces("shards", shards, count, |_| shard_len)?)
    }

    /// Encodes `payload` where it lies, and overwrites only the `parity` shards.
    ///
    /// They have the [`shard_len`](Self::shard_len) of the payload. The data shards are its
    /// consecutive pieces of that length, of which the last ones may be short or empty.
    /// [`decode_payload`](Self::decode_payload) takes them so, or padded with zeros. An empty one
    /// keeps its index, and counts towards the `k` that are needed only if it is listed.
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
        let shard_len = self.shard_len(payload.len())?;
        let pieces: Vec<_> = self.pieces(payload, shard_len).collect();
        let lens: Vec<_> = pieces.iter().map(|piece| piece.len()).collect();
        self.with_lengths(&lens, shard_len)?.encode(&pieces, parity)
    }

    /// The payload of `len` bytes, from any `k` or more of its `shards`, each with its index.
    ///
    /// It trusts the shards; [`decode_payload_checked`](Self::decode_payload_checked) does not. Data
    /// shards may lack their padding, provided that `len` is exactly the length that was encoded.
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
        self.with_payload_shards(shards, len, |code, stripe| code.new_payload(stripe, len))
    }

    /// As [`decode_payload`](Self::decode_payload), but overwrites `payload`, which gives the length.
    pub fn decode_payload_into(
        &self,
        shards: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
        payload: &mut (impl Output + ?Sized),
    ) -> Result<()> {
        let mut payload = payload.space();
        self.with_payload_shards(shards, payload.len(), |code, stripe| {
            code.fill_payload(stripe, &mut payload)
        })
    }

    /// As [`decode_payload`](Self::decode_payload), but first [checks](Self::check) the shards
    /// against each other, and leaves out those that are wrong.
    ///
    /// With the payload comes what the check found. If that is [`Finding::CannotTell`], nothing
    /// vouches for it. Shards that disagree beyond telling give [`Error::Inconsistent`].
    pub fn decode_payload_checked(
        &self,
        shards: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
        len: usize,
    ) -> Result<(Vec<u8>, Finding)> {
        self.with_payload_shards(shards, len, |code, stripe| {
            let (trusted, finding) = code.without_wrong_shards(stripe)?;
            Ok((code.new_payload(&trusted, len)?, finding))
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
        self.with_payload_shards(shards, payload.len(), |code, stripe| {
            let (trusted, finding) = code.without_wrong_shards(stripe)?;
            code.fill_payload(&trusted, &mut payload)?;
            Ok(finding)
        })
    }

    /// One for each data shard.
    fn pieces<'a>(&self, payload: &'a [u8], shard_len: usize) -> impl Iterator<Item = &'a [u8]> {
        let mut pieces = payload.chunks(shard_len.max(1));
        (0..self.params().data_shards()).map(move |_| pieces.next().unwrap_or_default())
    }

    fn fill_shards(&self, payload: &[u8], shards: &mut [Space<'_>]) -> Result<()> {
        let shard_len = shards[0].len();
        let (data, parity) = shards.split_at_mut(self.params().data_shards());
        for (shard, piece) in data.iter_mut().zip(self.pieces(payload, shard_len)) {
            shard.fill_from(piece);
        }
        let data: Vec<_> =
            data.iter().map(|shard| shard.written().expect("it is filled")).collect();
        self.with_equal_lengths().encode_into(&data, shard_len, parity)
    }

    /// Checks the `shards` of a payload of `len` bytes, before anything of that size is allocated.
    /// `work` gets them with a code that knows their lengths.
    fn with_payload_shards<T>(
        &self,
        shards: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
        len: usize,
        work: impl FnOnce(&Self, &Stripe<'_>) -> Result<T>,
    ) -> Result<T> {
        let needed = self.params().data_shards();
        let gathered = gather(self.params(), shards)?;
        let shards = gathered.slices();
        let code = self.for_payload(len, gathered.given, &shards)?;
        let stripe = Stripe::new(code.lengths(), gathered.given, &shards)?;
        if gathered.given.len() < needed {
            return Err(Error::TooFewShards { available: gathered.given.len(), needed });
        }
        work(&code, &stripe)
    }

    /// The code with the lengths of a payload of `len` bytes, of whose `shards` some are `given`.
    ///
    /// A shard that is given has the length of its piece, or else must be padded. One that is
    /// missing is rebuilt as far as its piece goes, but is never taken to be empty: `len` may ask
    /// for only the start of the payload. Where the shards show that it does, a short one is cut.
    fn for_payload(&self, len: usize, given: ShardMask, shards: &[&[u8]]) -> Result<Self> {
        let shard_len = self.shard_len(len)?;
        let piece_len = |shard: Shard| len.saturating_sub(shard.index() * shard_len).min(shard_len);
        let data_shards = self.geometry().data_shards();
        let has_short =
            (data_shards & given).iter().any(|shard| shards[shard.index()].len() < shard_len);
        let padding =
            |shard: Shard| shards[shard.index()].get(piece_len(shard)..).unwrap_or_default();
        let may_be_trimmed = has_short && data_shards.iter().flat_map(padding).all(|&it| it == 0);

        let stored_len = |shard: Shard| {
            let is_trimmed = match given.contains(shard) {
                true => may_be_trimmed && shards[shard.index()].len() == piece_len(shard),
                false => piece_len(shard) > 0,
            };
            if is_trimmed { piece_len(shard) } else { shard_len }
        };
        let lens: Vec<_> = data_shards.iter().map(stored_len).collect();
        self.with_lengths(&lens, shard_len)
    }

    fn new_payload(&self, stripe: &Stripe<'_>, len: usize) -> Result<Vec<u8>> {
        let mut vectors = new_vectors(&[len], |spaces| self.fill_payload(stripe, &mut spaces[0]))?;
        Ok(vectors.remove(0))
    }

    /// Copies the pieces whose shards are present, and rebuilds the others.
    fn fill_payload(&self, stripe: &Stripe<'_>, payload: &mut Space<'_>) -> Result<()> {
        let holders = ShardMask::range(0..payload.len().div_ceil(stripe.shard_len.max(1)));
        let missing: ShardList = (holders - stripe.present).iter().collect();
        // The plan may be refused, so it comes before anything is written.
        let plan = match missing.is_empty() {
            true => None,
            false => {
                let code = self.for_payload(payload.len(), stripe.present, stripe.shards)?;
                Some(code.plan_in_memory(missing, stripe.present)?)
            }
        };
        payload.fill_in_pieces(stripe.shard_len, |pieces| {
            for shard in (holders & stripe.present).iter() {
                let piece = &mut pieces[shard.index()];
                piece.fill_from(&stripe.shard(shard)[..piece.len()]);
            }
            let Some(plan) = plan else { return Ok(()) };
            let take = |shard: &Shard| mem::take(&mut pieces[shard.index()]);
            let mut outputs: Vec<_> = missing.iter().map(take).collect();
            plan.fill_from(stripe, &mut outputs)?;
            for (shard, output) in missing.iter().zip(outputs) {
                pieces[shard.index()] = output;
            }
            Ok(())
        })
    }
}
