//! The description at both ends of a shard file.

use std::fmt;

use smalld::{Family, Params};
use twox_hash::XxHash3_64;

use super::{Layout, Seal};

pub(crate) const HEADER_LEN: usize = 88;
const CHECKED_LEN: usize = HEADER_LEN - 8;
const MAGIC: [u8; 8] = *b"\x89SMALLD\n";
const VERSION: u16 = 1;
const FAMILIES: [(u8, Family); 2] = [(1, Family::SmallD), (2, Family::Clay)];

/// The random number that the shards of one encoding share. It displays as 32 hex digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SetId(pub(crate) [u8; 16]);

impl fmt::Display for SetId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("{:032x}", u128::from_be_bytes(self.0)))
    }
}

/// What every shard of a set says about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Description {
    pub(crate) id: SetId,
    pub(crate) layout: Layout,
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
    /// They have the right checksum, but describe nothing that this version can read.
    Refused(String),
}

impl Header {
    pub fn seal(&self) -> Seal {
        Seal::new(self.set.id, self.shard)
    }

    pub fn to_bytes(self) -> [u8; HEADER_LEN] {
        let Description { id, layout, digest } = self.set;
        let params = layout.params;
        let family = FAMILIES.iter().find(|(_, family)| *family == params.family());
        let numbers = [params.data_shards(), params.parity_shards(), params.helpers(), self.shard];

        let mut bytes = [0; HEADER_LEN];
        bytes[..8].copy_from_slice(&MAGIC);
        bytes[8..10].copy_from_slice(&VERSION.to_le_bytes());
        bytes[10] = family.expect("every family has a number").0;
        bytes[11..15].copy_from_slice(&numbers.map(|number| number as u8));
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
        let refuse = |reason: String| Err(HeaderError::Refused(reason));
        let version = u16::from_le_bytes(field(bytes, 8));
        if version != VERSION {
            return refuse(format!(
                "it has format version {version}, and this smalld reads {VERSION}"
            ));
        }
        let Some(&(_, family)) = FAMILIES.iter().find(|(number, _)| *number == bytes[10]) else {
            return refuse(format!("this smalld does not know code family {}", bytes[10]));
        };
        let [data, parity, helpers, shard, reserved] = field(bytes, 11).map(usize::from);
        let params = Params::new(family, data, parity, helpers)
            .map_err(|error| HeaderError::Refused(error.to_string()))?;
        if shard >= params.total_shards() {
            return refuse(format!("it claims to be shard {shard} of {params}"));
        }
        if reserved != 0 {
            return refuse(format!("its reserved byte is {reserved}, not 0"));
        }
        let layout = Layout::new(params, number(40), number(32)).map_err(HeaderError::Refused)?;
        let set = Description { id: SetId(field(bytes, 16)), layout, digest: field(bytes, 48) };
        Ok(Self { set, shard })
    }
}

fn field<const N: usize>(bytes: &[u8; HEADER_LEN], at: usize) -> [u8; N] {
    std::array::from_fn(|index| bytes[at + index])
}
