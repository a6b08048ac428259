//! Reads everything, and checks every block, every stripe's parity, and the digest.

use std::{collections::BTreeSet, sync::atomic::Ordering};

use rangemap::RangeSet;
use smalld::{PatchPlan, Verdict};

use super::{
    draft::Draft,
    file::{FileReader, Request},
    job::{Job, Losses},
    locate::{Doubt, erase_wrong_blocks},
    reader::Reader,
    stripes::shard_buffers,
};
use crate::{
    error::{Error, Result},
    resources::pipeline,
    set::ENDS_EARLY,
};

/// What one pass over the set has found.
#[derive(Default)]
pub(crate) struct Scrub<'r> {
    /// The bytes of the content that cannot be recovered.
    pub lost: RangeSet<u64>,
    /// That cannot be told if any are lost.
    pub digest_matches: Option<bool>,
    wrong: Vec<WrongBlocks<'r>>,
    doubt: Doubt,
}

/// Blocks whose checksums hold, but which differ from the stripe as it was recovered.
struct WrongBlocks<'r> {
    file: &'r FileReader,
    stripe: u64,
    blocks: RangeSet<usize>,
}

impl Reader<'_> {
    /// The damage goes into the [traffic](Self::traffic), and later reads do without wrong blocks.
    pub fn scrub(&self, losses: Losses) -> Result<Scrub<'_>> {
        let mut scrub = self.scrub_with(None, losses)?;
        let outvoted = BTreeSet::from_iter(scrub.wrong.iter().map(|it| it.file.file.shard()));
        for suspect in std::mem::take(&mut scrub.doubt.suspects) {
            if scrub.digest_matches == Some(false) {
                scrub = self.scrub_with(Some(suspect), losses)?;
            }
        }
        // Where copies differ and no parity is left to judge them, the first was taken for right.
        for shard in outvoted {
            if scrub.digest_matches == Some(false)
                && let [first, _, ..] = Vec::from_iter(self.copies(shard))[..]
            {
                first.is_doubted.store(true, Ordering::SeqCst);
                scrub = self.scrub_with(None, losses)?;
                first.is_doubted.store(scrub.digest_matches == Some(true), Ordering::SeqCst);
            }
        }
        // No shard is blamed on a guess, or for differing from content that is wrong itself.
        if scrub.digest_matches.unwrap_or(!scrub.doubt.has_arisen) {
            for WrongBlocks { file, stripe, blocks } in scrub.wrong.drain(..) {
                file.distrust(stripe, blocks);
            }
        }
        Ok(scrub)
    }

    fn scrub_with(&self, guess: Option<usize>, losses: Losses) -> Result<Scrub<'_>> {
        let layout = &self.set.description.layout;
        let job = |index| Job::whole(layout.stripe(index), 0..layout.params.total_shards());
        let mut scrub = Scrub { doubt: Doubt { guess, ..Doubt::default() }, ..Scrub::default() };

        // Going by the files, not by what they claim, bounds the time and the memory.
        let begun =
            || self.files().map(|it| layout.stripes_begun(it.file.stat.len)).max().unwrap_or(0);
        if begun() < layout.stripe_count() {
            self.search_in_full()?;
        }
        let present = begun();
        let mut hasher = blake3::Hasher::new();
        if present > 0 {
            let mut jobs = (0..present).map(job);
            let check = |buffer: &mut [u8]| {
                let Some(job) = jobs.next() else { return Ok(None) };
                self.check_stripe(&job, losses, buffer, &mut scrub)?;
                Ok(Some(job.stripe.content_len()))
            };
            pipeline::run(&mut self.budget.buffers(layout)?, check, |buffer, len| {
                hasher.update(&buffer[..len]);
                self.options.advance(len as u64)
            })?;
        }
        if present < layout.stripe_count() {
            match self.check_lengths(present..present + 1, &job(present).shards) {
                Err(Error::Lost { .. }) if losses == Losses::List => {}
                other => other?,
            }
            self.files().for_each(|file| file.blame(present..layout.stripe_count(), ENDS_EARLY));
            scrub.lost.insert(layout.stripe(present).content.start..layout.content_len);
        }
        if scrub.lost.is_empty() {
            scrub.digest_matches = Some(hasher.finalize() == self.set.description.digest);
        }
        Ok(scrub)
    }

    /// Leaves the content of the stripe in `buffer`, unless some of it is lost.
    fn check_stripe<'r>(
        &'r self,
        job: &Job,
        losses: Losses,
        buffer: &mut [u8],
        scrub: &mut Scrub<'r>,
    ) -> Result<()> {
        let (draft, plan) = self.load_everything(job, losses, buffer)?;
        let mut shards = job.stripe.shards(buffer);
        // The parity vouches for what the plan reads, but not for padding that it takes as known. The
        // other files must be compared with that.
        let is_read = |shard| {
            plan.reads().iter().any(|read| read.shard() == shard) && !draft.assumes_padding(shard)
        };
        let unread = |shard| self.copies(shard).skip(usize::from(is_read(shard)));
        let unread: Vec<_> = self.usable().into_iter().flat_map(unread).collect();
        if !plan.lost().is_empty() {
            scrub.lost.extend(job.lost_content(&plan));
            // That checks their checksums, at least.
            return self.compare(unread, job, &shards).map(drop);
        }
        plan.run(&mut shards)?;
        let copies_agree = self.compare(unread, job, &shards)?.is_empty();
        let is_codeword = self.code.verify(&shards)? == Verdict::Consistent;
        let padding = job.stripe.padding();
        if copies_agree && is_codeword && buffer[padding.clone()].iter().all(|&byte| byte == 0) {
            return Ok(());
        }

        // The plan has spread the error, so start again from the files.
        let (mut draft, _) = self.load_everything(job, losses, buffer)?;
        buffer[padding.clone()].fill(0);
        erase_wrong_blocks(&mut draft, &job.stripe.shards(buffer), &mut scrub.doubt)?;
        self.fetch(&mut draft, Losses::Fail, buffer)?.run(&mut job.stripe.shards(buffer))?;

        // If the digest holds, this is the stripe as it was first written.
        buffer[padding].fill(0);
        let mut shards = job.stripe.shards(buffer);
        let (data, parity) = shards.split_at_mut(self.code.params().data_shards());
        self.code.encode(data, parity)?;
        let files = self.usable().into_iter().flat_map(|shard| self.copies(shard));
        scrub.wrong.extend(self.compare(files.collect(), job, &shards)?);
        Ok(())
    }

    /// Reads all of every shard into `buffer`, and returns the plan that completes the stripe.
    fn load_everything<'d>(
        &'d self,
        job: &'d Job,
        losses: Losses,
        buffer: &mut [u8],
    ) -> Result<(Draft<'d>, PatchPlan)> {
        let mut blocks = vec![RangeSet::new(); job.shards.len()];
        self.usable().into_iter().for_each(|shard| blocks[shard].insert(job.bytes.clone()));
        let mut draft = Draft::new(self, job);
        draft.reads_everything = true;
        self.load(&mut draft, blocks, &shard_buffers(buffer, job))?;
        let plan = self.fetch(&mut draft, losses, buffer)?;
        Ok((draft, plan))
    }

    /// Reads the stripe from each of `files`, and returns where they differ from `shards`.
    fn compare<'r>(
        &self,
        files: Vec<&'r FileReader>,
        job: &Job,
        shards: &[&mut [u8]],
    ) -> Result<Vec<WrongBlocks<'r>>> {
        let whole = RangeSet::from_iter([job.bytes.clone()]);
        let compare = |file: &'r FileReader| {
            let mut blocks = RangeSet::new();
            file.read(&Request::default(), &whole, &job.stripe, |start, block| {
                let bytes = start..start + block.len();
                if shards[file.file.shard()][bytes.clone()] != *block {
                    blocks.insert(bytes);
                }
            })?;
            Ok(WrongBlocks { file, stripe: job.stripe.index, blocks })
        };
        let compared = self.budget.workers().map(files, compare);
        let mut wrong: Vec<_> = compared.into_iter().collect::<Result<_>>()?;
        wrong.retain(|it| !it.blocks.is_empty());
        Ok(wrong)
    }
}
