//! Erasure-coded shard files that give back the original bytes or an error, nothing else.
//!
//! Each file describes itself and has a checksum for every 4 KiB; `docs/format.md` specifies it.
//! All operations stream within a memory budget, and their output appears whole or not at all.
//! The crate needs a Unix-like system.
//!
//! ```
//! use smalld::{Family, Params};
//! use smalld_store::{Location, Options, ShardSet, encode};
//!
//! let folder = tempfile::tempdir()?;
//! let folders = [Location::from(folder.path())];
//! let (params, options) = (Params::new(Family::SmallD, 4, 2, 5)?, Options::default());
//! encode(&b"a greeting"[..], "hello".as_ref(), &folders, params, &options)?;
//!
//! std::fs::remove_file(folder.path().join("hello.00.smalld"))?;
//! ShardSet::open(&folders, None)?.repair(&options)?;
//!
//! let mut content = Vec::new();
//! ShardSet::open(&folders, None)?.decode(&mut content, &options)?;
//! assert_eq!(content, b"a greeting");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! With the `remote` feature, a [`Location`] can also be on an S3 or WebDAV server. The calls stay
//! the same and still block; the crate runs its requests on a small runtime of its own.

mod budget;
mod crew;
mod decode;
mod discover;
mod encode;
mod error;
mod format;
mod leftovers;
mod location;
mod names;
mod options;
mod output;
mod parts;
mod pipeline;
mod placement;
mod publish;
mod range;
mod reader;
mod recover;
#[cfg(feature = "remote")]
mod remote;
mod repair;
mod search;
mod set;
mod shard_file;
mod staging;
mod storage;
mod traffic;
mod verify;
mod writer;

pub use encode::{Encoded, encode};
pub use error::{Error, ErrorKind};
pub use format::{Description, SetId};
pub use location::Location;
pub use names::printable;
pub use options::{Network, Options};
pub use output::OutputFile;
pub use repair::Repaired;
pub use set::{Outage, ShardSet, Skipped};
pub use shard_file::{Flaw, ShardFile};
pub use traffic::{Damage, Traffic};
pub use verify::{Health, Verified};
