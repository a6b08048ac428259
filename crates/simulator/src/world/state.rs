//! What a world holds. The store's system calls and requests act on it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use smalld_mock::Server;

use super::{disk::Disk, fault::Schedule};

/// The one folder of each place, which on S3 is the bucket.
pub(super) const FOLDER: &str = "shards";

/// The kind of a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StorageKind {
    /// A folder on a disk of its own.
    Disk,
    /// A bucket.
    S3,
    /// A folder on a WebDAV server.
    WebDav,
}

#[derive(Clone)]
pub(super) enum Place {
    Disk(Disk),
    Server(StorageKind, Server),
}

#[derive(Clone)]
pub(super) struct State {
    pub places: Vec<Place>,
    pub schedule: Schedule,
}

#[derive(Clone)]
pub(super) struct SharedState(Arc<Mutex<State>>);

impl SharedState {
    pub fn new(state: State) -> Self {
        Self(Arc::new(Mutex::new(state)))
    }

    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Place {
    pub fn disk(&mut self) -> &mut Disk {
        let Self::Disk(disk) = self else { panic!("the place is a server") };
        disk
    }

    pub fn server(&mut self) -> &mut Server {
        let Self::Server(_, server) = self else { panic!("the place is a disk") };
        server
    }
}
