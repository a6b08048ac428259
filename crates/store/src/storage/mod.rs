//! Places that keep files. Each is a [`backend`], on [`disk`] or on a server, and a [`location`]
//! names a file or folder in one.

mod backend;
mod disk;
mod fault;
mod location;
mod network;
mod parts;
#[cfg(feature = "remote")]
mod remote;

pub(crate) use backend::{READ_LEN, RangeLimit, WRITE_LEN};
pub use backend::{Sink, Source, Staging, Stat, Storage};
pub(crate) use disk::sync_file;
pub(crate) use fault::FailureKind;
pub use location::Location;
pub(crate) use location::{Entry, distinct};
#[cfg(feature = "remote")]
pub use network::Wire;
pub use network::{Credentials, Network};
pub(crate) use parts::part_len;
