//! Shard files of any length: how they are cut into stripes and framed in blocks.

mod coding;
mod cuts;
mod framing;
mod stream;
mod text;

use std::{ops::Range, sync::Arc};

pub(crate) use self::cuts::Stripe;
pub use self::{cuts::Cuts, framing::Framing, stream::StreamEncoder};
use crate::{
    Code, Error, Family, Params,
    error::{Result, check_count},
    shards::Shard,
};

/// The shard files of one object: their code, their length, their stripes and their blocks.
///
/// A [`Code`] works on one stripe. A layout cuts shards of any length into stripes, and knows where
/// each byte lies in a file with a header and checksums. With one block as the sub-chunk, a repair
/// reads whole blocks only, and the data files are those that Reed-Solomon would give.
///
/// Offsets count a shard's own bytes, unless they are said to be in the file.
///
/// ```
/// use smalld::{Code, Layout};
///
/// let code = Code::builder("folded 12+4 d=15 alpha=4".parse()?).build()?;
/// let layout = Layout::new(&code, 1_000_000, 87_382)?.with_blocks(87_382, 32, 0)?;
/// assert_eq!(layout.stripes().next(), Some(0..349_528));
///
/// let stored = layout.to_string();
/// assert_eq!(stored.parse::<Layout>()?, layout);
/// # Ok::<(), smalld::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Layout {
    /// With equal lengths.
    code: Code,
    /// The code of the last `shard_len % α` bytes, if there are any.
    tail_code: Option<Code>,
    cuts: Cuts,
    framing: Framing,
    /// `None` if no data shard is short.
    data_lens: Option<Arc<[u64]>>,
}

impl Layout {
    /// Shards of `shard_len` bytes, whose full stripes have sub-chunks of `sub_chunk_len` bytes.
    ///
    /// A view from [`Code::with_lengths`] brings its data lengths along.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let code = Code::builder("folded 12+4 d=15 alpha=4".parse()?).build()?;
    /// let layout = Layout::new(&code, 1 << 20, 4096)?;
    /// assert_eq!(layout.stripes().count(), 64); // each has 4 sub-chunks of 4096 bytes
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `sub_chunk_len` is 0, a stripe would not fit in memory, or `code` is a view of shards of
    /// another length.
    pub fn new(code: &Code, shard_len: u64, sub_chunk_len: usize) -> Result<Self> {
        let sub_chunks = code.sub_chunks();
        let longest = isize::MAX as usize / sub_chunks;
        if !(1..=longest).contains(&sub_chunk_len) {
            return Err(invalid(format!(
                "sub_chunk_len is {sub_chunk_len}, but {code} takes 1 to {longest} bytes"
            )));
        }
        let cuts = Cuts { shard_len, sub_chunks, sub_chunk_len };
        let layout = Self {
            code: code.with_equal_lengths(),
            tail_code: tail_code(code, &cuts)?,
            cuts,
            framing: Framing::BARE,
            data_lens: None,
        };

        let Some(view_len) = code.lengths().shard_len() else { return Ok(layout) };
        if view_len as u64 != shard_len {
            return Err(invalid(format!(
                "shard_len is {shard_len}, but the code is a view of shards of {view_len} bytes"
            )));
        }
        let data = code.geometry().all_shards().iter().take(code.params().data_shards());
        let lens: Vec<_> = data.map(|shard| code.lengths().of(shard, view_len) as u64).collect();
        layout.with_data_lens(&lens)
    }

    /// Files hold their shard in blocks of `block_len` bytes, of which the last may be shorter. Each
    /// has `prefix` bytes before it and `suffix` bytes after it, and is fetched whole or not at all.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 10_000, 4096)?;
    /// let layout = layout.with_blocks(4096, 32, 0)?; // a 32-byte checksum before each block
    /// assert_eq!(layout.file_len(0)?, 10_000 + 3 * 32);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `block_len` is 0, or a file's length would not fit in 64 bits.
    pub fn with_blocks(self, block_len: usize, prefix: usize, suffix: usize) -> Result<Self> {
        if block_len == 0 {
            return Err(invalid("block_len is 0, but a block holds at least 1 byte".into()));
        }
        let [block_len, prefix, suffix] = [block_len, prefix, suffix].map(|len| len as u64);
        let framing = Framing { block_len, prefix, suffix, ..self.framing };
        self.with_framing(framing)
    }

    /// Files begin with `header_len` bytes that are not coded.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 10_000, 4096)?;
    /// assert_eq!(layout.with_header(64)?.file_len(0)?, 10_064);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a file's length would not fit in 64 bits.
    pub fn with_header(self, header_len: u64) -> Result<Self> {
        let framing = Framing { header_len, ..self.framing };
        self.with_framing(framing)
    }

