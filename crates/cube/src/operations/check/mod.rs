//! Checks survivors against each other, and names those that are corrupt.
//!
//! Some survivors are decoded from, and the result is compared with the spare ones. A mismatch
//! gives one bad [`byte_column`], which is a tiny stripe of its own. Its corrupt shards are found
//! from its [`syndromes`] in a Reed-Solomon code, and else by a [`search`]. Those are left out, and
//! the rest are compared again.

mod byte_column;
mod finding;
mod search;
mod syndromes;

use self::byte_column::ByteColumn;
pub use self::finding::{Finding, Verdict};
use crate::{
    Code,
    compile::{Goal, Task},
    construction::Equations,
    error::{Error, Result, check_count},
    execute::Mismatch,
    shards::{ShardList, ShardMask},
    stripe::{Stripe, gather, in_whole_shard, slices},
};

impl Code {
    /// Checks any `survivors` of a stripe against each other. Each comes with its index.
    ///
    /// Only the *spare* survivors, beyond the `k` that a decode needs, can reveal an error. With `e`
    /// spare survivors, the check detects up to `e` corrupt shards and identifies up to `⌊e / 2⌋`. It
    /// never blames a healthy shard unless more than `⌈e / 2⌉` are corrupt.
    ///
    /// Nothing is written, and memory use does not grow with the shard length. To avoid moving
    /// shards over the network, pass their [fingerprints](Self::fingerprint) instead.
    ///
    /// ```
    /// use smalld::Finding;
    ///
    /// let code = smalld::Code::new(10, 4, 13)?;
    /// let mut shards = code.encode_payload(&[7; 10_000])?;
    /// shards[5][100] ^= 1;
    /// let from = |first| code.check(shards.iter().enumerate().skip(first));
    /// assert_eq!(from(2)?, Finding::Wrong(vec![5]));
    /// assert_eq!(from(3)?, Finding::Inconsistent); // one spare shard only detects
    /// assert_eq!(from(4)?, Finding::CannotTell);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    ///
    /// # The bound on the search
    ///
    /// Given two spare survivors, a single corrupt shard is always identified. In another library's
    /// Reed-Solomon code, so are all `⌊e / 2⌋`.
    ///
    /// Other codes need a search. Identifying `w` corrupt shards among `m` survivors takes up to
    /// `binomial(⌈m / ⌊e / w⌋⌉, w)` trial decodes. The search tries `w = 1, 2, …` while the trials
    /// total at most `2^30 / (n·α·r²)`, which takes seconds at worst. After that it reports
    /// [`Inconsistent`](Finding::Inconsistent). So it identifies all `⌊e / 2⌋` at 10+4, at 24+4 and
    /// at Clay 7+13 with `d = 16`, but only two at Small-d 16+12.
    ///
    /// A custom matrix takes `binomial(m, w)` trials, and shards are blamed only if no other set as
    /// small explains the same bytes. If the matrix is not MDS, the bounds above do not hold: fewer
    /// corrupt shards may go undetected, and as few as two may get a healthy shard blamed.
    pub fn check(
        &self,
        survivors: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
    ) -> Result<Finding> {
        let survivors = gather(self.params(), survivors)?;
        let shards = survivors.slices();
        let stripe = Stripe::new(self.lengths(), survivors.given, &shards)?;
        let available = stripe.present.len();
        let needed = self.params().data_shards();
        match self.check_stripe(&stripe) {
            Finding::CannotTell if available < needed && self.spare(stripe.present).is_empty() => {
                Err(Error::TooFewShards { available, needed })
            }
            finding => Ok(finding),
        }
    }

    /// Superseded by [`check`](Self::check), which takes any survivors and identifies more corrupt
    /// shards.
    ///
    /// This checks the parity of a whole stripe, and with two or more parity shards locates one
    /// corrupt shard. A stripe without parity is always consistent.
    ///
    /// Up to `r` corrupt shards are always detected, and up to `r - 1` never get a healthy shard
    /// blamed. Nothing is written, and memory use does not grow with the shard length.
    /// `check` says what holds under a custom matrix that is not MDS.
    pub fn verify(&self, shards: &[impl AsRef<[u8]>]) -> Result<Verdict> {
        let lengths = self.lengths();
        check_count("shards", self.params().total_shards(), shards.len())?;
        let shard_len = lengths.shard_len_among(shards.iter().map(|it| it.as_ref().len()));
        let len_of = lengths.by_index(shard_len);
        let shards = slices::shared("shards", shards, self.params().total_shards(), len_of)?;
        let stripe = Stripe::new(lengths, self.geometry().all_shards(), &shards)?;
        if self.params().parity_shards() == 0 {
            return Ok(Verdict::Consistent);
        }

        let most = usize::from(self.params().parity_shards() >= 2);
        Ok(match self.find_corrupt(&stripe, most) {
            Finding::Consistent => Verdict::Consistent,
            Finding::Wrong(shards) => Verdict::WrongShard(shards[0]),
            Finding::Inconsistent | Finding::CannotTell => Verdict::Inconsistent,
        })
    }

