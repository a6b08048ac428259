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

// Each module imports only from those before it in this order: `sync`, `format`, `storage`, `set`,
// `error`, `resources`, `find`, `read`, `write`, `operations`.
mod error;
mod find;
mod format;
mod operations;
mod read;
mod resources;
mod set;
mod storage;
mod sync;
mod write;

pub use error::{Error, ErrorKind};
pub use find::Inventory;
pub use format::{Description, SetId, check_stem, printable};
pub use operations::{Encoded, Health, Recoded, Repaired, Salvaged, Verified, encode, encode_if};
pub use read::{Damage, Traffic};
pub use resources::Options;
pub use set::{Flaw, Outage, ShardFile, ShardSet, Skipped};
#[cfg(feature = "remote")]
#[doc(hidden)]
pub use storage::Wire;
pub use storage::{Credentials, Location, Network};
#[doc(hidden)]
pub use storage::{Sink, Source, Staging, Stat, Storage};
pub use write::OutputFile;
