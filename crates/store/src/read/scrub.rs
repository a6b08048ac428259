//! Reads everything, and checks every block, every stripe's parity, and the digest.

use std::{collections::BTreeSet, sync::atomic::Ordering};

use rangemap::RangeSet;
use smalld::{PatchPlan, Verdict};

use super::{
    file::{BlockRequest, FileReader},
    job::{Job, Losses},
    locate::{Located, blocks_of_substripe, erase_corrupt_blocks},
    reader::Reader,
    stripe_state::{FallbackLevel, StripeState},
    stripes::shard_buffers,
};
use crate::{
    error::{Error, Result},
    format::Stripe,
    resources::pipeline,
    set::ENDS_EARLY,
};

/// What one pass over the set has found.
#[derive(Default)]
pub(crate) struct Scrub<'r> {
    /// The bytes of the content that cannot be recovered.
    pub lost: RangeSet<u64>,
    /// The other bytes of the content about which the shards contradict each other. There are none
    /// if the digest could be checked, since it settles the matter for all of the content.
    pub suspect: RangeSet<u64>,
    /// `None` if any bytes are lost, since the digest covers the whole content.
    pub digest_matches: Option<bool>,
    corrupt: Vec<CorruptBlocks<'r>>,
    /// The shard that this pass takes for the corrupt one wherever the parity cannot tell.
    guess: Option<usize>,
    /// The shards that later passes should try as that guess.
    suspect_shards: BTreeSet<usize>,
}

/// Blocks whose checksums hold, but which differ from the stripe as it was recovered.
struct CorruptBlocks<'r> {
    file: &'r FileReader,
    stripe: u64,
    blocks: RangeSet<usize>,
    /// Those of them for which the recovered stripe rests on a guess.
    disputed: RangeSet<usize>,
}

impl Reader<'_> {
    /// Checks the whole set. The damage is recorded in the [traffic](Self::traffic), and later
    /// reads avoid the corrupt blocks.
    pub fn scrub(&self, losses: Losses) -> Result<Scrub<'_>> {
        let mut scrub = self.scrub_with(None, losses)?;
        let outvoted = BTreeSet::from_iter(scrub.corrupt.iter().map(|it| it.file.file.shard()));
        for suspect in std::mem::take(&mut scrub.suspect_shards) {
            if scrub.digest_matches == Some(false) {
                scrub = self.scrub_with(Some(suspect), losses)?;
            }
        }
        // If two copies of a shard differ and no parity is left to decide, the first copy was
        // trusted. Try the other one.
        for shard in outvoted {
            if scrub.digest_matches == Some(false)
                && let [first, _, ..] = Vec::from_iter(self.copies(shard))[..]
            {
                first.is_read_last.store(true, Ordering::SeqCst);
                scrub = self.scrub_with(None, losses)?;
                first.is_read_last.store(scrub.digest_matches == Some(true), Ordering::SeqCst);
            }
        }
        if !scrub.lost.is_empty() {
            self.check_set_is_current()?;
        }
        self.check_damaged_files_are_current()?;
        scrub.blame_corrupt_blocks();
        Ok(scrub)
    }

    fn scrub_with(&self, guess: Option<usize>, losses: Losses) -> Result<Scrub<'_>> {
        let layout = &self.set.description.layout;
        let job = |index| Job::whole(layout.stripe(index), 0..layout.params.total_shards());
        let mut scrub = Scrub { guess, ..Scrub::default() };

        // A header may claim any length. Going by the files' real lengths bounds the time and the
        // memory.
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
                self.options.report_progress(len as u64)
            })?;
        }
        if present < layout.stripe_count() {
            match self.check_lengths(present..present + 1, &job(present).shards) {
                Err(Error::Lost { .. }) if losses == Losses::List => {}
                other => other?,
            }
            self.files()
                .for_each(|file| file.record_damage(present..layout.stripe_count(), ENDS_EARLY));
            scrub.lost.insert(layout.stripe(present).content.start..layout.content_len);
        }
        if scrub.lost.is_empty() {
            scrub.digest_matches = Some(hasher.finalize() == self.set.description.digest);
            scrub.suspect.clear();
        }
        for lost in scrub.lost.iter() {
            scrub.suspect.remove(lost.clone());
        }
        Ok(scrub)
    }

    /// Leaves the content of the stripe in `buffer`, as far as it is not lost.
    fn check_stripe<'r>(
        &'r self,
        job: &Job,
        losses: Losses,
        buffer: &mut [u8],
        scrub: &mut Scrub<'r>,
    ) -> Result<()> {
        let (mut state, plan) = self.load_everything(job, losses, buffer)?;
        let has_losses = !plan.lost().is_empty();
        if has_losses {
            scrub.lost.extend(job.lost_content(&plan));
        } else if self.completes_to_codeword(&state, &plan, buffer)? {
            return Ok(());
        } else {
            // The plan has spread the corruption, so start again from the files.
            (state, _) = self.load_everything(job, losses, buffer)?;
        }

        let padding = job.stripe.padding();
        buffer[padding.clone()].fill(0);
        let mut located =
            erase_corrupt_blocks(&mut state, &job.stripe.shards(buffer), scrub.guess)?;
        let plan = match has_losses {
            true => state.plan_with(FallbackLevel::Reachable, &[])?,
            false => self.fetch(&mut state, Losses::Fail, buffer)?,
        };
        plan.run(&mut job.stripe.shards(buffer))?;
        buffer[padding].fill(0);

        let mut shards = job.stripe.shards(buffer);
        if !has_losses {
            // If the digest holds, this gives the stripe as it was first written.
            let (data, parity) = shards.split_at_mut(self.code.params().data_shards());
            self.code.encode(data, parity)?;
        }
        let files = match has_losses && !located.has_corruption {
            true => self.unchecked_files(&state, &plan),
            false => self.usable().into_iter().flat_map(|shard| self.copies(shard)).collect(),
        };
        let corrupt = self.compare(files, job, &shards)?;
        dispute_unexplained_blocks(&corrupt, &state, &mut located);
        scrub.record(&job.stripe, corrupt, located, self.code.params().data_shards());
        Ok(())
    }

    /// Runs `plan`, and returns whether the result agrees with the parity and with every file.
    fn completes_to_codeword(
        &self,
        state: &StripeState<'_>,
        plan: &PatchPlan,
        buffer: &mut [u8],
    ) -> Result<bool> {
        let job = state.job;
        let mut shards = job.stripe.shards(buffer);
        plan.run(&mut shards)?;
        let files_agree = self.compare(self.unchecked_files(state, plan), job, &shards)?.is_empty();
        let is_codeword = self.code.verify(&shards)? == Verdict::Consistent;
        let has_zero_padding = buffer[job.stripe.padding()].iter().all(|&byte| byte == 0);
        Ok(files_agree && is_codeword && has_zero_padding)
    }

    /// The files that a check of the parity does not cover: second copies, shards that `plan` does
    /// not read, and shards whose padding it takes as known.
    fn unchecked_files(&self, state: &StripeState<'_>, plan: &PatchPlan) -> Vec<&FileReader> {
        let is_checked = |shard| {
            plan.reads().iter().any(|read| read.shard() == shard) && !state.assumes_padding(shard)
        };
        let unchecked = |shard| self.copies(shard).skip(usize::from(is_checked(shard)));
        self.usable().into_iter().flat_map(unchecked).collect()
    }

    /// Reads all of every shard into `buffer`, and returns the plan that completes the stripe.
    fn load_everything<'d>(
        &'d self,
        job: &'d Job,
        losses: Losses,
        buffer: &mut [u8],
    ) -> Result<(StripeState<'d>, PatchPlan)> {
        let mut blocks = vec![RangeSet::new(); job.shards.len()];
        self.usable().into_iter().for_each(|shard| blocks[shard].insert(job.bytes.clone()));
        let mut state = StripeState::new(self, job);
        state.reads_everything = true;
        self.load(&mut state, blocks, &shard_buffers(buffer, job))?;
        let plan = self.fetch(&mut state, losses, buffer)?;
        Ok((state, plan))
    }

    /// Reads the stripe from each of `files`, and returns where they differ from `shards`.
    fn compare<'r>(
        &self,
        files: Vec<&'r FileReader>,
        job: &Job,
        shards: &[&mut [u8]],
    ) -> Result<Vec<CorruptBlocks<'r>>> {
        let whole = RangeSet::from_iter([job.bytes.clone()]);
        let compare = |file: &'r FileReader| {
            let mut blocks = RangeSet::new();
            file.read(&BlockRequest::default(), &whole, &job.stripe, |start, block| {
                let bytes = start..start + block.len();
                if shards[file.file.shard()][bytes.clone()] != *block {
                    blocks.insert(bytes);
                }
            })?;
            Ok(CorruptBlocks { file, stripe: job.stripe.index, blocks, disputed: RangeSet::new() })
        };
        let compared = self.budget.workers().map(files, compare);
        let mut corrupt: Vec<_> = compared.into_iter().collect::<Result<_>>()?;
        corrupt.retain(|it| !it.blocks.is_empty());
        Ok(corrupt)
    }
}

