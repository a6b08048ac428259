//! Checks every block, every stripe's parity, and the digest.

use std::ops::Range;

use rangemap::RangeSet;

use crate::{
    error::Result,
    read::{Losses, Reader, Scrub, Traffic},
    resources::Options,
    set::ShardSet,
};

/// The state of a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Health {
    /// Every shard is present and intact.
    Healthy,
    /// Something is missing, damaged or out of reach, but the content is whole.
    Repairable,
    /// Some of the content is lost.
    Unrecoverable,
}

/// What [`ShardSet::verify`] found, beyond the set's [missing](ShardSet::missing) shards and the
/// [flaws](crate::ShardFile::flaws) of its files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verified {
    /// The overall result.
    pub health: Health,
    /// The bytes read, and which stripes of which files are damaged.
    pub traffic: Traffic,
    /// The bytes of the content that cannot be recovered, ascending.
    pub lost_bytes: Vec<Range<u64>>,
    /// The stripes that they are in.
    pub lost_stripes: Vec<Range<u64>>,
    /// Beside lost bytes, those that may be wrong: the shards contradict each other about them, and
    /// too few are left to tell which shard is corrupt. Ascending.
    pub suspect_bytes: Vec<Range<u64>>,
    /// Whether the content matches its digest. That cannot be told if stripes are lost.
    pub digest_matches: Option<bool>,
}

impl ShardSet {
    /// Reads all files and checks everything. Damage is a result here, not an error. It is an
    /// [error](crate::Error::Unreachable) if outages leave open whether the content is whole.
    pub fn verify(&self, options: &Options) -> Result<Verified> {
        let options = Options { avoid: Vec::new(), ..options.clone() };
        let completed = self.with_stragglers(None)?;
        let set = completed.as_ref().unwrap_or(self);
        let reader = Reader::new(set, &options)?;
        let Scrub { lost, suspect, digest_matches, .. } = reader.scrub(Losses::List)?;
        let traffic = reader.traffic();

        let is_complete =
            set.absent().is_empty() && set.files.iter().all(|file| file.flaws.is_empty());
        let is_intact = traffic.damage.is_empty() && traffic.outages.is_empty();
        let health = match digest_matches {
            Some(true) if is_complete && is_intact => Health::Healthy,
            Some(true) => Health::Repairable,
            _ => Health::Unrecoverable,
        };
        let size = self.description.stripe_size();
        let stripes: RangeSet<_> =
            lost.iter().map(|it| it.start / size..it.end.div_ceil(size)).collect();
        let [lost_bytes, lost_stripes, suspect_bytes] =
            [lost, stripes, suspect].map(Vec::from_iter);
        Ok(Verified { health, traffic, lost_bytes, lost_stripes, suspect_bytes, digest_matches })
    }
}
