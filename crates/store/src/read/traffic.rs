//! The account of what an operation read, and of the trouble that it met.

use std::{ops::Range, time::Instant};

use rangemap::RangeSet;

use crate::{
    format::Stripe,
    set::{Outage, Reading, ShardFile},
    storage::Location,
};

/// What an operation read, and what it found wrong on the way.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Traffic {
    /// The bytes of blocks read, with their checksums.
    pub bytes: u64,
    /// The contiguous ranges that they came in. A server may send many for one request.
    pub ranges: u64,
    /// The files in which blocks were found bad, by ascending shard.
    pub damage: Vec<Damage>,
    /// The files that stopped answering or lagged far behind, by ascending shard. Those that never did are among
    /// [`ShardSet::outages`](crate::ShardSet::outages).
    pub outages: Vec<Outage>,
}

/// Bad blocks in one file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Damage {
    /// The file's shard.
    pub shard: usize,
    /// The file.
    pub location: Location,
    /// The stripes affected, ascending.
    pub stripes: Vec<Range<u64>>,
    /// What was wrong with the first.
    pub cause: String,
}

/// The account of one file.
#[derive(Default)]
pub(crate) struct Account {
    bytes: u64,
    ranges: u64,
    /// Where the last read ended, as a stripe and a byte of its shard.
    last_end: Option<(u64, usize)>,
    damaged: RangeSet<u64>,
    damage_cause: String,
    /// The stripes not to be read, although their checksums hold.
    pub distrusted: RangeSet<u64>,
    /// Why it first failed to answer.
    outage: Option<String>,
    /// When it last did, unless it has been given another chance since.
    pub failed_at: Option<Instant>,
}

impl Account {
    /// Notes what came of reading `ranges` of `file`'s shard.
    pub fn count(
        &mut self,
        file: &ShardFile,
        stripe: &Stripe,
        ranges: &[Range<usize>],
        reading: &Reading,
    ) {
        self.bytes += reading.stored;
        for bytes in ranges.iter().filter(|_| reading.stored > 0) {
            let end = match bytes.end == stripe.shard_len() {
                true => (stripe.index + 1, 0),
                false => (stripe.index, bytes.end),
            };
            let continues = self.last_end.replace(end) == Some((stripe.index, bytes.start));
            self.ranges += u64::from(file.location.is_remote() || !continues);
        }
        if let Some(cause) = &reading.cause {
            self.blame(stripe.index..stripe.index + 1, cause);
        }
    }

    /// Notes that the file does not answer.
    pub fn fail(&mut self, cause: String) {
        self.outage.get_or_insert(cause);
        self.failed_at = Some(Instant::now());
    }

    /// Notes that `stripes` are damaged.
    pub fn blame(&mut self, stripes: Range<u64>, cause: &str) {
        if self.damaged.is_empty() {
            cause.clone_into(&mut self.damage_cause);
        }
        self.damaged.extend((!stripes.is_empty()).then_some(stripes));
    }

    pub fn add_to(&self, traffic: &mut Traffic, file: &ShardFile) {
        let (shard, location) = (file.shard(), || file.location.clone());
        traffic.bytes += self.bytes;
        traffic.ranges += self.ranges;
        traffic
            .outages
            .extend(self.outage.clone().map(|cause| Outage { location: location(), cause }));
        if !self.damaged.is_empty() {
            let (stripes, cause) =
                (self.damaged.iter().cloned().collect(), self.damage_cause.clone());
            traffic.damage.push(Damage { shard, location: location(), stripes, cause });
        }
    }
}
