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
    /// The `wanted` shards, from `survivors` that are in memory, each with its index.
    ///
    /// It trusts the survivors; [`rebuild_checked`](Self::rebuild_checked) does not. To fetch less
    /// than whole survivors, use a [plan](Self::plan).
    pub fn rebuild(
        &self,
        survivors: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
        wanted: &[usize],
    ) -> Result<Vec<Vec<u8>>> {
        self.with_survivors(survivors, wanted, |stripe, wanted| self.rebuild_new(stripe, wanted))
    }

    /// As [`rebuild`](Self::rebuild), but overwrites `outputs[i]` with shard `wanted[i]`.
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
    /// With the shards comes what the check found. If that is [`Finding::CannotTell`], the shards
    /// are unverified. If the survivors disagree and the corrupt ones cannot be identified, the error is
    /// [`Error::Inconsistent`](crate::Error::Inconsistent).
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

    /// Overwrites the `missing` shards of a stripe that is in memory, from the others.
    ///
    /// `shards` holds a buffer for every shard, in order. Only the missing ones are written. It
    /// trusts the others: to make sure, [`check`](Self::check) them first, and count those that are
    /// corrupt as missing too.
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
    /// Runs on the shards of `stripe`. The `outputs` can then be read.
    pub(super) fn fill_from(&self, stripe: &Stripe<'_>, outputs: &mut [Space<'_>]) -> Result<()> {
        let inputs = self.reads().iter().map(|read| stripe.shard(read.fetched.shard));
        self.fill(self.bind(Packing::Whole, inputs, stripe.shard_len)?, stripe.shard_len, outputs)
    }
}
