//! After any damage, every reader gives the original bytes or an error, and `verify` predicts which.

use std::ops::Range;

use smalld_store::{Error, Health, Options, ShardSet, Verified};

use super::{
    Verdict,
    healing::heals,
    redundancy::{Assurance, assurance_by_byte},
};
use crate::{
    subject::{Content, Subject},
    world::World,
};

/// Checks the readers on the whole content and on `bytes` of it, and that a repair heals the set.
pub(crate) fn after_damage(world: &World, subject: &mut Subject, bytes: Range<usize>) -> Verdict {
    subject.readable = read(world, subject)?;
    if let Some(originals) = &subject.originals {
        let mut files = subject.files(world);
        files.retain(|file, _| !file.is_temporary() && !world.has_bad_sector(file));
        let intact = originals.iter().filter(|&it| files.values().any(|file| file == it)).count();
        match subject.open(world) {
            Ok(set) => {
                let verified = verify_agrees_with_decode(&set, subject, intact)?;
                let mut contents = subject.ever_stored.iter();
                let content = contents.find(|it| it.is_stored_in(&set));
                let content = &content.ok_or("the digest is unknown")?.bytes;
                let bytes = bytes.start.min(content.len())..bytes.end.min(content.len());
                if subject.damage.has_corruption {
                    let assurance = assurance_by_byte(world, &set, originals);
                    Scrubbed { set: &set, content, verified: &verified, assurance }.check(bytes)?;
                } else {
                    partial_reads_agree(&set, content, &verified, bytes)?;
                }
            }
            Err(error) => ensure!(intact == 0, "{intact} shards are intact, but {error}"),
        }
    }
    heals(world, subject, subject.readable.as_ref())
}

/// What a decode gives, if it succeeds.
pub(super) fn read(world: &World, subject: &Subject) -> Verdict<Option<Content>> {
    let Ok(bytes) = subject.decode(world) else { return Ok(None) };
    let content = subject.ever_stored.iter().find(|it| *it.bytes == bytes);
    ensure!(content.is_some(), "a decode gives bytes that were never stored");
    Ok(content.cloned())
}

/// For the last set that was stored, of which so many shards are `intact`.
fn verify_agrees_with_decode(
    set: &ShardSet,
    subject: &Subject,
    intact: usize,
) -> Verdict<Verified> {
    let params = set.description().params();
    let verified =
        set.verify(&Options::default()).map_err(|error| format!("verify fails: {error}"))?;
    let health = verified.health;
    let is_readable = subject.readable.is_some();
    ensure!((health != Health::Unrecoverable) == is_readable, "a decode disagrees with {health:?}");
    ensure!(health != Health::Healthy || intact == params.total_shards(), "damage goes unseen");
    let is_enough = match subject.damage.has_corruption {
        true => intact + 1 >= params.total_shards(),
        false => intact >= params.data_shards(),
    };
    ensure!(is_readable || !is_enough, "{intact} intact shards do not suffice");
    Ok(verified)
}

/// For a set without corrupt blocks: a salvage and a read of `bytes` lose what `verify` has listed.
fn partial_reads_agree(
    set: &ShardSet,
    content: &[u8],
    verified: &Verified,
    bytes: Range<usize>,
) -> Verdict {
    let options = Options::default();
    let mut expected = content.to_vec();
    for lost in &verified.lost_bytes {
        expected[lost.start as usize..lost.end as usize].fill(0);
    }
    let mut output = Vec::new();
    let salvaged = set.salvage(0..content.len() as u64, &mut output, &options);
    let salvaged = salvaged.map_err(|error| format!("salvage fails: {error}"))?;
    ensure!(salvaged.lost_bytes == verified.lost_bytes, "salvage disagrees with verify");
    ensure!(output == expected, "salvage gives wrong bytes");
    ensure!(salvaged.suspect_bytes.is_empty(), "salvage suspects bytes, and none are corrupt");

    let mut piece = Vec::new();
    let is_read = set.decode_range(wide(&bytes), &mut piece, &options).is_ok();
    let is_lost = bytes.clone().any(|byte| is_among(&verified.lost_bytes, byte));
    ensure!(content[bytes.clone()].starts_with(&piece), "bytes {bytes:?} are wrong");
    ensure!(is_read != is_lost, "a read of {bytes:?} disagrees with verify");
    ensure!(!is_read || piece.len() == bytes.len(), "bytes {bytes:?} end early");
    Ok(())
}

/// A set that may have corrupt blocks, for readers that check the parity first.
struct Scrubbed<'a> {
    set: &'a ShardSet,
    content: &'a [u8],
    verified: &'a Verified,
    /// For each byte of the content.
    assurance: Vec<Assurance>,
}

impl Scrubbed<'_> {
    fn check(&self, bytes: Range<usize>) -> Verdict {
        let mut options = Options::default();
        self.check_salvage(0..self.content.len(), &options)?;
        options.verify_first = true;
        self.check_salvage(bytes.clone(), &options)?;
        self.check_range(bytes, &options)
    }

    fn check_salvage(&self, bytes: Range<usize>, options: &Options) -> Verdict {
        let mut output = Vec::new();
        let salvaged = match self.set.salvage(wide(&bytes), &mut output, options) {
            Ok(salvaged) => salvaged,
            Err(error) => return self.check_refusal(&bytes, &error),
        };
        ensure!(output.len() == bytes.len(), "a salvage of {bytes:?} has the wrong length");
        for (byte, value) in bytes.zip(output) {
            let is_reported =
                is_among(&salvaged.lost_bytes, byte) || is_among(&salvaged.suspect_bytes, byte);
            if is_reported {
                let is_recoverable = self.assurance[byte] == Assurance::Correctable;
                ensure!(!is_recoverable, "a salvage gives up byte {byte}, which can be recovered");
            } else {
                ensure!(self.is_acceptable(byte, value), "a salvage has byte {byte} wrong");
            }
        }
        Ok(())
    }

    fn check_range(&self, bytes: Range<usize>, options: &Options) -> Verdict {
        let mut output = Vec::new();
        if let Err(error) = self.set.decode_range(wide(&bytes), &mut output, options) {
            return self.check_refusal(&bytes, &error);
        }
        ensure!(output.len() == bytes.len(), "bytes {bytes:?} end early");
        for (byte, value) in bytes.zip(output) {
            ensure!(self.is_acceptable(byte, value), "a scrubbed range has byte {byte} wrong");
        }
        Ok(())
    }

    /// A wrong byte is excused only if neither the parity nor the digest can show it.
    fn is_acceptable(&self, byte: usize, value: u8) -> bool {
        let has_digest = self.verified.digest_matches.is_some();
        value == self.content[byte] || (self.assurance[byte] == Assurance::None && !has_digest)
    }

    fn check_refusal(&self, bytes: &Range<usize>, error: &Error) -> Verdict {
        // The digest covers the whole content, so corruption anywhere can make it fail.
        let relevant = match error {
            Error::Digest => &self.assurance[..],
            _ => &self.assurance[bytes.clone()],
        };
        let is_recoverable = relevant.iter().all(|&it| it == Assurance::Correctable);
        ensure!(!is_recoverable, "bytes {bytes:?} can be recovered, but {error}");
        ensure!(
            self.verified.health == Health::Unrecoverable,
            "verify finds the content whole, but {error}"
        );
        Ok(())
    }
}

fn wide(bytes: &Range<usize>) -> Range<u64> {
    bytes.start as u64..bytes.end as u64
}

fn is_among(ranges: &[Range<u64>], byte: usize) -> bool {
    ranges.iter().any(|range| range.contains(&(byte as u64)))
}
