//! Checks every block, every stripe's parity, and the digest.

use std::ops::Range;

use smalld::Verdict;

use crate::{
    error::{Error, Result},
    format::Stripe,
    read::{ENDS_EARLY, Reader, Traffic, insert},
    resources::{Options, pipeline},
    set::{ShardFile, ShardSet},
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
/// [flaws](ShardFile::flaws) of its files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verified {
    /// The sum of it.
    pub health: Health,
    /// The bytes read, and which stripes of which files are damaged.
    pub traffic: Traffic,
    /// The stripes with more losses than parity.
    pub lost_stripes: Vec<Range<u64>>,
    /// Whether the content matches its digest. That cannot be told if stripes are lost.
    pub digest_matches: Option<bool>,
}

impl ShardSet {
    /// Reads all files and checks everything. Damage is a result here, not an error. It is an
    /// [error](Error::Unreachable) if outages leave open whether the content is whole.
    pub fn verify(&self, options: &Options) -> Result<Verified> {
        let options = Options { avoid: Vec::new(), ..options.clone() };
        self.scan(&Reader::new(self, &options)?, &options)
    }

    /// As [`Self::verify`], but avoided shards are not read, and count as lost.
    pub(crate) fn scan(&self, reader: &Reader<'_>, options: &Options) -> Result<Verified> {
        let layout = &self.description.layout;
        // Going by the files, not by what they claim, bounds the time and the memory.
        let present = self.files.iter().map(ShardFile::stripes).max().unwrap_or(0);
        let (mut lost_stripes, mut hasher) = (Vec::new(), blake3::Hasher::new());
        if present > 0 {
            let mut stripes = (0..present).map(|index| layout.stripe(index));
            let check = |buffer: &mut [u8]| {
                let Some(stripe) = stripes.next() else { return Ok(None) };
                match reader.insisting(|| check_stripe(reader, &stripe, buffer)) {
                    Err(Error::Lost { .. }) => {
                        insert(&mut lost_stripes, stripe.index..stripe.index + 1);
                    }
                    other => other?,
                }
                Ok(Some(stripe))
            };
            pipeline::run(&mut reader.budget.buffers(layout)?, check, |buffer, stripe| {
                hasher.update(&buffer[..stripe.content_len()]);
                options.advance(stripe.content_len() as u64)
            })?;
        }
        let absent = present..layout.stripe_count();
        if !absent.is_empty()
            && let error @ Error::Unreachable { .. } = reader.too_few(&layout.stripe(present), &[])
        {
            return Err(error);
        }
        (0..self.files.len()).for_each(|at| reader.account(at).blame(absent.clone(), ENDS_EARLY));
        insert(&mut lost_stripes, absent);

        let traffic = reader.traffic();
        let digest_matches =
            lost_stripes.is_empty().then(|| hasher.finalize() == self.description.digest);
        let flawless =
            self.absent().is_empty() && self.files.iter().all(|file| file.flaws.is_empty());
        let health = match digest_matches {
            Some(true) if flawless && traffic.damage.is_empty() && traffic.outages.is_empty() => {
                Health::Healthy
            }
            Some(true) => Health::Repairable,
            _ => Health::Unrecoverable,
        };
        Ok(Verified { health, traffic, lost_stripes, digest_matches })
    }
}

/// Reads `stripe` from every file, and leaves its content in `buffer`.
fn check_stripe(reader: &Reader<'_>, stripe: &Stripe, buffer: &mut [u8]) -> Result<()> {
    let (code, params, usable) = (&reader.code, reader.code.params(), reader.usable());
    let mut shards = pipeline::shards(buffer, stripe, params.total_shards());
    let read = |(shard, bytes): (usize, &mut &mut [u8])| {
        let intact = |&at: &usize| reader.read_file(at, stripe, 0..bytes.len(), bytes);
        usable.contains(&shard) && reader.set.copies(shard).filter(intact).count() > 0
    };
    let is_good = reader.budget.crew().map(shards.iter_mut().enumerate().collect(), read);
    let (good, bad): (Vec<_>, Vec<_>) = (0..shards.len()).partition(|&shard| is_good[shard]);
    if good.len() < params.data_shards() {
        return Err(reader.too_few(stripe, &good));
    }
    if !bad.is_empty() {
        code.reconstruct(&mut shards, &bad)?;
    }

    // Checksums cannot catch bytes that were already wrong when they were computed.
    let suspects = match code.verify(&shards)? {
        Verdict::Consistent => return Ok(()),
        Verdict::WrongShard(shard) => vec![shard],
        // Side with the data. If that is wrong, the digest will say so.
        _ => (params.data_shards()..params.total_shards()).collect(),
    };
    // A file that was not read has done nothing wrong.
    let files = suspects.iter().filter(|&&it| is_good[it]).flat_map(|&it| reader.set.copies(it));
    for at in files.filter(|&at| !reader.is_resting(at)) {
        let cause = "it disagrees with the other shards";
        reader.account(at).blame(stripe.index..stripe.index + 1, cause);
    }
    Ok(code.reconstruct(&mut shards, &suspects)?)
}
