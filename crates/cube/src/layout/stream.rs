//! Encodes shards whose length is not yet known.

use std::fmt;

use super::{Layout, invalid};
use crate::{
    Code, Error,
    error::{Result, check_count},
    execute::{Space, fill_in_steps, new_vectors},
};

/// Computes the parity of a [`Layout`] from data that comes a piece at a time.
///
/// It holds less than one stripe of the data shards between calls. A stripe that comes whole is
/// encoded where it lies.
///
/// ```
/// use smalld::{Code, StreamEncoder};
///
/// let code = Code::new(2, 2, 3)?;
/// let mut encoder = StreamEncoder::new(&code, 4096)?;
/// let mut parity_file: Vec<u8> = Vec::new();
/// for _ in 0..9 {
///     let parity = encoder.push(&[[1; 4096], [2; 4096]])?;
///     parity_file.extend(&parity[0]);
/// }
/// let (layout, parity) = encoder.finish()?;
/// parity_file.extend(&parity[0]);
/// assert_eq!(parity_file.len() as u64, layout.shard_len());
/// # Ok::<(), smalld::Error>(())
/// ```
#[derive(Clone)]
pub struct StreamEncoder {
    /// Of the shards so far.
    layout: Layout,
    /// What each data shard has after the last full stripe.
    unencoded: Vec<Vec<u8>>,
}

impl StreamEncoder {
    /// An encoder for full stripes with sub-chunks of `sub_chunk_len` bytes.
    ///
    /// ```
    /// # use smalld::{Code, StreamEncoder};
    /// let code = Code::builder("folded 12+4 d=15 alpha=4".parse()?).build()?;
    /// let encoder = StreamEncoder::new(&code, 87_382)?; // the backend's block length
    /// let (layout, _) = encoder.finish()?;
    /// assert_eq!(layout.sub_chunk_len(), 87_382);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Layout::new`], or if `code` has short data shards: a stream finds its own lengths.
    pub fn new(code: &Code, sub_chunk_len: usize) -> Result<Self> {
        if *code != code.with_equal_lengths() {
            let cause = "a stream takes its lengths from the data, but the code has its own";
            return Err(Error::Layout { cause: cause.to_owned() });
        }
        let layout = Layout::new(code, 0, sub_chunk_len)?;
        Ok(Self { layout, unencoded: vec![Vec::new(); code.params().data_shards()] })
    }

    /// Takes the next bytes of each data shard, and gives the next bytes of each parity shard: those
    /// of the stripes that are now full, so often none.
    ///
    /// The pieces may have any length. One that is shorter than the others ends its shard.
    ///
    /// ```
    /// # use smalld::{Code, StreamEncoder};
    /// let code = Code::builder("folded 12+4 d=15 alpha=4".parse()?).build()?;
    /// let mut encoder = StreamEncoder::new(&code, 1000)?; // 4000 bytes of each shard in a stripe
    /// assert_eq!(encoder.push(&[[7; 3000]; 12])?[0].len(), 0);
    /// assert_eq!(encoder.push(&[[7; 3000]; 12])?[0].len(), 4000);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there are not k pieces, or one goes on with a shard that has ended. Nothing is taken then.
    pub fn push(&mut self, data: &[impl AsRef<[u8]>]) -> Result<Vec<Vec<u8>>> {
        check_count("data shards", self.unencoded.len(), data.len())?;
        let mut data: Vec<_> = data.iter().map(AsRef::as_ref).collect();
        let grown = self.grown_by(&data)?;
        let start = self.layout.cuts.short_stripe_start();
        let end = grown.cuts.short_stripe_start();
        let held_len = (self.layout.shard_len() - start) as usize;
        let stripe_len = grown.cuts.full_stripe_len();
        for (held, piece) in self.unencoded.iter_mut().zip(&data) {
            make_room(held, piece.len(), stripe_len)?;
        }

        // The stripe that was begun is completed in the buffers. The others are read in place.
        let seam = if held_len > 0 { end.min(start + stripe_len as u64) } else { start };
        let steps = [start..seam, seam..end].into_iter().filter(|bytes| !bytes.is_empty());
        let steps = steps.map(|bytes| ((bytes.end - bytes.start) as usize, bytes));
        let lens = vec![(end - start) as usize; grown.code.params().parity_shards()];
        let parity = new_vectors(&lens, |parity| {
            fill_in_steps(parity, steps, |bytes, parity: &mut [Space<'_>]| {
                if bytes.end > seam {
                    let len = (bytes.end - bytes.start) as usize;
                    return grown.encode_stripes(bytes, &take_fronts(&mut data, len), parity);
                }
                self.hold(&take_fronts(&mut data, stripe_len - held_len));
                grown.encode_stripes(bytes, &self.held(), parity)?;
                self.unencoded.iter_mut().for_each(Vec::clear);
                Ok(())
            })
        })?;
        self.hold(&data);
        self.layout = grown;
        Ok(parity)
    }

