//! The files of a set during one operation, and which of them to ask for a shard.

use std::sync::{Mutex, OnceLock};

use rangemap::RangeSet;
use smalld::{Code, PlanOptions};

use super::{
    file::{BlockRequest, FileReader},
    traffic::Traffic,
};
use crate::{
    error::{During, Error, Result},
    format::Stripe,
    resources::{Budget, Connections, Options, budget, stragglers::Latencies},
    set::{Outage, ShardFile, ShardSet},
    storage::{FailureKind, RangeLimit},
    sync::{is_set, lock},
};

/// About what a gigabit link carries in the millisecond that a request adds, when it takes 30 ms
/// and 32 are under way.
const REQUEST_COST: u64 = 128 << 10;

/// How many times more a byte costs from a server than from a disk. This decides which helpers are
/// used, but is too small to make a decode from disks beat a repair.
const REMOTE_WEIGHT: u32 = 3;

/// Weights are whole numbers, so a share of a shard is counted in this many steps.
const WEIGHT_STEPS: f64 = 1024.0;

pub(crate) struct Reader<'a> {
    pub set: &'a ShardSet,
    pub code: Code,
    pub budget: Budget,
    pub options: &'a Options,
    files: Vec<FileReader>,
    full_search: OnceLock<FullSearch>,
    pub(super) connections: Connections,
    pub(super) latencies: Latencies,
}

/// What a full search has added to the result of a partial one.
struct FullSearch {
    files: Vec<FileReader>,
    outages: Vec<Outage>,
}

/// The blocks of a request that did not arrive intact.
#[derive(Default)]
pub(super) struct MissingBlocks {
    pub blocks: RangeSet<usize>,
    /// Whether a file that may hold them did not respond. If not, they are bad in every copy.
    pub is_unanswered: bool,
}

