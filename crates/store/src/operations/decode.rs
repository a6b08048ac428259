//! From shard files to the content, or to part of it.

use std::{io::Write, ops::Range};

use rangemap::RangeSet;

use crate::{
    error::{During, Error, Result},
    format::FileLayout,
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
    /// The bytes of the content that were written, but may be wrong: the shards contradict each other
    /// about them. Ascending, and empty unless `lost_bytes` has some too.
    pub suspect_bytes: Vec<Range<u64>>,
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

    /// As [`decode_range`](Self::decode_range), but lost bytes are no error. Zeros take their place,
    /// and the result lists them.
    ///
    /// The digest cannot be checked if bytes are lost, so a salvage of the whole content always
    /// checks the parity first, as with [`Options::verify_first`]. After [`Error::Digest`] or
    /// [`Error::Inconsistent`], everything has been written, but some of it is or may be wrong.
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
        let is_whole = bytes == (0..len);
        let mut is_known_wrong = false;
        let mut suspect_bytes = Vec::new();
        if options.verify_first || (is_whole && losses == Losses::Accept) {
            let scrub = reader.scrub(Losses::List)?;
            is_known_wrong = scrub.digest_matches == Some(false);
            if !bytes.is_empty() {
                let wanted = RangeSet::from_iter([bytes.clone()]);
                suspect_bytes.extend(scrub.suspect.intersection(&wanted));
            }
        }
        let inconsistency =
            suspect_bytes.first().cloned().map(|bytes| Error::Inconsistent { bytes });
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
            if let Some(error) = inconsistency {
                return Err(error);
            }
        }

        let mut hasher = is_whole.then(blake3::Hasher::new);
        let mut lost = RangeSet::new();
        let mut buffers = reader.budget.fetch_buffers(layout)?;
        let write = |buffer: &mut [u8], job: &Job, lost_here| {
            let content = &buffer[job.content()];
            let hash = || hasher.iter_mut().for_each(|hasher| _ = hasher.update(content));
            let ((), written) = join(hash, || output.write_all(content));
            written.during("write the content")?;
            lost.extend(lost_here);
            options.report_progress(content.len() as u64)
        };
        reader.recover_each(jobs(layout, bytes), losses, &mut buffers, write)?;
        output.flush().during("write the content")?;
        let differs = hasher.is_some_and(|it| it.finalize() != self.description.digest);
        if is_known_wrong || differs && lost.is_empty() {
            return Err(Error::Digest);
        }
        if !lost.is_empty() {
            reader.check_set_is_current()?;
        } else if let Some(error) = inconsistency {
            return Err(error);
        }
        let lost_bytes = lost.into_iter().collect();
        Ok(Salvaged { lost_bytes, suspect_bytes, traffic: reader.traffic() })
    }
}

/// The jobs that get `bytes` of the content, in order. Each has whole shards, or part of one.
pub(super) fn jobs(layout: &FileLayout, mut bytes: Range<u64>) -> impl Iterator<Item = Job> + Send {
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