    fn with_framing(self, framing: Framing) -> Result<Self> {
        let Framing { header_len, block_len, prefix, suffix } = framing;
        let shard_len = self.shard_len();
        match framing.checked_file_len(shard_len) {
            Some(_) => Ok(Self { framing, ..self }),
            None => Err(invalid(format!(
                "a header of {header_len} bytes and a shard of {shard_len}, in blocks of \
                 {prefix} + {block_len} + {suffix}, make a file of 2^64 bytes or more"
            ))),
        }
    }

    /// The k data shards store only `lens` bytes each. They count as zeros from there on.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 10_000, 4096)?;
    /// let layout = layout.with_data_lens(&[10_000, 10_000, 500, 0])?;
    /// assert_eq!(layout.file_len(2)?, 500);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there are not k lengths, or one is more than the shard length.
    pub fn with_data_lens(self, lens: &[u64]) -> Result<Self> {
        check_count("data lengths", self.code.params().data_shards(), lens.len())?;
        let shard_len = self.shard_len();
        if let Some((shard, len)) = lens.iter().enumerate().find(|(_, len)| **len > shard_len) {
            return Err(invalid(format!(
                "data shard {shard} has {len} bytes, but shard_len is {shard_len}"
            )));
        }
        let has_short = lens.iter().any(|&len| len < shard_len);
        Ok(Self { data_lens: has_short.then(|| lens.into()), ..self })
    }

    /// Uses the kernel, the threads and the cached plans of `code`. A parsed layout starts with
    /// defaults and an empty cache, so a server gives it the code that it keeps.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let code = Code::new(4, 2, 5)?; // kept for the life of the server
    /// let stored = Layout::new(&code, 10_000, 4096)?.to_string();
    ///
    /// let layout = stored.parse::<Layout>()?.with_code(&code)?;
    /// assert!(layout.with_code(&Code::new(10, 4, 13)?).is_err());
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `code` is not equal to the layout's own.
    pub fn with_code(self, code: &Code) -> Result<Self> {
        let code = code.with_equal_lengths();
        if code != self.code {
            return Err(invalid(format!("{code} is not the code of {self}")));
        }
        Ok(Self { tail_code: tail_code(&code, &self.cuts)?, code, ..self })
    }

    /// The code of the full stripes.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 10_000, 4096)?;
    /// assert_eq!(layout.code().params().total_shards(), 6);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// The length of every shard but a short data shard.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 10_000, 4096)?.with_blocks(4096, 32, 0)?;
    /// assert_eq!(layout.shard_len(), 10_000); // without the checksums
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn shard_len(&self) -> u64 {
        self.cuts.shard_len
    }