    /// Gives the layout of the shards, without blocks or a header, and the last bytes of each parity
    /// shard.
    ///
    /// ```
    /// # use smalld::{Code, StreamEncoder};
    /// let code = Code::builder("folded 12+4 d=15 alpha=4".parse()?).build()?;
    /// let mut encoder = StreamEncoder::new(&code, 1000)?;
    /// let first = encoder.push(&[[7; 6000]; 12])?;
    /// let (layout, last) = encoder.finish()?;
    /// assert_eq!((first[0].len(), last[0].len()), (4000, 2000));
    /// assert_eq!(layout.shard_len(), 6000);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there is no memory for the parity.
    pub fn finish(self) -> Result<(Layout, Vec<Vec<u8>>)> {
        let layout = self.layout.clone().with_code(&self.layout.code)?;
        let rest = layout.cuts.short_stripe_start()..layout.shard_len();
        let lens = vec![(rest.end - rest.start) as usize; layout.code.params().parity_shards()];
        let parity =
            new_vectors(&lens, |parity| layout.encode_stripes(rest, &self.held(), parity))?;
        Ok((layout, parity))
    }

    /// The layout with `data` added. It lacks the code of its tail, which only `finish` needs.
    fn grown_by(&self, data: &[&[u8]]) -> Result<Layout> {
        let shard_len = self.layout.shard_len();
        let mut lens = Vec::with_capacity(data.len());
        for (index, piece) in data.iter().enumerate() {
            let len = self.layout.stored_len(index)?;
            if len < shard_len && !piece.is_empty() {
                return Err(invalid(format!(
                    "data shard {index} ended with a short piece, at {len} bytes of {shard_len}, \
                     but {} more came for it",
                    piece.len()
                )));
            }
            lens.push(len + piece.len() as u64);
        }
        let mut grown = self.layout.clone();
        grown.cuts.shard_len = lens.iter().copied().fold(shard_len, u64::max);
        grown.with_data_lens(&lens)
    }

    fn hold(&mut self, data: &[&[u8]]) {
        for (held, piece) in self.unencoded.iter_mut().zip(data) {
            held.extend_from_slice(piece);
        }
    }

    fn held(&self) -> Vec<&[u8]> {
        self.unencoded.iter().map(Vec::as_slice).collect()
    }
}

impl fmt::Debug for StreamEncoder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("StreamEncoder")
            .field("so_far", &self.layout)
            .finish_non_exhaustive()
    }
}

/// Grows `buffer` by doubling until it can take `more` bytes, but never past `most`.
fn make_room(buffer: &mut Vec<u8>, more: usize, most: usize) -> Result<()> {
    let needed = (buffer.len() + more).min(most);
    if needed <= buffer.capacity() {
        return Ok(());
    }
    let len = (2 * buffer.capacity()).clamp(needed, most);
    buffer.try_reserve_exact(len - buffer.len()).map_err(|_| Error::OutOfMemory { len })
}

/// Splits up to `len` bytes off the front of each piece.
fn take_fronts<'a>(pieces: &mut [&'a [u8]], len: usize) -> Vec<&'a [u8]> {
    let take = |piece: &mut &'a [u8]| {
        let (front, rest) = piece.split_at(len.min(piece.len()));
        *piece = rest;
        front
    };
    pieces.iter_mut().map(take).collect()
}
