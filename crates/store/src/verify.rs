//! Checks every block, every stripe's parity, and the digest.

use std::ops::Range;

use rayon::prelude::*;
use smalld::Verdict;

use crate::{
    Options, ShardFile, ShardSet, Traffic, budget,
    error::Result,
    format::Stripe,
    pipeline,
    reader::{ENDS_EARLY, Reader, append},
};

/// The state of a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Health {
    /// Every shard is present and intact.
    Healthy,
    /// Something is missing or damaged, and a repair with scrubbing would mend it.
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
    /// Reads all files and checks everything. Damage is a result here, not an error.
    pub fn verify(&self, options: &Options) -> Result<Verified> {
        self.scan(&Options { avoid: Vec::new(), ..options.clone() })
    }

    /// As [`Self::verify`], but avoided shards are not read, and count as lost.
    pub(crate) fn scan(&self, options: &Options) -> Result<Verified> {
        let (layout, reader) = (&self.description.layout, Reader::new(self, options)?);
        // Going by the files, not by what they claim, bounds the time and the memory.
        let present = self.files.iter().map(ShardFile::stripes).max().unwrap_or(0);
        let (mut lost_stripes, mut hasher) = (Vec::new(), blake3::Hasher::new());
        if present > 0 {
            let mut stripes = (0..present).map(|index| layout.stripe(index));
            let check = |buffer: &mut [u8]| {
                let Some(stripe) = stripes.next() else { return Ok(None) };
                if !check_stripe(&reader, &stripe, buffer)? {
                    append(&mut lost_stripes, stripe.index..stripe.index + 1);
                }
                Ok(Some(stripe))
            };
            pipeline::run(&mut budget::buffers(layout, options)?, check, |buffer, stripe| {
                hasher.update(&buffer[..stripe.content_len()]);
                options.advance(stripe.content_len() as u64);
                Ok(())
            })?;
        }
        let absent = present..layout.stripe_count();
        (0..self.files.len()).for_each(|at| reader.blame(at, absent.clone(), ENDS_EARLY));
        append(&mut lost_stripes, absent);

        let traffic = reader.into_traffic();
        let digest_matches =
            lost_stripes.is_empty().then(|| hasher.finalize() == self.description.digest);
        let flawless =
            self.missing().is_empty() && self.files.iter().all(|file| file.flaws.is_empty());
        let health = match digest_matches {
            Some(true) if flawless && traffic.damage.is_empty() => Health::Healthy,
            Some(true) => Health::Repairable,
            _ => Health::Unrecoverable,
        };
        Ok(Verified { health, traffic, lost_stripes, digest_matches })
    }
}

/// Reads `stripe` from every file, and leaves its content in `buffer` if it can be recovered.
fn check_stripe(reader: &Reader<'_>, stripe: &Stripe, buffer: &mut [u8]) -> Result<bool> {
    let (code, params, usable) = (&reader.code, reader.code.params(), reader.usable());
    let mut shards = pipeline::shards(buffer, stripe, params.total_shards());
    let read = |(shard, bytes): (usize, &mut &mut [u8])| {
        let intact = |&at: &usize| reader.read_file(at, stripe, 0..bytes.len(), bytes);
        (!usable.contains(&shard) || reader.set.copies(shard).filter(intact).count() == 0)
            .then_some(shard)
    };
    let bad: Vec<_> = shards.par_iter_mut().enumerate().filter_map(read).collect();
    if bad.len() > params.parity_shards() {
        return Ok(false);
    }
    if !bad.is_empty() {
        code.reconstruct(&mut shards, &bad)?;
    }

    // Checksums cannot catch bytes that were already wrong when they were computed.
    let suspects = match code.verify(&shards)? {
        Verdict::Consistent => return Ok(true),
        Verdict::WrongShard(shard) => vec![shard],
        // Side with the data. If that is wrong, the digest will say so.
        _ => (params.data_shards()..params.total_shards()).collect(),
    };
    for at in suspects.iter().flat_map(|&shard| reader.set.copies(shard)) {
        reader.blame(at, stripe.index..stripe.index + 1, "it disagrees with the other shards");
    }
    code.reconstruct(&mut shards, &suspects)?;
    Ok(true)
}
