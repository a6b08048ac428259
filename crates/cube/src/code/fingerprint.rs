//! Fingerprints of shards: eight bytes for each sub-chunk, which commute with the code.

use std::fmt;

use smalld_field::Fingerprint;

use super::Code;
use crate::{
    Kernel,
    error::{Error, Result},
};

/// The bytes of one sub-chunk's fingerprint.
pub(crate) const FINGERPRINT_LEN: usize = Fingerprint::LEN;

/// The fingerprint of a sub-chunk of `len` bytes that starts with `bytes` and goes on with zeros.
pub(crate) fn fingerprint_sub_chunk(
    kernel: Kernel,
    bytes: &[u8],
    len: usize,
) -> [u8; FINGERPRINT_LEN] {
    kernel.fingerprint(Fingerprint::EMPTY, bytes).padded(len - bytes.len()).0
}

impl Code {
    /// The fingerprint of `shard`: eight bytes for each of its sub-chunks, in their order.
    ///
    /// The fingerprints of a stripe's shards are themselves a stripe of this code, so every
    /// operation works on them. After [`with_lengths`](Self::with_lengths), a short shard is treated
    /// as padded with zeros.
    ///
    /// Fingerprints detect accidents, not attacks: someone who chooses the error can keep the
    /// fingerprint unchanged. They also do not replace a block's checksum. The fingerprint of zeros
    /// is zeros, so a disk that returns zeros for a shard and for its fingerprint goes undetected.
    /// Keep all fingerprints of a stripe together, apart from its shards.
    ///
    /// ```
    /// let code = smalld::Code::new(4, 2, 5)?;
    /// let shards = code.encode_payload(&[7; 100_000])?;
    /// let data: Vec<_> = shards[..4].iter().map(|it| code.fingerprint(it)).collect::<Result<_, _>>()?;
    ///
    /// // The parity's fingerprints follow from the data's, with no pass over the parity.
    /// let mut parity = vec![vec![0; 8 * code.sub_chunks()]; 2];
    /// code.encode(&data, &mut parity)?;
    /// assert_eq!(parity[1], code.fingerprint(&shards[5])?);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn fingerprint(&self, shard: &[u8]) -> Result<Vec<u8>> {
        let mut fingerprinter = self.fingerprinter(self.lengths.shard_len_or(shard.len()))?;
        fingerprinter.update(shard)?;
        Ok(fingerprinter.finish())
    }

    /// Starts the [fingerprint](Self::fingerprint) of a shard that arrives in pieces, in a stripe
    /// whose shards have `shard_len` bytes.
    ///
    /// ```
    /// let code = smalld::Code::new(4, 2, 5)?;
    /// let mut fingerprinter = code.fingerprinter(16)?;
    /// fingerprinter.update(b"a short")?;
    /// fingerprinter.update(b" shard")?;
    /// assert_eq!(fingerprinter.finish(), code.fingerprint(b"a short shard\0\0\0")?);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn fingerprinter(&self, shard_len: usize) -> Result<Fingerprinter> {
        Ok(Fingerprinter {
            kernel: self.kernel(),
            sub_chunk_len: self.lengths.sub_chunk_len(shard_len)?,
            shard_len,
            taken: 0,
            sub_chunks: vec![Fingerprint::EMPTY.0; self.sub_chunks()],
        })
    }
}

/// Builds the fingerprint of one shard from pieces of any size, in order.
#[derive(Clone)]
#[must_use = "`finish` gives the fingerprint"]
pub struct Fingerprinter {
    kernel: Kernel,
    sub_chunk_len: usize,
    shard_len: usize,
    /// The bytes of all pieces so far.
    taken: usize,
    /// For each sub-chunk, the fingerprint of as much of it as has been taken.
    sub_chunks: Vec<[u8; FINGERPRINT_LEN]>,
}

impl Fingerprinter {
    /// Takes the next bytes of the shard. A piece that would run past the shard's length is
    /// refused whole.
    pub fn update(&mut self, mut piece: &[u8]) -> Result<()> {
        if piece.len() > self.shard_len - self.taken {
            let len = self.taken.saturating_add(piece.len());
            return Err(Error::TooLong { len, limit: self.shard_len });
        }
        while !piece.is_empty() {
            let (bytes, rest) = piece.split_at(piece.len().min(self.left_in_sub_chunk()));
            let current = &mut self.sub_chunks[self.taken / self.sub_chunk_len];
            *current = self.kernel.fingerprint(Fingerprint(*current), bytes).0;
            self.taken += bytes.len();
            piece = rest;
        }
        Ok(())
    }

    /// The fingerprint. If the pieces fall short of the shard's length, the rest counts as zeros,
    /// as it does for a short data shard.
    pub fn finish(mut self) -> Vec<u8> {
        // Sub-chunks that were never reached are all zeros, and so are their fingerprints.
        if self.taken < self.shard_len {
            let zeros = self.left_in_sub_chunk();
            let current = &mut self.sub_chunks[self.taken / self.sub_chunk_len];
            *current = Fingerprint(*current).padded(zeros).0;
        }
        self.sub_chunks.into_flattened()
    }

    fn left_in_sub_chunk(&self) -> usize {
        self.sub_chunk_len - self.taken % self.sub_chunk_len
    }
}

impl fmt::Debug for Fingerprinter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Fingerprinter({} of {} bytes)", self.taken, self.shard_len)
    }
}
