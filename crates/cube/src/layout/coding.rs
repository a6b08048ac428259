//! Encodes, checks and fingerprints runs of whole stripes.

use std::ops::Range;

use super::{Layout, Stripe};
use crate::{
    Error, Finding, Output,
    error::{Result, check_len},
    execute::{Space, fill_in_steps},
    shards::Shard,
    stripe::{gather, slices},
};

impl Layout {
    /// Computes the parity of the whole stripes that start at `offset` and are as long as the
    /// `parity` buffers. `data` has that stretch of each data shard, or what a short one stores of it.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let code = Code::builder("folded 12+4 d=15 alpha=4".parse()?).build()?;
    /// let layout = Layout::new(&code, 10_000, 1000)?;
    /// let data = vec![vec![7; 10_000]; 12];
    /// let mut parity = vec![vec![0; 10_000]; 4];
    /// layout.encode(0, &data, &mut parity)?;
    ///
    /// // The second stripe alone gives the same parity.
    /// let stripe: Vec<_> = data.iter().map(|shard| &shard[4000..8000]).collect();
    /// let mut part = vec![vec![0; 4000]; 4];
    /// layout.encode(4000, &stripe, &mut part)?;
    /// assert_eq!(part[0], parity[0][4000..8000]);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the stretch starts or ends inside a stripe, or a count or a length is wrong. Nothing is
    /// written then.
    pub fn encode(
        &self,
        offset: u64,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl Output],
    ) -> Result<()> {
        let params = self.code.params();
        let len = match params.parity_shards() {
            0 => self.len_of_stripes_under(offset, data),
            _ => slices::first_len(parity),
        };
        let mut parity = slices::spaces("parity shards", parity, params.parity_shards(), |_| len)?;
        let bytes = offset..offset.saturating_add(len as u64);
        self.check_whole_stripes(&bytes)?;
        let stored_len = |index| self.stored_part(Shard(index as u8), &bytes, offset).len();
        let data = slices::shared("data shards", data, params.data_shards(), stored_len)?;
        self.encode_stripes(bytes, &data, &mut parity)
    }

    /// How far the stripes from `offset` on must reach to hold the longest piece of `data`.
    fn len_of_stripes_under(&self, offset: u64, data: &[impl AsRef<[u8]>]) -> usize {
        let longest = data.iter().map(|piece| piece.as_ref().len()).max().unwrap_or(0);
        let end = offset.saturating_add(longest as u64);
        let data_shards = 0..self.code.params().data_shards();
        let is_all_data =
            data_shards.flat_map(|shard| self.stored_len(shard)).all(|len| len <= end);
        if is_all_data {
            longest.max(self.shard_len().saturating_sub(offset) as usize)
        } else {
            longest
        }
    }

    /// For buffers whose lengths are right.
    pub(super) fn encode_stripes(
        &self,
        bytes: Range<u64>,
        data: &[&[u8]],
        parity: &mut [Space<'_>],
    ) -> Result<()> {
        let origin = bytes.start;
        let encode = |stripe: Stripe, parity: &mut [Space<'_>]| {
            let shards = self.code.geometry().all_shards().iter();
            let part = |(shard, _)| self.stored_part(shard, &stripe.bytes(), origin);
            let parts = shards.zip(data).map(part);
            let data: Vec<_> = data.iter().zip(parts).map(|(piece, part)| &piece[part]).collect();
            self.code_of(&stripe).encode_into(&data, stripe.len(), parity)
        };
        if self.code.sub_chunks() == 1 && !bytes.is_empty() {
            // Without sub-chunks, where the stripes are cut changes no byte.
            let sub_chunk_len = (bytes.end - origin) as usize;
            return encode(Stripe { start: origin, sub_chunks: 1, sub_chunk_len }, parity);
        }
        fill_in_steps(parity, self.cuts.over(bytes).map(|stripe| (stripe.len(), stripe)), encode)
    }

    /// Does [`Code::check`](crate::Code::check) on each stripe in `stripes`, and gives the findings in
    /// order. `survivors` has that stretch of each shard that is at hand, by index.
    ///
    /// ```
    /// # use smalld::{Code, Finding, Layout};
    /// let code = Code::builder("folded 12+4 d=15 alpha=4".parse()?).build()?;
    /// let layout = Layout::new(&code, 8000, 1000)?;
    /// let mut shards: Vec<_> = (0..16).map(|index| vec![index; 8000]).collect();
    /// let (data, parity) = shards.split_at_mut(12);
    /// layout.encode(0, data, parity)?;
    /// shards[3][5000] ^= 1;
    ///
    /// let findings = layout.check(0..8000, shards.iter().enumerate())?;
    /// assert_eq!(findings, [(0..4000, Finding::Consistent), (4000..8000, Finding::Wrong(vec![3]))]);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the stretch starts or ends inside a stripe, or an index or a length is wrong.
    pub fn check(
        &self,
        stripes: Range<u64>,
        survivors: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
    ) -> Result<Vec<(Range<u64>, Finding)>> {
        self.check_whole_stripes(&stripes)?;
        let owned: Vec<_> = survivors.into_iter().collect();
        let survivors: Vec<_> =
            owned.iter().map(|(index, piece)| (*index, piece.as_ref())).collect();
        gather(self.code.params(), survivors.iter().copied())?;
        for &(index, piece) in &survivors {
            self.check_piece(Shard(index as u8), &stripes, piece)?;
        }

        let check = |stripe: Stripe| {
            let parts = survivors.iter().map(|&(index, piece)| {
                (
                    index,
                    &piece[self.stored_part(Shard(index as u8), &stripe.bytes(), stripes.start)],
                )
            });
            Ok((stripe.bytes(), self.code_of(&stripe).check(parts)?))
        };
        self.cuts.over(stripes.clone()).map(check).collect()
    }

    /// Takes the [fingerprint](crate::Code::fingerprint) of each stripe in `stripes`, where `piece` is
    /// that stretch of `shard`. A stripe's fingerprints all have one length, so check them with a code
    /// that has the parameters of [`code_at`](Self::code_at) but not its short data shards.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let code = Code::builder("folded 12+4 d=15 alpha=4".parse()?).build()?;
    /// let layout = Layout::new(&code, 8000, 1000)?;
    /// let mut shards: Vec<_> = (0..16).map(|index| vec![index; 8000]).collect();
    /// let (data, parity) = shards.split_at_mut(12);
    /// layout.encode(0, data, parity)?;
    /// shards[3][5000] ^= 1;
    ///
    /// let mut of_second_stripe = Vec::new();
    /// for (index, shard) in shards.iter().enumerate() {
    ///     let mut by_stripe = layout.fingerprints(index, 0..8000, shard)?; // where the shard is stored
    ///     of_second_stripe.push((index, by_stripe.remove(1)));
    /// }
    /// assert_eq!(code.check(of_second_stripe)?.wrong_shards(), [3]);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the stretch starts or ends inside a stripe, or the index or the length is wrong.
    pub fn fingerprints(
        &self,
        shard: usize,
        stripes: Range<u64>,
        piece: &[u8],
    ) -> Result<Vec<Vec<u8>>> {
        let shard = self.shard("fingerprinted", shard)?;
        self.check_whole_stripes(&stripes)?;
        self.check_piece(shard, &stripes, piece)?;
        let fingerprint = |stripe: Stripe| {
            let part = self.stored_part(shard, &stripe.bytes(), stripes.start);
            self.code_of(&stripe).fingerprint(&piece[part])
        };
        self.cuts.over(stripes.clone()).map(fingerprint).collect()
    }

    fn check_piece(&self, shard: Shard, bytes: &Range<u64>, piece: &[u8]) -> Result<()> {
        let stored_len = self.stored_part(shard, bytes, bytes.start).len();
        check_len("shards", shard.index(), stored_len, piece.len())
    }

    fn check_whole_stripes(&self, bytes: &Range<u64>) -> Result<()> {
        let shard_len = self.shard_len();
        if bytes.start > bytes.end || bytes.end > shard_len {
            return Err(Error::OutsideShard { range: bytes.clone(), shard_len });
        }
        for offset in [bytes.start, bytes.end] {
            if let Some(stripe) = self.stripe_at(offset).filter(|stripe| stripe.start != offset) {
                return Err(Error::InsideStripe { range: bytes.clone(), stripe });
            }
        }
        Ok(())
    }
}