/// One shard's part of a stripe's buffer. Several requests may be filling it.
pub(super) type ShardBuffer<'a> = Mutex<&'a mut [u8]>;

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
            files: open_all(&set.files),
            full_search: OnceLock::new(),
            connections: Connections::default(),
            latencies: Latencies::default(),
        };
        let usable = reader.usable().len();
        let needed = params.data_shards();
        if usable < needed && set.has_enough_shards() {
            let problem =
                format!("only {usable} shards are left to read from, but {needed} are needed");
            return Err(Error::argument(problem));
        }
        Ok(reader)
    }

    /// Adds the files that a partial search has missed, and returns whether there are any.
    pub(super) fn search_in_full(&self) -> Result<bool> {
        if self.set.partial_search.is_some() && self.full_search.get().is_none() {
            let ShardSet { mut files, outages, .. } = self.set.search_again()?;
            files.retain(|file| self.set.locations().all(|known| *known != file.location));
            // If two stripes search at once, the first result is kept.
            self.full_search.get_or_init(|| FullSearch { files: open_all(&files), outages });
        }
        Ok(self.full_search.get().is_some_and(|found| !found.files.is_empty()))
    }

    /// What the latest search could not reach.
    pub(super) fn search_outages(&self) -> &[Outage] {
        self.full_search.get().map_or(&self.set.outages, |found| &found.outages)
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &FileReader> {
        self.files.iter().chain(self.full_search.get().into_iter().flat_map(|found| &found.files))
    }

    /// The files that hold `shard`, in the order in which they are asked.
    pub(super) fn copies(&self, shard: usize) -> impl Iterator<Item = &FileReader> {
        let all = || self.files().filter(move |copy| copy.file.shard() == shard);
        let trusted = all().filter(|copy| !is_set(&copy.is_read_last));
        trusted.chain(all().filter(|copy| is_set(&copy.is_read_last)))
    }

    /// The first copy of `shard` that is not quarantined.
    pub(super) fn first_choice(&self, shard: usize) -> Option<&FileReader> {
        self.copies(shard).find(|copy| !copy.is_quarantined())
    }

    /// The file length of the longest copy of `shard`.
    pub(super) fn longest(&self, shard: usize) -> Option<u64> {
        self.copies(shard).map(|copy| copy.file.stat.len).max()
    }

    /// The shards that have a file and may be read.
    pub(super) fn usable(&self) -> Vec<usize> {
        let shards = 0..self.code.params().total_shards();
        let allowed = shards.filter(|shard| !self.options.avoid.contains(shard));
        allowed.filter(|&shard| self.longest(shard).is_some()).collect()
    }

    /// How many ranges of `shard` a request can have. `None` on a disk, which takes any number.
    pub(super) fn range_limit(&self, shard: usize) -> Option<RangeLimit> {
        let location = &self.most_likely(shard)?.location;
        location.is_remote().then(|| location.storage.ranges_per_request())
    }

    /// Tests how many ranges in one request the server of this request's shard accepts.
    pub(super) fn probe(&self, request: &BlockRequest) -> Result<()> {
        if let Some(ShardFile { location, stat, .. }) = self.most_likely(request.shard) {
            location.open().on("read", location)?.probe(stat.len, &request.stop);
        }
        Ok(())
    }

    /// The file that would be read for `shard`, even if it is quarantined.
    fn most_likely(&self, shard: usize) -> Option<&ShardFile> {
        Some(&self.first_choice(shard).or(self.copies(shard).next())?.file)
    }

    /// The weight and the range cost of each shard, for the planner.
    ///
    /// A shard weighs only as much as its `unrequested` share, so that a new plan keeps to the
    /// helpers of the last one.
    pub(super) fn costs(&self, stripe: &Stripe, unrequested: impl Fn(usize) -> f64) -> PlanOptions {
        let mut weights = Vec::new();
        let mut range_costs = Vec::new();
        for shard in 0..self.code.params().total_shards() {
            let range_limit = self.range_limit(shard);
            let usual = match range_limit {
                Some(RangeLimit::Known(ranges) | RangeLimit::Assumed(ranges)) => {
                    REQUEST_COST / ranges as u64
                }
                None => 0,
            };
            let range_cost = self.options.request_cost.unwrap_or(usual);
            range_costs.push(usize::try_from(range_cost).unwrap_or(usize::MAX));
            let weight = if range_limit.is_some() { REMOTE_WEIGHT } else { 1 };
            weights.push(weight * (unrequested(shard) * WEIGHT_STEPS).ceil() as u32);
        }
        PlanOptions::new().weights(&weights).range_costs(&range_costs, stripe.shard_len())
    }

    /// Puts each block of `request` into `buffer`, from the first copy that has it intact.
    pub(super) fn read(
        &self,
        request: &BlockRequest,
        stripe: &Stripe,
        buffer: &ShardBuffer<'_>,
    ) -> Result<MissingBlocks> {
        let deliver = |start: usize, block: &[u8]| {
            lock(buffer)[start..][..block.len()].copy_from_slice(block)
        };
        let mut missing = MissingBlocks { blocks: request.blocks.clone(), is_unanswered: false };
        for copy in self.copies(request.shard) {
            if missing.blocks.is_empty() {
                break;
            }
            match copy.read(request, &missing.blocks, stripe, deliver)? {
                Some(bad) => missing.blocks = missing.blocks.intersection(&bad).collect(),
                None => missing.is_unanswered = true,
            }
        }
        Ok(missing)
    }

    /// Fails if any of the files has been replaced or removed since it was found. A writer asks this
    /// before it commits.
    pub fn check_not_replaced(&self) -> Result<()> {
        self.fail_if_any(self.files().filter(|it| !it.is_quarantined()), ShardFile::is_replaced)
    }

    /// Fails if another process has replaced or removed the set. A reader asks this before it calls
    /// content lost, since the blocks of a new set all fail the checksums of the old one.
    pub fn check_set_is_current(&self) -> Result<()> {
        let is_worth_asking =
            |it: &&FileReader| !it.file.location.is_remote() || !it.is_quarantined();
        self.fail_if_any(self.files().filter(is_worth_asking), ShardFile::has_left_set)
    }

    /// As [`check_set_is_current`](Self::check_set_is_current), but only for the files that seem
    /// damaged.
    pub(super) fn check_damaged_files_are_current(&self) -> Result<()> {
        let damaged = self.files().filter(|it| it.is_damaged() && !it.is_quarantined());
        self.fail_if_any(damaged, ShardFile::has_left_set)
    }

    fn fail_if_any<'f>(
        &self,
        files: impl Iterator<Item = &'f FileReader>,
        has_changed: fn(&ShardFile) -> bool,
    ) -> Result<()> {
        self.budget.workers().try_for_each(files, |FileReader { file, .. }| {
            match has_changed(file) {
                true => Err(Error::Busy { location: file.location.clone() }),
                false => Ok(()),
            }
        })
    }

    pub fn traffic(&self) -> Traffic {
        let mut traffic = Traffic::default();
        for shard in 0..self.code.params().total_shards() {
            self.copies(shard).for_each(|copy| copy.add_to(&mut traffic));
        }
        traffic
    }
}

/// If this machine cannot have all of `files` open at once, none stays open.
fn open_all(files: &[ShardFile]) -> Vec<FileReader> {
    let mut opened = Vec::new();
    for file in files {
        match file.location.open() {
            Err(error) if FailureKind::of(&error) == FailureKind::Local => {
                return files.iter().map(|file| FileReader::new(file, None)).collect();
            }
            source => opened.push(FileReader::new(file, source.ok())),
        }
    }
    opened
}
