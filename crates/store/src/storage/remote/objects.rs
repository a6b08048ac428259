//! The requests about one object that S3 and WebDAV have in common, and those in which they differ.

use std::{
    ffi::OsStr,
    io::{self, ErrorKind, Read},
    time::SystemTime,
};

use object_store::path::Path as Key;
use twox_hash::XxHash3_64;

use super::{
    client::{Client, HttpRequest, HttpResponse, Timeout},
    download::Ranges,
    replies::{File, malformed},
};
use crate::{format::HEADER_LEN, storage::backend::Stat};

pub(super) trait Protocol: Send + Sync {
    fn client(&self) -> &Client;

    fn list(&self, folder: &Key, is_wanted: fn(&str) -> bool) -> io::Result<Vec<File>>;

    /// Renames the object that has this `identity`, and reads the identity back from the new name.
    fn rename(
        &self,
        from: &Key,
        to: &Key,
        identity: &ObjectIdentity,
        replace: bool,
    ) -> io::Result<()>;

    /// A bucket has no folders.
    fn create_folder(&self, _folder: &Key, _stem: &OsStr) -> io::Result<()> {
        Ok(())
    }
}

/// The length and the header of an object, which tell a shard from any other file.
#[derive(Default, PartialEq)]
pub(super) struct ObjectIdentity {
    pub len: u64,
    pub head: Vec<u8>,
}

/// All but `stat` and `exists` are steps of a write, and so use the long timeout.
impl Client {
    pub(super) fn stat(&self, key: &Key, timeout: Timeout<'_>) -> io::Result<Stat> {
        let request = HttpRequest::new("HEAD", self.url(key));
        let response = self.send(&request, timeout, HttpResponse::accepted)?;
        let modified = response.header("last-modified");
        let file = File {
            len: response.header("content-length").and_then(|len| len.parse().ok()),
            modified: modified.and_then(|date| httpdate::parse_http_date(date).ok()),
            tag: response.header("etag").map(String::from),
            ..File::default()
        };
        stat_of(&file).ok_or_else(|| malformed("it has no length"))
    }

    pub(super) fn exists(&self, key: &Key, timeout: Timeout<'_>) -> io::Result<bool> {
        match self.stat(key, timeout) {
            Ok(_) => Ok(true),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
            Err(error) => Err(error),
        }
    }

    pub(super) fn remove(&self, key: &Key) -> io::Result<()> {
        let request = HttpRequest::new("DELETE", self.url(key));
        match self.write(&request) {
            // The answer to an earlier try may have been lost.
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            outcome => outcome,
        }
    }

    /// Reads the object's identity with a range request, which also tests that later reads will
    /// work.
    pub(super) fn identity(&self, key: &Key) -> io::Result<ObjectIdentity> {
        let len = self.stat(key, Timeout::LONG)?.len;
        let start = 0..len.min(HEADER_LEN as u64);
        let mut head = Vec::new();
        Ranges::new(self, key, &[start], Timeout::LONG).read_to_end(&mut head)?;
        Ok(ObjectIdentity { len, head })
    }

    /// Fails unless the object can be read back with that `identity`.
    pub(super) fn confirm(&self, key: &Key, identity: &ObjectIdentity) -> io::Result<()> {
        let problem = match self.identity(key) {
            Ok(found) if found == *identity => return Ok(()),
            Ok(ObjectIdentity { len, .. }) if len != identity.len => {
                format!("it has {len} of {} bytes", identity.len)
            }
            Ok(_) => "it has other bytes".to_owned(),
            Err(error) => error.to_string(),
        };
        Err(io::Error::other(format!("it cannot be read back: {problem}")))
    }
}

/// `None` if the server has not told its length.
pub(super) fn stat_of(file: &File) -> Option<Stat> {
    // Whole seconds, since a header has no more.
    let age = file.modified.and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
    let seconds = age.unwrap_or_default().as_secs();
    // Apache marks the tag of a file as weak for its first second.
    let tag = file.tag.as_deref().unwrap_or_default().trim_start_matches("W/");
    Some(Stat { len: file.len?, version: (seconds, XxHash3_64::oneshot(tag.as_bytes())) })
}
