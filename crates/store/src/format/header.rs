//! The description at both ends of a shard file.

use smalld::{Family, Params};
use twox_hash::XxHash3_64;

use super::{
    checksum::{BlockChecksum, SetId},
    layout::{FileLayout, HEADER_LEN},
};

const CHECKED_LEN: usize = HEADER_LEN - 8;
const MAGIC: [u8; 8] = *b"\x89SMALLD\n";
const FAMILIES: [(Family, u8); 3] = [(Family::SmallD, 1), (Family::Clay, 2), (Family::Folded, 3)];
pub(crate) const NEWEST_VERSION: u16 = 2;

/// The oldest format version that has such a code. A set is written in it, so that every release which
/// knows the code reads the set, and every other says that it is too new.
fn version_for(family: Family, parity: usize) -> u16 {
    if family == Family::Folded || parity > 12 { 2 } else { 1 }
}

/// What every shard of a set says about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Description {
    pub(crate) id: SetId,
    pub(crate) layout: FileLayout,
    pub(crate) digest: [u8; 32],
}

impl Description {
    /// The set's identity.
    pub fn id(&self) -> SetId {
        self.id
    }

    /// The code.
    pub fn params(&self) -> Params {
        self.layout.params
    }

    /// The exact length of the content.
    pub fn content_len(&self) -> u64 {
        self.layout.content_len
    }

    /// The BLAKE3 hash of the content.
    pub fn digest(&self) -> [u8; 32] {
        self.digest
    }

    /// The content bytes in each stripe but the last.
    pub fn stripe_size(&self) -> u64 {
        self.layout.stripe_size()
    }

    /// The number of stripes.
    pub fn stripes(&self) -> u64 {
        self.layout.stripe_count()
    }

    /// The length of an intact shard file.
    pub fn file_len(&self) -> u64 {
        self.layout.file_len()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub set: Description,
    pub shard: usize,
}

/// Why some bytes are not a header.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum HeaderError {
    /// They are something else, or damaged.
    Absent,
    /// They have the right checksum, and this later format version.
    Newer(u16),
    /// They have the right checksum, but describe nothing that can be read.
    Refused(String),
}

impl Header {
    pub fn block_checksum(&self) -> BlockChecksum {
        BlockChecksum::new(self.set.id, self.shard)
    }

    pub fn to_bytes(self) -> [u8; HEADER_LEN] {
        let Description { id, layout, digest } = self.set;
        let params = layout.params;
        let entry = FAMILIES.into_iter().find(|&(family, _)| family == params.family());
        let (family, number) = entry.expect("every family has a number");
        let version = version_for(family, params.parity_shards());
        let numbers = [params.data_shards(), params.parity_shards(), params.helpers(), self.shard];

        let mut bytes = [0; HEADER_LEN];
        bytes[..8].copy_from_slice(&MAGIC);
        bytes[8..10].copy_from_slice(&version.to_le_bytes());
        bytes[10] = number;
        bytes[11..15].copy_from_slice(&numbers.map(|number| number as u8));
        if family == Family::Folded {
            bytes[15] = params.sub_chunks().ilog(params.helpers() - params.data_shards() + 1) as u8;
        }
        bytes[16..32].copy_from_slice(&id.0);
        bytes[32..40].copy_from_slice(&layout.content_len.to_le_bytes());
        bytes[40..48].copy_from_slice(&layout.sub_chunk_len.to_le_bytes());
        bytes[48..80].copy_from_slice(&digest);
        let checksum = XxHash3_64::oneshot(&bytes[..CHECKED_LEN]);
        bytes[CHECKED_LEN..].copy_from_slice(&checksum.to_le_bytes());
        bytes
    }

    pub fn parse(bytes: &[u8; HEADER_LEN]) -> Result<Self, HeaderError> {
        let number = |at| u64::from_le_bytes(field(bytes, at));
        if bytes[..8] != MAGIC || number(CHECKED_LEN) != XxHash3_64::oneshot(&bytes[..CHECKED_LEN])
        {
            return Err(HeaderError::Absent);
        }
        let version = u16::from_le_bytes(field(bytes, 8));
        if version > NEWEST_VERSION {
            return Err(HeaderError::Newer(version));
        }
        let params = parse_code(bytes, version).map_err(HeaderError::Refused)?;
        let shard = bytes[14].into();
        if shard >= params.total_shards() {
            return Err(HeaderError::Refused(format!("it claims to be shard {shard} of {params}")));
        }
        let layout =
            FileLayout::new(params, number(40), number(32)).map_err(HeaderError::Refused)?;
        let set = Description { id: SetId(field(bytes, 16)), layout, digest: field(bytes, 48) };
        Ok(Self { set, shard })
    }
}

fn parse_code(bytes: &[u8; HEADER_LEN], version: u16) -> Result<Params, String> {
    let [number, data, parity, helpers, _, columns] = field(bytes, 10);
    let [data, parity, helpers] = [data, parity, helpers].map(usize::from);
    let family = FAMILIES.into_iter().find_map(|it| (it.1 == number).then_some(it.0));
    let Some(family) = family.filter(|&family| version_for(family, parity) == version) else {
        return Err(format!(
            "this smalld knows no {data}+{parity} code of family {number} in format version {version}"
        ));
    };
    let params = match (family, columns) {
        (Family::Folded, _) => {
            let sub_chunks = (helpers + 1).saturating_sub(data).saturating_pow(columns.into());
            Params::folded(data, parity, helpers, sub_chunks)
        }
        (_, 0) => Params::new(family, data, parity, helpers),
        (_, reserved) => return Err(format!("its reserved byte is {reserved}, not 0")),
    };
    params.map_err(|error| error.to_string())
}

fn field<const N: usize>(bytes: &[u8; HEADER_LEN], at: usize) -> [u8; N] {
    std::array::from_fn(|index| bytes[at + index])
}
