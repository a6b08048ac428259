//! The account of what an operation read, and of the trouble that it met.

use std::{ops::Range, time::Instant};

use crate::{
    format::Stripe,
    set::{Outage, ShardFile},
    storage::Location,
};

/// What an operation read, and what it found wrong on the way.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Traffic {
    /// The bytes of blocks read, with their checksums.
    pub bytes: u64,
    /// The contiguous ranges that they came in. On a server, each is a request.
    pub ranges: u64,
    /// The files in which blocks were found bad, by ascending shard.
    pub damage: Vec<Damage>,
    /// The files that stopped answering, by ascending shard. Those that never did are among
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

impl Damage {
    pub(crate) fn covers(&self, file: &ShardFile, stripe: u64) -> bool {
        self.location == file.location && self.stripes.iter().any(|it| it.contains(&stripe))
    }
}

/// Adds `stripes` to an ascending list of ranges that do not touch.
pub(crate) fn insert(list: &mut Vec<Range<u64>>, stripes: Range<u64>) {
    if !stripes.is_empty() {
        let first = list.partition_point(|it| it.end < stripes.start);
        let touched = first..list.partition_point(|it| it.start <= stripes.end);
        let join = |a: Range<u64>, b: &Range<u64>| a.start.min(b.start)..a.end.max(b.end);
        let joined = list[touched.clone()].iter().fold(stripes, join);
        list.splice(touched, [joined]);
    }
}

/// The account of one file.
#[derive(Default)]
pub(crate) struct Account {
    bytes: u64,
    ranges: u64,
    /// Where the last read ended, as a stripe and a byte of its shard.
    last_end: Option<(u64, usize)>,
    damaged: Vec<Range<u64>>,
    damage_cause: String,
    /// Why it first failed to answer.
    pub outage: Option<String>,
    /// When it last did, unless it has been given another chance since.
    pub failed_at: Option<Instant>,
}

impl Account {
    /// Notes that `stored` bytes of `file` were read to get `bytes` of its shard.
    pub fn count(&mut self, file: &ShardFile, stripe: &Stripe, bytes: Range<usize>, stored: u64) {
        let end = match bytes.end == stripe.shard_len() {
            true => (stripe.index + 1, 0),
            false => (stripe.index, bytes.end),
        };
        let continues = self.last_end.replace(end) == Some((stripe.index, bytes.start));
        self.bytes += stored;
        self.ranges += u64::from(stored > 0 && (file.location.is_remote() || !continues));
    }

    /// Notes that `stripes` are damaged.
    pub fn blame(&mut self, stripes: Range<u64>, cause: &str) {
        if self.damaged.is_empty() {
            cause.clone_into(&mut self.damage_cause);
        }
        insert(&mut self.damaged, stripes);
    }

    pub fn add_to(&self, traffic: &mut Traffic, file: &ShardFile) {
        let (shard, location) = (file.shard(), || file.location.clone());
        traffic.bytes += self.bytes;
        traffic.ranges += self.ranges;
        traffic
            .outages
            .extend(self.outage.clone().map(|cause| Outage { location: location(), cause }));
        if !self.damaged.is_empty() {
            let (stripes, cause) = (self.damaged.clone(), self.damage_cause.clone());
            traffic.damage.push(Damage { shard, location: location(), stripes, cause });
        }
    }
}
