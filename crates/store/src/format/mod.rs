//! The shard file and its names, as `docs/format.md` specifies them. No I/O happens here.

mod checksum;
mod header;
mod hidden;
mod layout;
mod names;

pub(crate) use checksum::BlockChecksum;
pub use checksum::SetId;
pub use header::Description;
pub(crate) use header::{Header, HeaderError, NEWEST_VERSION};
pub(crate) use hidden::{Stage, hidden_name, hidden_prefix, prefix_of};
pub(crate) use layout::{BLOCK_LEN, Block, CHECKSUM_LEN, FileLayout, HEADER_LEN, Stripe};
#[cfg(feature = "remote")]
pub(crate) use names::without_extension;
pub use names::{check_stem, printable};
pub(crate) use names::{is_ready, parse_shard_name, ready_names, shard_name};
