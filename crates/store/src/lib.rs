//! Erasure-coded shard files that give back the original bytes or an error, nothing else.
//!
//! Each file describes itself and has a checksum for every 4 KiB; `docs/format.md` specifies it.
//! All operations stream within a memory budget, and their output appears whole or not at all.
//! The crate needs a Unix-like system.
//!
//! ```
//! use smalld::{Family, Params};
//! use smalld_store::{Options, ShardSet, encode};
//!
//! let folder = tempfile::tempdir()?;
//! let (params, options) = (Params::new(Family::SmallD, 4, 2, 5)?, Options::default());
//! let shards = encode(&b"a greeting"[..], "hello".as_ref(), &[&folder], params, &options)?.paths;
//!
//! std::fs::remove_file(&shards[0])?;
//! ShardSet::open(&[&folder], None)?.repair(&options)?;
//!
//! let mut content = Vec::new();
//! ShardSet::open(&shards, None)?.decode(&mut content, &options)?;
//! assert_eq!(content, b"a greeting");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod budget;
mod decode;
mod discover;
mod encode;
mod error;
mod format;
mod names;
mod options;
mod output;
mod paths;
mod pipeline;
mod publish;
mod range;
mod reader;
mod recover;
mod repair;
mod set;
mod shard_file;
mod staging;
mod verify;
mod writer;

pub use encode::{Encoded, encode};
pub use error::{Error, ErrorKind};
pub use format::{Description, SetId};
pub use names::printable;
pub use options::Options;
pub use output::OutputFile;
pub use reader::{Damage, Traffic};
pub use repair::Repaired;
pub use set::{ShardSet, Skipped};
pub use shard_file::{Flaw, ShardFile};
pub use verify::{Health, Verified};
