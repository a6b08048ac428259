//! One shard file during an operation: its traffic, its damage, and whether it is quarantined.

use std::{
    collections::BTreeMap,
    io::{self, ErrorKind},
    ops::Range,
    sync::{Mutex, atomic::AtomicBool},
    time::{Duration, Instant},
};

use rangemap::RangeSet;

use super::traffic::{Damage, Traffic};
use crate::{
    error::{During, Result},
    format::Stripe,
    set::{Outage, ReadReport, ShardFile},
    storage::{FailureKind, Source},
    sync::{is_set, lock},
};

/// How long a file that is slow or down stays quarantined, so that not every stripe waits for it.
const QUARANTINE_TIME: Duration = Duration::from_secs(300);

/// After this many bad sectors a file stays quarantined. A failing disk takes seconds for each.
const MOST_BAD_SECTORS: usize = 16;

pub(super) struct FileReader {
    pub file: ShardFile,
    /// If this is `None`, the file is opened for each read.
    pub source: Option<Box<dyn Source>>,
    /// Whether the other copies of its shard are read before it.
    pub is_read_last: AtomicBool,
    stats: Mutex<FileStats>,
}

/// A request for whole blocks of one shard in one stripe.
#[derive(Default)]
pub(super) struct BlockRequest {
    pub shard: usize,
    pub blocks: RangeSet<usize>,
    /// Whether the stripe has no spare shards left, so that quarantined files are read too.
    pub is_fallback: bool,
    /// Set to cancel the request.
    pub stop: AtomicBool,
}

#[derive(Default)]
struct FileStats {
    bytes: u64,
    ranges: u64,
    /// Where the last read ended, as a stripe and a byte of its shard.
    last_end: Option<(u64, usize)>,
    damaged_stripes: RangeSet<u64>,
    damage_cause: Option<String>,
    bad_sectors: usize,
    /// By stripe: the corrupt blocks, which are wrong although their checksums hold.
    corrupt_blocks: BTreeMap<u64, RangeSet<usize>>,
    /// Why it was first found slow or down.
    outage: Option<Outage>,
    quarantined_at: Option<Instant>,
}

impl FileReader {
    pub fn new(file: &ShardFile, source: Option<Box<dyn Source>>) -> Self {
        Self { file: file.clone(), source, is_read_last: false.into(), stats: Mutex::default() }
    }

    /// Reads `blocks`, which are some of those in `request`, and passes each intact one to
    /// `deliver`. Returns the bad blocks, or `None` if the file did not respond. An error means a
    /// shortage on this machine.
    pub fn read(
        &self,
        request: &BlockRequest,
        blocks: &RangeSet<usize>,
        stripe: &Stripe,
        deliver: impl FnMut(usize, &[u8]),
    ) -> Result<Option<RangeSet<usize>>> {
        if self.is_quarantined() && !request.is_fallback {
            return Ok(None);
        }
        let location = &self.file.location;
        let ranges: Vec<_> = blocks.iter().cloned().collect();
        let most_bad_sectors = if request.is_fallback { usize::MAX } else { MOST_BAD_SECTORS };
        let mut report = ReadReport { most_bad_sectors, ..ReadReport::default() };
        let read = |source: &dyn Source| {
            self.file.blocks(source, stripe, &request.stop).read(&ranges, &mut report, deliver)
        };
        let result = match &self.source {
            Some(source) => read(&**source),
            None => location.open().and_then(|source| read(&*source)),
        };
        self.count(stripe, &ranges, &report);

        let Err(error) = result else {
            let mut stats = lock(&self.stats);
            if request.is_fallback {
                stats.quarantined_at = None;
            }
            let corrupt = stats.corrupt_blocks.get(&stripe.index).cloned().unwrap_or_default();
            return Ok(Some(report.bad.into_iter().chain(corrupt).collect()));
        };
        if is_set(&request.stop) || report.bad_sectors >= most_bad_sectors {
            return Ok(None);
        }
        match FailureKind::of(&error) {
            FailureKind::Local => Err(error).on("read", location),
            // A file that has just vanished may have been renamed, so its blocks do not count as
            // damaged.
            FailureKind::Damage if error.kind() != ErrorKind::NotFound => {
                self.record_damage(stripe.index..stripe.index + 1, &error.to_string());
                Ok(Some(blocks.clone()))
            }
            FailureKind::Damage | FailureKind::Outage => {
                self.quarantine(&error);
                Ok(None)
            }
        }
    }

    fn count(&self, stripe: &Stripe, ranges: &[Range<usize>], report: &ReadReport) {
        if let Some(cause) = &report.cause {
            self.record_damage(stripe.index..stripe.index + 1, cause);
        }
        let mut stats = lock(&self.stats);
        stats.bytes += report.stored;
        stats.bad_sectors += report.bad_sectors;
        if report.stored == 0 {
            return;
        }
        for bytes in ranges {
            let continues = stats.last_end == Some((stripe.index, bytes.start));
            stats.ranges += u64::from(self.file.location.is_remote() || !continues);
            stats.last_end = match bytes.end == stripe.shard_len() {
                true => Some((stripe.index + 1, 0)),
                false => Some((stripe.index, bytes.end)),
            };
        }
    }

    /// Quarantines the file because it is slow or down.
    pub fn quarantine(&self, cause: &io::Error) {
        let mut stats = lock(&self.stats);
        stats.outage.get_or_insert_with(|| Outage::new(self.file.location.clone(), cause));
        stats.quarantined_at = Some(Instant::now());
    }

    pub fn is_quarantined(&self) -> bool {
        let quarantined_at = lock(&self.stats).quarantined_at;
        self.is_failing() || quarantined_at.is_some_and(|time| time.elapsed() < QUARANTINE_TIME)
    }

    /// Whether the file has too many bad sectors. That counts as damage, and not as an outage.
    pub fn is_failing(&self) -> bool {
        lock(&self.stats).bad_sectors >= MOST_BAD_SECTORS
    }

    pub fn is_damaged(&self) -> bool {
        lock(&self.stats).damage_cause.is_some()
    }

    /// Notes that `stripes`, which must not be empty, are damaged.
    pub fn record_damage(&self, stripes: Range<u64>, cause: &str) {
        let mut stats = lock(&self.stats);
        stats.damage_cause.get_or_insert_with(|| cause.to_owned());
        stats.damaged_stripes.insert(stripes);
    }

    /// Makes `blocks` of `stripe` count as bad from now on, whatever their checksums say.
    pub fn mark_corrupt(&self, stripe: u64, blocks: RangeSet<usize>) {
        self.record_damage(stripe..stripe + 1, "it disagrees with the other shards");
        lock(&self.stats).corrupt_blocks.insert(stripe, blocks);
    }

    pub fn add_to(&self, traffic: &mut Traffic) {
        let remark =
            if self.is_failing() { "; its reads keep failing, so it was avoided" } else { "" };
        let location = &self.file.location;
        let stats = lock(&self.stats);
        traffic.bytes += stats.bytes;
        traffic.ranges += stats.ranges;
        traffic.outages.extend(stats.outage.clone());
        if let Some(cause) = &stats.damage_cause {
            traffic.damage.push(Damage {
                shard: self.file.shard(),
                location: location.clone(),
                stripes: stats.damaged_stripes.iter().cloned().collect(),
                cause: format!("{cause}{remark}"),
            });
        }
    }
}
