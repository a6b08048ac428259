//! Places that keep files. Each is a [`backend`], on [`disk`] or on a server, and a [`location`]
//! names a file or folder in one.

mod backend;
mod disk;
mod location;
mod network;
mod parts;
#[cfg(feature = "remote")]
mod remote;

pub(crate) use backend::{Capacity, READ_LEN, Sink, Source, Staging, Stat, WRITE_LEN};
pub(crate) use disk::DiskFile;
pub use location::Location;
pub(crate) use location::{Entry, Fault, distinct};
pub use network::{Credentials, Network};
pub(crate) use parts::{Parts, Uploads};
