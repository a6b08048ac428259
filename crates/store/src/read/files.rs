//! Reads shards of a set, and knows which of them can still be read.

use std::{
    io,
    ops::Range,
    sync::{
        Mutex, MutexGuard,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use smalld::{Code, PlanOptions};

use super::traffic::{Account, Damage, Traffic};
use crate::{
    error::{Error, Result},
    format::Stripe,
    resources::{Budget, Lines, Options, budget},
    set::{ShardSet, read_verified},
    storage::Source,
    sync::lock,
};

/// About what a gigabit link carries in the millisecond that a request adds, when it takes 30 ms
/// and 32 are under way.
const REQUEST_COST: u64 = 128 << 10;

/// How much dearer a byte is from a server. It decides which helpers are used, but is too small to
/// make a decode from disks beat a repair.
const REMOTE_WEIGHT: u32 = 3;

/// How long a file that has failed to answer is left alone, so that not every stripe waits for it.
const REST: Duration = Duration::from_secs(300);

pub(crate) const ENDS_EARLY: &str = "the file ends early";

pub(crate) struct Reader<'a> {
    pub set: &'a ShardSet,
    pub code: Code,
    pub budget: Budget,
    options: &'a Options,
    /// By file of the set.
    sources: Vec<io::Result<Box<dyn Source>>>,
    accounts: Vec<Mutex<Account>>,
    lines: Lines,
    /// Stripes not to be read, although their checksums may hold.
    pub distrusted: Vec<Damage>,
}

/// Some bytes of one shard of a stripe, and where they go.
pub(crate) struct Piece<'a> {
    pub shard: usize,
    pub bytes: Range<usize>,
    pub output: &'a mut [u8],
}

impl<'a> Reader<'a> {
    pub fn new(set: &'a ShardSet, options: &'a Options) -> Result<Self> {
        let params = set.description.params();
        let mut named = options.avoid.iter().chain(options.shards.iter().flatten());
        if let Some(shard) = named.find(|&&shard| shard >= params.total_shards()) {
            return Err(Error::argument(format!("{params} has no shard {shard}")));
        }
        let reader = Self {
            set,
            code: budget::code(params)?,
            budget: Budget::new(options, set.locations()),
            options,
            sources: set.locations().map(|it| it.open()).collect(),
            accounts: set.files.iter().map(|_| Mutex::default()).collect(),
            lines: Lines::default(),
            distrusted: Vec::new(),
        };
        let (usable, needed) = (reader.usable().len(), params.data_shards());
        if usable < needed && set.has_enough_shards() {
            let problem =
                format!("only {usable} shards are left to read from, but {needed} are needed");
            return Err(Error::argument(problem));
        }
        Ok(reader)
    }

    /// The shards that have a file and may be read.
    pub fn usable(&self) -> Vec<usize> {
        let mut shards: Vec<_> = self.set.files.iter().map(|file| file.shard()).collect();
        shards.dedup();
        shards.retain(|shard| !self.options.avoid.contains(shard));
        shards
    }

    /// Those of them that are worth asking now.
    pub fn reachable(&self) -> Vec<usize> {
        let mut shards = self.usable();
        shards.retain(|&shard| self.set.copies(shard).any(|at| !self.is_resting(at)));
        shards
    }

    pub fn is_resting(&self, at: usize) -> bool {
        self.account(at).failed_at.is_some_and(|time| time.elapsed() < REST)
    }

    /// Before giving up for want of reachable shards, gives every file one more chance. Brief
    /// faults at different times would otherwise add up.
    pub fn insisting<T>(&self, mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
        let result = attempt();
        let wake = |account: &&Mutex<Account>| lock(account).failed_at.take().is_some();
        match result {
            Err(Error::Unreachable { .. }) if self.accounts.iter().filter(wake).count() > 0 => {
                attempt()
            }
            other => other,
        }
    }

    /// What reading costs, if the `loaded` shards are in memory and no range is cheaper than
    /// `least_range_cost`.
    pub fn costs(&self, stripe: &Stripe, loaded: &[usize], least_range_cost: u64) -> PlanOptions {
        let is_remote = |at: usize| self.set.files[at].location.is_remote();
        let weight = |shard| match self.set.copies(shard).all(is_remote) {
            _ if loaded.contains(&shard) => 0,
            true => REMOTE_WEIGHT,
            false => 1,
        };
        let weights: Vec<_> = (0..self.code.params().total_shards()).map(weight).collect();
        let usual = if (0..self.set.files.len()).any(is_remote) { REQUEST_COST } else { 0 };
        let cost = self.options.request_cost.unwrap_or(usual).max(least_range_cost);
        let cost = usize::try_from(cost).unwrap_or(usize::MAX);
        PlanOptions::new().weights(&weights).range_cost(cost, stripe.shard_len())
    }

    /// Fails if the lengths of the files alone show that one of the first `stripes` is lost.
    pub fn check_lengths(&self, stripes: u64) -> Result<()> {
        let held = |shard| self.set.copies(shard).map(|at| self.set.files[at].stripes()).max();
        let mut shards = self.usable();
        shards.sort_by_key(|&shard| std::cmp::Reverse(held(shard)));
        let kth_longest = shards.get(self.code.params().data_shards() - 1);
        let first_lost = kth_longest.and_then(|&shard| held(shard)).unwrap_or(0);
        if first_lost >= stripes {
            return Ok(());
        }
        shards.retain(|&shard| held(shard) > Some(first_lost));
        Err(self.too_few(&self.set.description.layout.stripe(first_lost), &shards))
    }

