//! One shard file: recognising it, and reading verified bytes from it.

use std::{
    cell::RefCell,
    fmt,
    fs::{self, File, Metadata},
    io,
    ops::Range,
    os::unix::fs::{FileExt, MetadataExt},
    path::{Path, PathBuf},
};

use crate::format::{Block, HEADER_LEN, Header, HeaderError, Seal, Stripe};

/// The most bytes per system call: large for the disk, small enough to stay in the cache.
pub(crate) const READ_LEN: usize = 512 << 10;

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
    /// An interrupted encode has left it, whole, under a temporary name.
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
    pub(crate) path: PathBuf,
    pub(crate) header: Header,
    pub(crate) len: u64,
    /// Device and inode.
    identity: (u64, u64),
    pub(crate) flaws: Vec<Flaw>,
}

impl ShardFile {
    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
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

    /// How many stripes it is long enough for.
    pub(crate) fn stripes(&self) -> u64 {
        self.header.set.layout.stripes_within(self.len)
    }

    /// Reads the description at either end of a regular file.
    pub(crate) fn identify(path: &Path) -> io::Result<Result<Self, HeaderError>> {
        let file = File::open(path)?;
        let (metadata, mut failure) = (file.metadata()?, None);
        let len = metadata.len();
        // An end that cannot be read is as good as damaged, if the other will do.
        let mut header_at = |offset| {
            let mut bytes = [0; HEADER_LEN];
            if len >= HEADER_LEN as u64 {
                failure = file.read_exact_at(&mut bytes, offset).err().or(failure.take());
            }
            Header::parse(&bytes)
        };
        let (first, last) = (header_at(0), header_at(len.saturating_sub(HEADER_LEN as u64)));
        let header = match (&first, &last) {
            // One end has been overwritten with another shard's. The middle decides.
            (Ok(first), Ok(last))
                if first != last && !vouches(&file, first) && vouches(&file, last) =>
            {
                *last
            }
            (Ok(header), _) | (_, Ok(header)) => *header,
            (Err(HeaderError::Absent), Err(error)) | (Err(error), _) => {
                return failure.map_or(Ok(Err(error.clone())), Err);
            }
        };
        let ends = [first, last].map(|end| end == Ok(header));
        Ok(Ok(Self::with_ends(path, header, &metadata, ends)))
    }

    /// Takes a file with no description left for the shard that its name says. Reading it is safe,
    /// as each block's checksum proves its place. But a repair would replace it, so if there is
    /// `doubt` whose file it is, a block must vouch for it.
    pub(crate) fn adopt(path: &Path, header: Header, doubt: bool) -> Option<Self> {
        let file = File::open(path).ok()?;
        let metadata = file.metadata().ok().filter(|_| !doubt || vouches(&file, &header))?;
        Some(Self::with_ends(path, header, &metadata, [false; 2]))
    }

    /// Whether its path still leads to the file that was examined.
    pub(crate) fn is_in_place(&self) -> bool {
        fs::metadata(&self.path).is_ok_and(|now| identity(&now) == self.identity)
    }

    fn with_ends(
        path: &Path,
        header: Header,
        metadata: &Metadata,
        [first, last]: [bool; 2],
    ) -> Self {
        let (len, identity) = (metadata.len(), identity(metadata));
        let expected = header.set.file_len();
        let flaws = [
            (!first && len >= HEADER_LEN as u64).then_some(Flaw::Header),
            (!last && len == expected).then_some(Flaw::Trailer),
            (len < expected).then(|| Flaw::Short(expected - len)),
            (len > expected).then(|| Flaw::Long(len - expected)),
        ];
        Self {
            path: path.to_owned(),
            header,
            len,
            identity,
            flaws: flaws.into_iter().flatten().collect(),
        }
    }
}

pub(crate) fn identity(metadata: &Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

/// Whether a block from the middle of `file` belongs to the shard that `header` describes.
fn vouches(file: &File, header: &Header) -> bool {
    let stripe = header.set.layout.stripe(header.set.stripes() / 2);
    let middle = stripe.shard_len() / 2;
    stripe.shard_len() > 0
        && read_verified(file, header.seal(), &stripe, middle..middle + 1, &mut [0], &mut 0).is_ok()
}

/// Fills `output` with `bytes` of the file's shard in `stripe`, after checking every block that
/// they touch. No unchecked byte is ever written. Adds the bytes that it reads to `traffic`.
pub(crate) fn read_verified(
    file: &File,
    seal: Seal,
    stripe: &Stripe,
    bytes: Range<usize>,
    output: &mut [u8],
    traffic: &mut u64,
) -> io::Result<()> {
    thread_local!(static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

    let mut blocks = stripe.blocks(bytes.clone()).peekable();
    let mut batch: Vec<Block> = Vec::new();
    while let Some(start) = blocks.peek().map(|block| block.offset) {
        let end_of = |block: &Block| (block.offset - start) as usize + block.stored_len();
        batch.clear();
        batch.extend(std::iter::from_fn(|| blocks.next_if(|block| end_of(block) <= READ_LEN)));
        BUFFER.with_borrow_mut(|buffer| {
            let len = batch.last().map_or(0, end_of);
            buffer.resize(buffer.len().max(len), 0);
            file.read_exact_at(&mut buffer[..len], start)?;
            *traffic += len as u64;
            for block in &batch {
                let stored = &buffer[(block.offset - start) as usize..end_of(block)];
                let (payload, checksum) = stored.split_at(block.bytes.len());
                if seal.checksum(block, payload) != checksum {
                    let message = format!("bad checksum at offset {}", block.offset);
                    return Err(io::Error::new(io::ErrorKind::InvalidData, message));
                }
                let (from, to) =
                    (block.bytes.start.max(bytes.start), block.bytes.end.min(bytes.end));
                output[from - bytes.start..to - bytes.start]
                    .copy_from_slice(&payload[from - block.bytes.start..to - block.bytes.start]);
            }
            Ok(())
        })?;
    }
    Ok(())
}
