//! Encoding.

use crate::{
    Code,
    error::{Result, check_count, check_len},
    execute::{Output, Space},
    stripe::{in_whole_shard, slices},
};

impl Code {
    /// Encodes one stripe: computes the parity of the `data` shards, and overwrites `parity`.
    ///
    /// All shards must have one length, a multiple of [`sub_chunks`](Self::sub_chunks), unless
    /// [`with_lengths`](Self::with_lengths) has given the data shards their own.
    ///
    /// ```
    /// let code = smalld::Code::new(2, 2, 3)?;
    /// let mut parity = [[0; 4]; 2];
    /// code.encode(&[b"some", b"data"], &mut parity)?;
    /// assert_eq!(code.rebuild([(2, parity[0]), (3, parity[1])], &[0, 1])?, [b"some", b"data"]);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Slices of shards do not work
    ///
    /// With more than one sub-chunk, encoding a slice of each shard does **not** give that slice of
    /// the parity, and no error can tell you so. Whatever is encoded in one call must be rebuilt in
    /// one call of the same length. To work through shards in pieces, use a
    /// [`Layout`](crate::Layout).
    pub fn encode(&self, data: &[impl AsRef<[u8]>], parity: &mut [impl Output]) -> Result<()> {
        let params = self.params();
        check_count("data shards", params.data_shards(), data.len())?;
        let shard_len = self.lengths().shard_len_among(data.iter().map(|it| it.as_ref().len()));
        check_count("parity shards", params.parity_shards(), parity.len())?;
        let mut spaces = slices::Slices::new();
        spaces.extend(parity.iter_mut().map(Output::space));
        self.encode_into(data, shard_len, &mut spaces)
    }

    /// As `encode`, once the numbers of shards are checked. On success, `parity` is initialised.
    pub(crate) fn encode_into(
        &self,
        data: &[impl AsRef<[u8]>],
        shard_len: usize,
        parity: &mut [Space<'_>],
    ) -> Result<()> {
        let lengths = self.lengths();
        let len = lengths.sub_chunk_len(shard_len)?;
        let schedule = &self.compiled_encode().schedule;
        let len_of = lengths.by_index(shard_len);

        let mut binding = lengths.binding(len);
        for (index, bytes) in data.iter().enumerate() {
            let bytes = bytes.as_ref();
            check_len("data shards", index, len_of(index), bytes.len())?;
            // The schedule reads every data shard, or none if the code has no parity.
            if let Some(input) = schedule.inputs().get(index) {
                binding.read(bytes, in_whole_shard(input, len));
            }
        }
        for (index, space) in parity.iter().enumerate() {
            check_len("parity shards", index, shard_len, space.len())?;
        }
        binding.fill(schedule, self.settings(), parity);
        Ok(())
    }
}
