//! Rebuilding shards from survivors that are in memory.

use std::mem;

use super::{
    check::Finding,
    plan::{Packing, Plan},
};
use crate::{
    Code,
    error::{Result, check_count},
    execute::{Output, Space, new_vectors},
    planner::PlanOptions,
    shards::{Shard, ShardList, ShardMask},
    stripe::{
        Stripe, gather,
        slices::{self, Slices},
    },
};

impl Code {
    /// Rebuilds the `wanted` shards from whole `survivors` that are in memory, each with its index.
    ///
    /// A corrupt survivor gives wrong bytes without an error. If you have more than `k` survivors,
    /// [`rebuild_checked`](Self::rebuild_checked) checks them first. To fetch less than whole
    /// survivors, use a [plan](Self::plan).
    ///
    /// ```
    /// let code = smalld::Code::new(4, 2, 5)?;
    /// let shards = code.encode_payload(b"a greeting")?;
    /// assert_eq!(code.rebuild(shards.iter().enumerate().skip(2), &[0, 1])?, shards[..2]);
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn rebuild(
        &self,
        survivors: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
        wanted: &[usize],
    ) -> Result<Vec<Vec<u8>>> {
        self.with_survivors(survivors, wanted, |stripe, wanted| self.rebuild_new(stripe, wanted))
    }

    /// As [`rebuild`](Self::rebuild), but overwrites `outputs[i]` with shard `wanted[i]`.
    ///
    /// ```
    /// let code = smalld::Code::new(4, 2, 5)?;
    /// let shards = code.encode_payload(b"a greeting")?;
    /// let mut outputs = [[0; 8]];
    /// code.rebuild_into(shards.iter().enumerate().skip(1), &[0], &mut outputs)?;
    /// assert_eq!(&outputs[0], b"a greeti");
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn rebuild_into(
        &self,
        survivors: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
        wanted: &[usize],
        outputs: &mut [impl Output],
    ) -> Result<()> {
        self.with_survivors(survivors, wanted, |stripe, wanted| {
            self.rebuild_over(stripe, wanted, outputs)
        })
    }

    /// As [`rebuild`](Self::rebuild), but first [checks](Self::check) the survivors against each
    /// other, and leaves out those that are corrupt. A wanted survivor that is corrupt is rebuilt.
    ///
    /// Returns the shards and the result of the check. If that is [`Finding::CannotTell`], the
    /// shards are unverified. If the survivors disagree and the corrupt ones cannot be identified,
    /// the error is [`Error::Inconsistent`](crate::Error::Inconsistent).
    ///
    /// ```
    /// let code = smalld::Code::new(10, 4, 13)?;
    /// let shards = code.encode_payload(&[7; 10_000])?;
    /// let mut survivors: Vec<_> = shards.iter().cloned().enumerate().skip(1).collect();
    /// survivors[4].1[100] ^= 1;
    ///
    /// let (rebuilt, finding) = code.rebuild_checked(survivors, &[0])?;
    /// assert_eq!((&rebuilt[0], finding.wrong_shards()), (&shards[0], &[5][..]));
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn rebuild_checked(
        &self,
        survivors: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
        wanted: &[usize],
    ) -> Result<(Vec<Vec<u8>>, Finding)> {
        self.with_survivors(survivors, wanted, |stripe, wanted| {
            let (trusted, finding) = self.without_corrupt_shards(stripe)?;
            Ok((self.rebuild_new(&trusted, wanted)?, finding))
        })
    }

    /// As [`rebuild_checked`](Self::rebuild_checked), but overwrites `outputs`.
    #[doc(hidden)]
    pub fn rebuild_checked_into(
        &self,
        survivors: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
        wanted: &[usize],
        outputs: &mut [impl Output],
    ) -> Result<Finding> {
        self.with_survivors(survivors, wanted, |stripe, wanted| {
            let (trusted, finding) = self.without_corrupt_shards(stripe)?;
            self.rebuild_over(&trusted, wanted, outputs)?;
            Ok(finding)
        })
    }