    /// Returns `stripe` without the shards that are found to be corrupt, and the check's result.
    pub(super) fn without_corrupt_shards<'a>(
        &self,
        stripe: &Stripe<'a>,
    ) -> Result<(Stripe<'a>, Finding)> {
        match self.check_stripe(stripe) {
            Finding::Inconsistent => Err(Error::Inconsistent {
                available: stripe.present.len(),
                spare: self.spare(stripe.present).len(),
            }),
            finding => Ok((stripe.without(finding.wrong_shards()), finding)),
        }
    }

    fn check_stripe(&self, stripe: &Stripe<'_>) -> Finding {
        match self.spare(stripe.present).len() {
            0 => Finding::CannotTell,
            spare => self.find_corrupt(stripe, spare / 2),
        }
    }

    /// Identifies up to `most` corrupt shards. `most` is at most half the number of spare shards.
    fn find_corrupt(&self, stripe: &Stripe<'_>, most: usize) -> Finding {
        let mut corrupt = ShardMask::default();
        loop {
            let trusted = stripe.present - corrupt;
            let column = match self.compare(stripe, trusted) {
                Comparison::Differs { column } => ByteColumn::new(self, stripe, column),
                _ if !corrupt.is_empty() => return Finding::Wrong(corrupt.indices()),
                Comparison::Agrees => return Finding::Consistent,
                Comparison::AgreesInPart => return Finding::CannotTell,
            };
            match self.locate(&column, trusted, most - corrupt.len()) {
                Some(found) => corrupt |= found,
                None => return Finding::Inconsistent,
            }
        }
    }

    /// Finds from 1 to `most` of the `trusted` shards, without which the others agree in `column`.
    fn locate(&self, column: &ByteColumn, trusted: ShardMask, most: usize) -> Option<ShardMask> {
        let found = match &self.construction().equations {
            Equations::Checks(checks) if self.sub_chunks() == 1 => {
                syndromes::locate(self.geometry(), checks, column, trusted, most)
            }
            _ => search::locate(self, column, trusted, self.spare(trusted).len(), most),
        }?;
        // A shard that stores nothing cannot be corrupt, so too many others are.
        let is_possible = (found & self.lengths().empty()).is_empty();
        (is_possible && !found.is_empty()).then_some(found)
    }

    /// Decodes the spare shards `among` these from the others, and compares them.
    fn compare(&self, stripe: &Stripe<'_>, among: ShardMask) -> Comparison {
        let spare = self.spare(among);
        let task = Task::decode(self.geometry(), spare, among - spare, Goal::Compare);
        let compiled = self.compiled(&task);
        let schedule = &compiled.schedule;

        let mut binding = self.lengths().binding(stripe.sub_chunk_len);
        for input in schedule.inputs() {
            binding.read(stripe.shard(input.shard), in_whole_shard(input, stripe.sub_chunk_len));
        }
        let compared: ShardMask = schedule.inputs().iter().map(|input| input.shard).collect();
        let unchecked = among - compared - self.lengths().empty();
        match binding.run(schedule, self.settings()) {
            Some(Mismatch { offset: column }) => Comparison::Differs { column },
            None if unchecked.is_empty() => Comparison::Agrees,
            None => Comparison::AgreesInPart,
        }
    }

    /// The shards that can be computed from those with lower indices, and so can check them.
    fn spare(&self, shards: ShardMask) -> ShardMask {
        shards - self.construction().basis(&shards.iter().collect::<ShardList>())
    }
}

enum Comparison {
    Agrees,
    /// Some shard took no part.
    AgreesInPart,
    Differs {
        column: usize,
    },
}