impl<'r> Scrub<'r> {
    /// Takes in what was found in `stripe`.
    fn record(
        &mut self,
        stripe: &Stripe,
        mut corrupt: Vec<CorruptBlocks<'r>>,
        located: Located,
        data_shards: usize,
    ) {
        let substripes = located.disputed.iter();
        let disputed: RangeSet<_> =
            substripes.flat_map(|&offset| blocks_of_substripe(stripe, offset)).collect();
        for shard in 0..data_shards {
            let content = disputed.iter().map(|bytes| stripe.content_of(shard, bytes));
            self.suspect.extend(content.filter(|bytes| !bytes.is_empty()));
        }
        for found in &mut corrupt {
            found.disputed = found.blocks.intersection(&disputed).collect();
        }
        self.corrupt.extend(corrupt);
        self.suspect_shards.extend(located.suspects);
    }

    /// No block is blamed on a guess that the digest has not confirmed, nor for differing from
    /// content that is wrong itself.
    fn blame_corrupt_blocks(&mut self) {
        for CorruptBlocks { file, stripe, mut blocks, disputed } in self.corrupt.drain(..) {
            match self.digest_matches {
                Some(true) => {}
                Some(false) => blocks.clear(),
                None => disputed.into_iter().for_each(|bytes| blocks.remove(bytes)),
            }
            if !blocks.is_empty() {
                file.mark_corrupt(stripe, blocks);
            }
        }
    }
}

/// A block can differ from the recovered stripe without having been located, as when two copies of
/// a shard disagree. If its substripe has no spare shard, nothing says which side is right.
fn dispute_unexplained_blocks(
    corrupt: &[CorruptBlocks<'_>],
    state: &StripeState<'_>,
    located: &mut Located,
) {
    let stripe = &state.job.stripe;
    for CorruptBlocks { file, blocks, .. } in corrupt {
        let shard = file.file.shard();
        let erased = state.gaps(shard, FallbackLevel::Reachable);
        for block in blocks.iter().flat_map(|bytes| stripe.blocks(bytes.clone())) {
            let start = block.bytes.start;
            let offset = start % stripe.sub_chunk_len;
            let is_explained = erased.contains(&start) || stripe.padding_of(shard).contains(&start);
            if !is_explained && located.without_spare.contains(&offset) {
                located.disputed.insert(offset);
            }
        }
    }
}