    /// The length of a sub-chunk in a full stripe.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 10_000, 4096)?;
    /// assert_eq!(layout.sub_chunk_len(), 4096);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn sub_chunk_len(&self) -> usize {
        self.cuts.sub_chunk_len
    }

    /// The length of a block, without its prefix and suffix. It is 1 in files without blocks.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 10_000, 4096)?;
    /// assert_eq!(layout.block_len(), 1);
    /// assert_eq!(layout.with_blocks(4096, 32, 0)?.block_len(), 4096);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn block_len(&self) -> usize {
        self.framing.block_len as usize
    }

    /// How many bytes stand before each block.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 10_000, 4096)?;
    /// assert_eq!(layout.with_blocks(4096, 32, 0)?.block_prefix(), 32);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn block_prefix(&self) -> usize {
        self.framing.prefix as usize
    }

    /// How many bytes stand after each block.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 10_000, 4096)?;
    /// assert_eq!(layout.with_blocks(4096, 0, 4)?.block_suffix(), 4);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn block_suffix(&self) -> usize {
        self.framing.suffix as usize
    }

    /// How many bytes stand before the first block of a file.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 10_000, 4096)?;
    /// assert_eq!(layout.with_header(64)?.header_len(), 64);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn header_len(&self) -> u64 {
        self.framing.header_len
    }

    /// How many bytes `shard` has.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 10_000, 4096)?;
    /// let layout = layout.with_data_lens(&[10_000, 10_000, 500, 0])?;
    /// assert_eq!(layout.stored_len(2)?, 500);
    /// assert_eq!(layout.stored_len(5)?, 10_000); // parity is never short
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the code has no such shard.
    pub fn stored_len(&self, shard: usize) -> Result<u64> {
        Ok(self.len_of(self.shard("stored", shard)?))
    }

    /// The length of `shard`'s file, with the header and every prefix and suffix.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let layout = Layout::new(&Code::new(4, 2, 5)?, 10_000, 4096)?.with_blocks(4096, 32, 0)?;
    /// assert_eq!(layout.with_header(64)?.file_len(0)?, 64 + 10_000 + 3 * 32);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the code has no such shard.
    pub fn file_len(&self, shard: usize) -> Result<u64> {
        Ok(self.framing.edge_in_file(self.stored_len(shard)?))
    }

    /// The stripes, in order.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let code = Code::builder("folded 12+4 d=15 alpha=4".parse()?).build()?;
    /// let layout = Layout::new(&code, 10_003, 1000)?;
    /// // Two full stripes, a short one, and a tail that cannot be cut into 4 sub-chunks.
    /// assert!(layout.stripes().eq([0..4000, 4000..8000, 8000..10_000, 10_000..10_003]));
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn stripes(&self) -> impl Iterator<Item = Range<u64>> + Clone + use<> {
        self.cuts.over(0..self.shard_len()).map(|stripe| stripe.bytes())
    }

    /// The stripe that holds the byte at `offset`, or `None` past the end.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let code = Code::builder("folded 12+4 d=15 alpha=4".parse()?).build()?;
    /// let layout = Layout::new(&code, 10_003, 1000)?;
    /// assert_eq!(layout.stripe_at(5000), Some(4000..8000));
    /// assert_eq!(layout.stripe_at(10_003), None);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn stripe_at(&self, offset: u64) -> Option<Range<u64>> {
        self.cuts.at(offset).map(|stripe| stripe.bytes())
    }

    /// The code of the stripe that holds the byte at `offset`, for what a [`Code`] does to one
    /// stripe, such as an update or a proof by fingerprints. `None` past the end.
    ///
    /// ```
    /// # use smalld::{Code, Layout};
    /// let code = Code::builder("folded 12+4 d=15 alpha=4".parse()?).build()?;
    /// let layout = Layout::new(&code, 10_003, 1000)?;
    /// assert_eq!(layout.code_at(0), Some(code));
    /// assert_eq!(layout.code_at(10_002).map(|tail| tail.sub_chunks()), Some(1));
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn code_at(&self, offset: u64) -> Option<Code> {
        self.cuts.at(offset).map(|stripe| self.code_of(&stripe))
    }

    pub(crate) fn cuts(&self) -> Cuts {
        self.cuts
    }

    pub(crate) fn framing(&self) -> Framing {
        self.framing
    }

    pub(crate) fn shard(&self, role: &'static str, index: usize) -> Result<Shard> {
        Shard::checked(role, index, self.code.params().total_shards())
    }

    pub(crate) fn len_of(&self, shard: Shard) -> u64 {
        let data_len = self.data_lens.as_ref().and_then(|lens| lens.get(shard.index()));
        data_len.copied().unwrap_or(self.shard_len())
    }

    /// The part of `bytes` that `shard` stores, counted from `origin`.
    fn stored_part(&self, shard: Shard, bytes: &Range<u64>, origin: u64) -> Range<usize> {
        let end = self.len_of(shard).max(origin);
        (bytes.start.min(end) - origin) as usize..(bytes.end.min(end) - origin) as usize
    }

    fn code_of(&self, stripe: &Stripe) -> Code {
        self.view(stripe, stripe.len(), |end| {
            (end.clamp(stripe.start, stripe.end()) - stripe.start) as usize
        })
    }

    /// The code for `len` bytes of each shard that are picked from `stripe`. Of those, a data shard
    /// that ends at some offset stores the first `stored(offset)`.
    pub(crate) fn view(&self, stripe: &Stripe, len: usize, stored: impl Fn(u64) -> usize) -> Code {
        let tail_code = self.tail_code.as_ref().filter(|_| stripe.start >= self.cuts.tail_start());
        let code = tail_code.unwrap_or(&self.code);
        match &self.data_lens {
            Some(ends) if ends.iter().any(|&end| stored(end) < len) => {
                let lens: Vec<_> = ends.iter().map(|&end| stored(end)).collect();
                code.with_lengths(&lens, len).expect("k lengths within whole sub-chunks")
            }
            _ => code.clone(),
        }
    }
}

fn tail_code(code: &Code, cuts: &Cuts) -> Result<Option<Code>> {
    if cuts.tail_start() == cuts.shard_len {
        return Ok(None);
    }
    let data = code.params().data_shards();
    let params = Params::new(Family::SmallD, data, code.params().parity_shards(), data)?;
    code.with_params(params).map(Some)
}

fn invalid(cause: String) -> Error {
    Error::Layout { cause }
}
