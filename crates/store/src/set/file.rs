//! One shard file, and how it is recognised.

use std::{
    fmt,
    io::{self, Read},
    sync::atomic::AtomicBool,
};

use super::blocks::{Blocks, ReadReport};
use crate::{
    format::{HEADER_LEN, Header, HeaderError, Stage, Stripe, is_ready},
    storage::{FailureKind, Location, Source, Stat},
};

/// Something wrong with a shard file that shows without reading its blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flaw {
    /// The description at the start is damaged.
    Header,
    /// The description at the end is damaged.
    Trailer,
    /// The file is this many bytes too short.
    Short(u64),
    /// The file is this many bytes too long.
    Long(u64),
    /// An interrupted run has left it, whole, under a temporary name.
    Unpublished,
}

impl fmt::Display for Flaw {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = |count| if count == 1 { "" } else { "s" };
        match *self {
            Self::Header => write!(formatter, "damaged header"),
            Self::Trailer => write!(formatter, "damaged trailer"),
            Self::Short(by) => write!(formatter, "{by} byte{} too short", plural(by)),
            Self::Long(by) => write!(formatter, "{by} byte{} too long", plural(by)),
            Self::Unpublished => write!(formatter, "left under a temporary name"),
        }
    }
}

/// A file that holds, or once held, a shard of a set.
#[derive(Clone, Debug)]
pub struct ShardFile {
    pub(crate) location: Location,
    pub(crate) header: Header,
    pub(crate) stat: Stat,
    pub(crate) flaws: Vec<Flaw>,
}

impl ShardFile {
    /// Where it is.
    pub fn location(&self) -> &Location {
        &self.location
    }

    /// Which shard it holds, whatever its name says.
    pub fn shard(&self) -> usize {
        self.header.shard
    }

    /// What is wrong with its length and its ends.
    pub fn flaws(&self) -> &[Flaw] {
        &self.flaws
    }

    pub(crate) fn is_unpublished(&self) -> bool {
        self.flaws.contains(&Flaw::Unpublished)
    }

    /// Whether it has a hidden name. Readers use it only because another file of its set is
    /// published.
    pub(crate) fn is_pending(&self) -> bool {
        Stage::of(&self.location.path).is_some()
    }

    pub(crate) fn blocks<'a>(
        &'a self,
        source: &'a dyn Source,
        stripe: &'a Stripe,
        stop: &'a AtomicBool,
    ) -> Blocks<'a> {
        let block_checksum = self.header.block_checksum();
        Blocks {
            location: &self.location,
            source,
            len: self.stat.len,
            block_checksum,
            stripe,
            stop,
        }
    }

    /// Reads the header and the trailer of a regular file. One that the disk cannot read counts as
    /// damaged. If the other is not valid either, the I/O error is returned.
    pub(crate) fn identify(
        location: &Location,
        stat: Stat,
    ) -> io::Result<Result<Self, HeaderError>> {
        let source = location.open()?;
        let mut bad_sector = None;
        let mut header_at = |offset| match read_header(&*source, stat, offset) {
            Err(error) if location.is_bad_sector(&error) => {
                bad_sector = Some(error);
                Ok(Err(HeaderError::Absent))
            }
            other => other,
        };
        let first = header_at(0)?;
        let last = header_at(stat.len.saturating_sub(HEADER_LEN as u64))?;
        let holds = |header: &Header| Self::headerless(location, *header, stat).has_valid_block();
        let header = match (&first, &last) {
            // One end has been overwritten with another shard's. A block from the middle decides.
            (Ok(first), Ok(last)) if first != last && !holds(first)? && holds(last)? => *last,
            (Ok(header), _) | (_, Ok(header)) => *header,
            (Err(HeaderError::Absent), Err(HeaderError::Absent)) => {
                return bad_sector.map_or(Ok(Err(HeaderError::Absent)), Err);
            }
            (Err(HeaderError::Absent), Err(error)) | (Err(error), _) => {
                return Ok(Err(error.clone()));
            }
        };
        let ends = [first, last].map(|end| end == Ok(header));
        Ok(Ok(Self::with_ends(location, header, stat, ends)))
    }

    /// Takes a headerless file for the shard that `header` describes. Reading it is safe, because
    /// each block's checksum covers its set, its shard and its offset.
    pub(crate) fn headerless(location: &Location, header: Header, stat: Stat) -> Self {
        Self::with_ends(location, header, stat, [false; 2])
    }

    /// Whether a block from the middle of the file passes the checksum of the shard that it is
    /// taken for.
    pub(crate) fn has_valid_block(&self) -> io::Result<bool> {
        let stripe = self.header.set.layout.stripe(self.header.set.stripes() / 2);
        if stripe.shard_len() == 0 {
            return Ok(false);
        }
        let middle = stripe.shard_len() / 2;
        let block = stripe.in_blocks(&(middle..middle + 1));
        let source = self.location.open()?;
        let mut report = ReadReport::default();
        let never = AtomicBool::new(false);
        match self.blocks(&*source, &stripe, &never).read(&[block], &mut report, |_, _| ()) {
            Err(error) if FailureKind::of(&error) != FailureKind::Damage => Err(error),
            result => Ok(result.is_ok() && report.bad.is_empty()),
        }
    }

    /// Whether the file is known to have been removed or replaced since it was examined. An I/O
    /// error counts as neither.
    pub(crate) fn is_replaced(&self) -> bool {
        // A server's listing and its other answers need not give the same version.
        if !self.location.is_remote()
            && let Ok(now) = self.location.stat()
            && now.is_none_or(|now| now.version != self.stat.version)
        {
            return true;
        }
        self.has_left_set()
    }

    /// Whether it is known to be gone, or to have another header than when it was examined. Unlike
    /// its inode number, the header tells a new set from a repaired file.
    pub(crate) fn has_left_set(&self) -> bool {
        let had_header = !self.flaws.contains(&Flaw::Header);
        match self.location.open().and_then(|file| read_header(&*file, self.stat, 0)) {
            Ok(header) => had_header && header.is_ok_and(|now| now != self.header),
            Err(error) => error.kind() == io::ErrorKind::NotFound,
        }
    }

    fn with_ends(location: &Location, header: Header, stat: Stat, ends: [bool; 2]) -> Self {
        let [first, last] = ends;
        let len = stat.len;
        let expected = header.set.file_len();
        let is_unpublished = Stage::of(&location.path).is_some() || is_ready(&location.path);
        let flaws = [
            (!first && len >= HEADER_LEN as u64).then_some(Flaw::Header),
            (!last && len == expected).then_some(Flaw::Trailer),
            (len < expected).then(|| Flaw::Short(expected - len)),
            (len > expected).then(|| Flaw::Long(len - expected)),
            is_unpublished.then_some(Flaw::Unpublished),
        ];
        let flaws = flaws.into_iter().flatten().collect();
        Self { location: location.clone(), header, stat, flaws }
    }
}

fn read_header(
    file: &dyn Source,
    stat: Stat,
    offset: u64,
) -> io::Result<Result<Header, HeaderError>> {
    let mut bytes = [0; HEADER_LEN];
    if stat.len >= HEADER_LEN as u64 {
        let range = offset..offset + HEADER_LEN as u64;
        file.read(&[range], &AtomicBool::new(false)).read_exact(&mut bytes)?;
    }
    Ok(Header::parse(&bytes))
}
