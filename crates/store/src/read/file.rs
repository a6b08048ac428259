//! One file that is being read: what it has cost, what is wrong with it, and whether it is set aside.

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
    set::{Outage, Reading, ShardFile},
    storage::{Fault, Source},
    sync::{is_set, lock},
};

/// How long a file that is slow or down stays set aside, so that not every stripe waits for it.
const SET_ASIDE_FOR: Duration = Duration::from_secs(300);

/// The bad sectors after which a file is set aside for good. A disk takes seconds for each.
const MOST_BAD_SECTORS: usize = 16;

pub(super) struct FileReader {
    pub file: ShardFile,
    /// If there is none, the file is opened for each read.
    pub source: Option<Box<dyn Source>>,
    /// Whether the other copies of its shard are asked before it.
    pub is_doubted: AtomicBool,
    account: Mutex<Account>,
}

/// Whole blocks of one shard of a stripe that are asked for.
#[derive(Default)]
pub(super) struct Request {
    pub shard: usize,
    pub blocks: RangeSet<usize>,
    /// Whether the stripe has no spares left, so that files which are set aside are asked too.
    pub is_fallback: bool,
    /// Set once the answer is no longer wanted.
    pub stop: AtomicBool,
}

#[derive(Default)]
struct Account {
    bytes: u64,
    ranges: u64,
    /// Where the last read ended, as a stripe and a byte of its shard.
    last_end: Option<(u64, usize)>,
    damaged_stripes: RangeSet<u64>,
    damage_cause: Option<String>,
    bad_sectors: usize,
    /// By stripe: the blocks that are wrong although their checksums hold.
    wrong_blocks: BTreeMap<u64, RangeSet<usize>>,
    /// Why it was first found slow or down.
    outage: Option<Outage>,
    set_aside_at: Option<Instant>,
}

impl FileReader {
    pub fn new(file: &ShardFile, source: Option<Box<dyn Source>>) -> Self {
        Self { file: file.clone(), source, is_doubted: false.into(), account: Mutex::default() }
    }

    /// Hands each intact block of `blocks`, which are some of the `request`'s, to `deliver`. Returns
    /// the bad ones, or `None` if there is no answer. An error is a fault of this machine.
    pub fn read(
        &self,
        request: &Request,
        blocks: &RangeSet<usize>,
        stripe: &Stripe,
        deliver: impl FnMut(usize, &[u8]),
    ) -> Result<Option<RangeSet<usize>>> {
        if self.is_set_aside() && !request.is_fallback {
            return Ok(None);
        }
        let location = &self.file.location;
        let ranges: Vec<_> = blocks.iter().cloned().collect();
        let most_bad_sectors = if request.is_fallback { usize::MAX } else { MOST_BAD_SECTORS };
        let mut reading = Reading { most_bad_sectors, ..Reading::default() };
        let read = |source: &dyn Source| {
            self.file.blocks(source, stripe, &request.stop).read(&ranges, &mut reading, deliver)
        };
        let result = match &self.source {
            Some(source) => read(&**source),
            None => location.open().and_then(|source| read(&*source)),
        };
        self.count(stripe, &ranges, &reading);

        let Err(error) = result else {
            let mut account = lock(&self.account);
            if request.is_fallback {
                account.set_aside_at = None;
            }
            let wrong = account.wrong_blocks.get(&stripe.index).cloned().unwrap_or_default();
            return Ok(Some(reading.bad.into_iter().chain(wrong).collect()));
        };
        if is_set(&request.stop) || reading.bad_sectors >= most_bad_sectors {
            return Ok(None);
        }
        match Fault::of(&error) {
            Fault::Local => Err(error).on("read", location),
            // A file that was there a moment ago, and is not now, says nothing about its blocks.
            Fault::Damage if error.kind() != ErrorKind::NotFound => {
                self.blame(stripe.index..stripe.index + 1, &error.to_string());
                Ok(Some(blocks.clone()))
            }
            Fault::Damage | Fault::Outage => {
                self.set_aside(&error);
                Ok(None)
            }
        }
    }

    fn count(&self, stripe: &Stripe, ranges: &[Range<usize>], reading: &Reading) {
        if let Some(cause) = &reading.cause {
            self.blame(stripe.index..stripe.index + 1, cause);
        }
        let mut account = lock(&self.account);
        account.bytes += reading.stored;
        account.bad_sectors += reading.bad_sectors;
        if reading.stored == 0 {
            return;
        }
        for bytes in ranges {
            let continues = account.last_end == Some((stripe.index, bytes.start));
            account.ranges += u64::from(self.file.location.is_remote() || !continues);
            account.last_end = match bytes.end == stripe.shard_len() {
                true => Some((stripe.index + 1, 0)),
                false => Some((stripe.index, bytes.end)),
            };
        }
    }

    /// Notes that it is slow or down.
    pub fn set_aside(&self, cause: &io::Error) {
        let mut account = lock(&self.account);
        account.outage.get_or_insert_with(|| Outage::new(self.file.location.clone(), cause));
        account.set_aside_at = Some(Instant::now());
    }

    pub fn is_set_aside(&self) -> bool {
        let set_aside_at = lock(&self.account).set_aside_at;
        self.is_failing() || set_aside_at.is_some_and(|time| time.elapsed() < SET_ASIDE_FOR)
    }

    /// Whether it has too many bad sectors. That is damage, and no outage.
    pub fn is_failing(&self) -> bool {
        lock(&self.account).bad_sectors >= MOST_BAD_SECTORS
    }

    pub fn is_damaged(&self) -> bool {
        lock(&self.account).damage_cause.is_some()
    }

    /// Notes that `stripes`, which must not be empty, are damaged.
    pub fn blame(&self, stripes: Range<u64>, cause: &str) {
        let mut account = lock(&self.account);
        account.damage_cause.get_or_insert_with(|| cause.to_owned());
        account.damaged_stripes.insert(stripes);
    }

    /// Makes `blocks` of `stripe` count as bad from now on, whatever their checksums say.
    pub fn distrust(&self, stripe: u64, blocks: RangeSet<usize>) {
        self.blame(stripe..stripe + 1, "it disagrees with the other shards");
        lock(&self.account).wrong_blocks.insert(stripe, blocks);
    }

    pub fn add_to(&self, traffic: &mut Traffic) {
        let remark =
            if self.is_failing() { "; its reads keep failing, so it was set aside" } else { "" };
        let location = &self.file.location;
        let account = lock(&self.account);
        traffic.bytes += account.bytes;
        traffic.ranges += account.ranges;
        traffic.outages.extend(account.outage.clone());
        if let Some(cause) = &account.damage_cause {
            traffic.damage.push(Damage {
                shard: self.file.shard(),
                location: location.clone(),
                stripes: account.damaged_stripes.iter().cloned().collect(),
                cause: format!("{cause}{remark}"),
            });
        }
    }
}