    /// The error for a stripe of which only the `good` shards are left. It is not called lost as
    /// long as the shards that may be behind an outage could save it.
    pub fn too_few(&self, stripe: &Stripe, good: &[usize]) -> Error {
        let (params, usable) = (self.code.params(), self.usable());
        let bad = (0..params.total_shards()).filter(|shard| !good.contains(shard));
        let (damaged, missing): (Vec<_>, Vec<_>) = bad.partition(|shard| usable.contains(shard));

        let unknown = if self.set.outages.is_empty() { 0 } else { self.set.absent().len() };
        let is_silent = |&&shard: &&usize| self.set.copies(shard).any(|at| self.is_resting(at));
        let (count, needed) = (good.len(), params.data_shards());
        if count + unknown + damaged.iter().filter(is_silent).count() >= needed {
            let problem = format!(
                "stripe {} needs {needed} shards, but only {count} can be read: {good:?}",
                stripe.index
            );
            let outages = [self.set.outages.clone(), self.traffic().outages].concat();
            return Error::Unreachable { problem, outages };
        }
        let (bytes, parity) = (stripe.content.clone(), params.parity_shards());
        Error::Lost { stripe: stripe.index, bytes, parity, missing, damaged }
    }

    /// Reads `pieces`, which come shard by shard, and returns the shards that failed.
    pub fn read_pieces(&self, stripe: &Stripe, pieces: Vec<Piece<'_>>) -> Result<Vec<usize>> {
        // A disk reads its pieces in order. Requests go side by side, and to each server in turn.
        let mut jobs: Vec<(usize, Vec<Piece<'_>>)> = Vec::new();
        for piece in pieces {
            let is_remote =
                self.set.copies(piece.shard).any(|at| self.set.files[at].location.is_remote());
            match jobs.last_mut().filter(|(_, job)| job[0].shard == piece.shard) {
                Some((_, job)) if !is_remote => job.push(piece),
                Some(&mut (turn, _)) => jobs.push((turn + 1, vec![piece])),
                None => jobs.push((0, vec![piece])),
            }
        }
        jobs.sort_by_key(|&(turn, _)| turn);

        let shards = 0..self.code.params().total_shards();
        let failed: Vec<_> = shards.clone().map(|_| AtomicBool::new(false)).collect();
        let has_failed = |shard: usize| failed[shard].load(Ordering::Relaxed);
        let cancelled = AtomicBool::new(false);
        self.budget.crew().map_sharing(&self.lines, jobs, |(_, job)| {
            for Piece { shard, bytes, output } in job {
                if self.options.go_on().is_err() {
                    return cancelled.store(true, Ordering::Relaxed);
                }
                if !has_failed(shard) && !self.read_shard(shard, stripe, bytes, output) {
                    failed[shard].store(true, Ordering::Relaxed);
                }
            }
        });
        if cancelled.into_inner() {
            return Err(Error::Cancelled);
        }
        Ok(shards.filter(|&shard| has_failed(shard)).collect())
    }

    /// Fills `output` with `bytes` of `shard`, from the first of its files that has them intact.
    pub fn read_shard(
        &self,
        shard: usize,
        stripe: &Stripe,
        bytes: Range<usize>,
        output: &mut [u8],
    ) -> bool {
        let trusted = |&at: &usize| {
            !self.distrusted.iter().any(|it| it.covers(&self.set.files[at], stripe.index))
        };
        let mut copies = self.set.copies(shard).filter(trusted);
        copies.any(|at| self.read_file(at, stripe, bytes.clone(), output))
    }

    /// Fills `output` with `bytes` of file number `at`, or notes why it cannot.
    pub fn read_file(
        &self,
        at: usize,
        stripe: &Stripe,
        bytes: Range<usize>,
        output: &mut [u8],
    ) -> bool {
        if self.is_resting(at) {
            return false;
        }
        let (file, mut stored) = (&self.set.files[at], 0);
        let (stat, seal) = (file.stat, file.header.seal());
        let result = match &self.sources[at] {
            Ok(it) => read_verified(&**it, stat, seal, stripe, bytes.clone(), output, &mut stored),
            Err(error) => Err(io::Error::new(error.kind(), error.to_string())),
        };
        let mut account = self.account(at);
        account.count(file, stripe, bytes, stored);
        let Err(error) = result else { return true };
        // A server that cannot find what it has just listed says nothing about the blocks.
        if file.location.is_out_of_reach(&error) || error.kind() == io::ErrorKind::NotFound {
            account.outage.get_or_insert_with(|| error.to_string());
            account.failed_at = Some(Instant::now());
        } else if error.kind() == io::ErrorKind::UnexpectedEof {
            account.blame(stripe.index..stripe.index + 1, ENDS_EARLY);
        } else {
            account.blame(stripe.index..stripe.index + 1, &error.to_string());
        }
        false
    }

    pub fn account(&self, at: usize) -> MutexGuard<'_, Account> {
        lock(&self.accounts[at])
    }

    pub fn traffic(&self) -> Traffic {
        let mut traffic = Traffic::default();
        for (at, file) in self.set.files.iter().enumerate() {
            self.account(at).add_to(&mut traffic, file);
        }
        traffic
    }
}