    /// As [`rebuild_into`](Self::rebuild_into), but in place, as other Reed-Solomon libraries do it.
    ///
    /// `shards` holds a buffer for every shard of the stripe, in order. Only the `missing` shards
    /// are overwritten. The others are trusted: to find corrupt ones, [`check`](Self::check) them
    /// first, and list those as missing too.
    ///
    /// ```
    /// let code = smalld::Code::new(4, 2, 5)?;
    /// let mut shards = code.encode_payload(b"a greeting")?;
    /// shards[0].fill(0);
    /// code.reconstruct(&mut shards, &[0])?;
    /// assert_eq!(shards[0], b"a greeti");
    /// # Ok::<(), smalld::Error>(())
    /// ```
    pub fn reconstruct(&self, shards: &mut [impl AsMut<[u8]>], missing: &[usize]) -> Result<()> {
        let lengths = self.lengths();
        let count = self.params().total_shards();
        check_count("shards", count, shards.len())?;
        let missing = ShardList::checked("missing", missing, count)?.set() - lengths.empty();
        let available = self.geometry().all_shards() - missing;
        let plan = self.plan_in_memory(missing.iter().collect(), available)?;

        let mut lens = Slices::new();
        lens.extend(available.iter().map(|shard| shards[shard.index()].as_mut().len()));
        let shard_len = lengths.shard_len_among(lens.iter().copied());
        lengths.sub_chunk_len(shard_len)?;
        let mut shards = slices::exclusive("shards", shards, count, lengths.by_index(shard_len))?;
        let mut outputs = Slices::new();
        for shard in missing.iter() {
            outputs.push(Space::Bytes(mem::take(&mut shards[shard.index()])));
        }
        let inputs = plan.reads().iter().map(|read| &*shards[read.shard()]);
        plan.fill(plan.bind(Packing::Whole, inputs, shard_len)?, shard_len, &mut outputs)
    }

    pub(super) fn plan_in_memory(&self, wanted: ShardList, available: ShardMask) -> Result<Plan> {
        self.plan_shards(wanted, available, &PlanOptions::new().in_memory())
    }

    /// Checks the arguments that all ways to rebuild share, and hands them to `work`.
    fn with_survivors<T>(
        &self,
        survivors: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
        wanted: &[usize],
        work: impl FnOnce(&Stripe<'_>, ShardList) -> Result<T>,
    ) -> Result<T> {
        let wanted = ShardList::checked("wanted", wanted, self.params().total_shards())?;
        let survivors = gather(self.params(), survivors)?;
        work(&Stripe::new(self.lengths(), survivors.given, &survivors.slices())?, wanted)
    }

    fn rebuild_over(
        &self,
        stripe: &Stripe<'_>,
        wanted: ShardList,
        outputs: &mut [impl Output],
    ) -> Result<()> {
        let plan = self.plan_in_memory(wanted, stripe.present)?;
        check_count("outputs", wanted.len(), outputs.len())?;
        let mut spaces: Slices<_> = outputs.iter_mut().map(Output::space).collect();
        plan.fill_from(stripe, &mut spaces)
    }

    fn rebuild_new(&self, stripe: &Stripe<'_>, wanted: ShardList) -> Result<Vec<Vec<u8>>> {
        let plan = self.plan_in_memory(wanted, stripe.present)?;
        let len_of = |&shard: &Shard| self.lengths().of(shard, stripe.shard_len);
        let lens: Vec<_> = wanted.iter().map(len_of).collect();
        new_vectors(&lens, |outputs| plan.fill_from(stripe, outputs))
    }
}

impl Plan {
    /// Runs on the shards of `stripe`. On success, the `outputs` are initialised.
    pub(super) fn fill_from(&self, stripe: &Stripe<'_>, outputs: &mut [Space<'_>]) -> Result<()> {
        let inputs = self.reads().iter().map(|read| stripe.shard(read.fetched.shard));
        self.fill(self.bind(Packing::Whole, inputs, stripe.shard_len)?, stripe.shard_len, outputs)
    }
}
