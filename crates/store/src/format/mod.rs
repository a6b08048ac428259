//! The shard file, as `docs/format.md` specifies it. No I/O happens here.

mod header;
mod layout;

pub use header::{Description, SetId};
pub(crate) use header::{HEADER_LEN, Header, HeaderError};
pub(crate) use layout::{BLOCK_LEN, Block, CHECKSUM_LEN, Layout, Seal, Stripe};
