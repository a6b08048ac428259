//! From shard files to the content, or to part of it.

use std::{io::Write, ops::Range};

use rangemap::RangeSet;

use crate::{
    error::{During, Error, Result},
    format::Layout,
    read::{Job, Losses, Reader, Traffic},
    resources::Options,
    set::ShardSet,
    sync::join,
};

/// What [`ShardSet::salvage`] got.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Salvaged {
    /// The bytes of the content that were written as zeros, ascending.
    pub lost_bytes: Vec<Range<u64>>,
    /// What was read, and the trouble that was met.
    pub traffic: Traffic,
}

impl ShardSet {
    /// Writes the whole content to `output`, and checks it against the digest.
    ///
    /// Missing and shortened shards are noticed before anything is written. Other failures may
    /// come later; an [`OutputFile`](crate::OutputFile) then leaves nothing behind. After
    /// [`Error::Digest`], a decode with [`Options::verify_first`] may well succeed.
    pub fn decode(&self, output: impl Write + Send, options: &Options) -> Result<Traffic> {
        self.decode_range(0..self.description.content_len(), output, options)
    }

    /// Writes `bytes` of the content to `output`, reading only the blocks that they depend on.
    ///
    /// Every block is checked. The digest covers the whole content, so it is checked only when
    /// that is asked for.
    pub fn decode_range(
        &self,
        bytes: Range<u64>,
        output: impl Write + Send,
        options: &Options,
    ) -> Result<Traffic> {
        Ok(self.extract(bytes, Losses::Fail, output, options)?.traffic)
    }

    /// As [`decode_range`](Self::decode_range), but bytes that are lost are no error. Zeros keep their
    /// place, and the result lists them. If the error is [`Error::Digest`], all has been written, but
    /// some of it is wrong.
    pub fn salvage(
        &self,
        bytes: Range<u64>,
        output: impl Write + Send,
        options: &Options,
    ) -> Result<Salvaged> {
        self.extract(bytes, Losses::Accept, output, options)
    }

    fn extract(
        &self,
        bytes: Range<u64>,
        losses: Losses,
        mut output: impl Write + Send,
        options: &Options,
    ) -> Result<Salvaged> {
        let layout = &self.description.layout;
        let len = layout.content_len;
        if bytes.start > bytes.end || bytes.end > len {
            return Err(Error::argument(format!(
                "bytes {bytes:?} are not a range within the content's {len}"
            )));
        }
        let reader = Reader::new(self, options)?;
        let is_known_wrong =
            options.verify_first && reader.scrub(Losses::List)?.digest_matches == Some(false);
        if losses == Losses::Fail {
            if is_known_wrong {
                return Err(Error::Digest);
            }
            let first = bytes.start.div_ceil(layout.stripe_size());
            let end = if bytes.end == len {
                layout.stripe_count()
            } else {
                bytes.end / layout.stripe_size()
            };
            reader.check_lengths(first..end, &Vec::from_iter(0..layout.params.data_shards()))?;
        }

        let mut hasher = (bytes == (0..len)).then(blake3::Hasher::new);
        let mut lost = RangeSet::new();
        let mut buffers = reader.budget.fetch_buffers(layout)?;
        let write = |buffer: &mut [u8], job: &Job, lost_here| {
            let content = &buffer[job.content()];
            let hash = || hasher.iter_mut().for_each(|hasher| _ = hasher.update(content));
            let ((), written) = join(hash, || output.write_all(content));
            written.during("write the content")?;
            lost.extend(lost_here);
            options.advance(content.len() as u64)
        };
        reader.recover_each(jobs(layout, bytes), losses, &mut buffers, write)?;
        output.flush().during("write the content")?;
        let differs = hasher.is_some_and(|it| it.finalize() != self.description.digest);
        if is_known_wrong || differs && lost.is_empty() {
            return Err(Error::Digest);
        }
        Ok(Salvaged { lost_bytes: lost.into_iter().collect(), traffic: reader.traffic() })
    }
}

/// The jobs that get `bytes` of the content, in order. Each has whole shards, or part of one.
pub(super) fn jobs(layout: &Layout, mut bytes: Range<u64>) -> impl Iterator<Item = Job> + Send {
    std::iter::from_fn(move || {
        if bytes.is_empty() {
            return None;
        }
        let stripe = layout.stripe(bytes.start / layout.stripe_size());
        let start = (bytes.start - stripe.content.start) as usize;
        let end = (bytes.end.min(stripe.content.end) - stripe.content.start) as usize;
        let len = stripe.shard_len();
        let (shard, offset) = (start / len, start % len);
        let job = if start == 0 && end == stripe.content_len() {
            Job::whole(stripe, 0..layout.params.data_shards())
        } else if offset == 0 && end - start >= len {
            Job::whole(stripe, shard..end / len)
        } else {
            Job { stripe, shards: vec![shard], bytes: offset..len.min(offset + end - start) }
        };
        bytes.start += job.content().len() as u64;
        Some(job)
    })
}
