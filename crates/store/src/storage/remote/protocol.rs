//! What S3 and WebDAV do differently.

use std::{
    ffi::OsStr,
    io::{self, ErrorKind},
    ops::Range,
    path::Path,
    sync::Arc,
    time::SystemTime,
};

use object_store::{ObjectMeta, ObjectStore, path::Path as Key};
use twox_hash::XxHash3_64;

use super::{body::Body, runtime::Requests};
use crate::{
    storage::{
        backend::{Staging, Stat},
        parts::Parts,
    },
    sync::Stop,
};

pub(super) trait Protocol: Send + Sync {
    fn store(&self) -> &dyn ObjectStore;

    fn requests(&self) -> &Requests;

    /// The URL of the bucket or of the server.
    fn root(&self) -> &str;

    /// If so, an upload is sent in parts and is out of sight until it is completed, a request has
    /// one range, and an object can be copied but not moved.
    fn is_bucket(&self) -> bool;

    /// Shows `found` the name of each object in `folder`, and its state if the listing has that.
    fn list(&self, folder: &Key, found: &mut dyn FnMut(&str, Option<Stat>)) -> io::Result<()>;

    /// Asks for several ranges at once. If the answer has parts, returns their boundary and them.
    fn get_ranges<'a>(
        &'a self,
        _: &Key,
        _: &[Range<u64>],
        _: &'a Stop,
    ) -> Option<(String, Body<'a>)> {
        None
    }

    fn create_folder(&self, folder: &Key, stem: &OsStr) -> io::Result<()>;

    /// Why no shard should be called `name`.
    fn refusal_of(&self, _name: &str) -> Option<&'static str> {
        None
    }

    fn upload(&self, key: Key, staging: &Staging<'_>) -> io::Result<Box<dyn Transfer>>;

    /// Asks for the object to be copied or moved. Bytes that must pass through this machine use the
    /// operation's `parts`, if it has any.
    fn pass_on(
        &self,
        from: &Key,
        to: &Key,
        replace: bool,
        parts: Option<&Arc<Parts>>,
    ) -> io::Result<()>;
}

/// The bytes of an object on their way to the server.
pub(super) trait Transfer: Send + Sync {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Overwrites the first bytes with `head`, and sends what can be sent out of sight.
    fn finish(&mut self, head: &[u8]) -> io::Result<()>;

    /// Makes the object exist.
    fn land(&mut self) -> io::Result<()>;
}

pub(super) fn key(path: &Path) -> io::Result<Key> {
    let problem = "a name on a server must be valid UTF-8 with no control characters";
    let key = path.to_str().and_then(|path| Key::parse(path).ok());
    key.ok_or_else(|| io::Error::new(ErrorKind::InvalidInput, problem))
}

pub(super) fn stat(len: u64, modified: Option<SystemTime>, tag: Option<&str>) -> Stat {
    let time = modified.and_then(|it| it.duration_since(SystemTime::UNIX_EPOCH).ok());
    // Apache marks the tag of a file as weak for its first second.
    let tag = tag.unwrap_or_default().trim_start_matches("W/");
    Stat {
        len,
        version: (time.unwrap_or_default().as_micros() as u64, XxHash3_64::oneshot(tag.as_bytes())),
    }
}

pub(super) fn stat_of(object: &ObjectMeta) -> Stat {
    stat(object.size, Some(object.last_modified.into()), object.e_tag.as_deref())
}
