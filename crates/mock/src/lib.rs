//! As much of S3 and WebDAV as smalld uses, in memory, and as strict as their documents allow.
//!
//! A [`Server`] turns a [`Request`] into a [`Response`], and knows nothing of sockets or time. The
//! store's simulator calls it directly. The command's tests and `cargo xtask media` put it behind a
//! socket, with [`listen`].

mod download;
mod message;
mod s3;
mod signature;
mod socket;
mod webdav;

use std::collections::{BTreeMap, BTreeSet};

pub use bytes::Bytes;
pub use download::ManyRanges;
pub use message::{Request, Response};
pub use s3::Upload;
pub use socket::listen;

/// The access key that every new server knows.
pub const KEY_ID: &str = "test-key-id";
/// The secret of [`KEY_ID`].
pub const SECRET: &str = "test-secret";

/// It speaks S3 to requests that are signed, and WebDAV to all others, over the same files.
#[derive(Clone)]
pub struct Server {
    /// By path, such as `/folder/name`. For S3 that starts with the bucket, and every bucket exists.
    pub files: BTreeMap<String, Bytes>,
    /// WebDAV's folders, such as `/folder/`.
    pub folders: BTreeSet<String>,
    /// S3's open uploads, by id.
    pub uploads: BTreeMap<String, Upload>,
    /// The secret of each access key.
    pub secrets: BTreeMap<String, String>,
    /// For every part of an upload but the last. Amazon's is 5 MiB.
    pub min_part_len: usize,
    /// How WebDAV answers a request for several ranges.
    pub many_ranges: ManyRanges,
    /// Where it departs from the usual.
    pub quirk: Option<Quirk>,
    uploads_begun: u64,
}

/// What some real server does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quirk {
    /// wsgidav ends the target of a rename at `;` or `?`.
    CutsDestination,
    /// rclone answers a range with a 200.
    RangeIsOk,
    /// Apache's tags are weak at first. Here every other listing has such.
    WeakTags(bool),
    /// A listing without dates and lengths, which says so in a second `propstat`.
    FewProperties,
    /// Neither WebDAV's listings nor downloads have entity tags.
    NoTags,
    /// SeaweedFS turns a backslash in an S3 key into a slash.
    BackslashIsSlash,
}

impl Default for Server {
    fn default() -> Self {
        Self {
            files: BTreeMap::new(),
            folders: BTreeSet::new(),
            uploads: BTreeMap::new(),
            secrets: BTreeMap::from([(KEY_ID.to_owned(), SECRET.to_owned())]),
            min_part_len: 5 << 20,
            many_ranges: ManyRanges::default(),
            quirk: None,
            uploads_begun: 0,
        }
    }
}

impl Server {
    /// Carries `request` out, or refuses it as a strict server would.
    pub fn answer(&mut self, request: &Request) -> Response {
        if !request.is_s3() {
            return self.answer_webdav(request);
        }
        match signature::check(request, &self.secrets) {
            Ok(()) if self.quirk == Some(Quirk::BackslashIsSlash) => {
                let path = request.path.replace('\\', "/");
                self.answer_s3(&Request { path, ..request.clone() })
            }
            Ok(()) => self.answer_s3(request),
            Err(refusal) => refusal,
        }
    }

    /// Fails halfway through `request`, in the worst way that the protocol allows. Returns `None`,
    /// and does nothing, if the request can only be carried out whole or not at all.
    pub fn answer_half(&mut self, request: &Request) -> Option<Response> {
        if matches!(&*request.method, "GET" | "PROPFIND") {
            Some(self.answer(request).cut_short())
        } else if request.is_s3() {
            s3::answer_half(request)
        } else {
            self.answer_half_webdav(request)
        }
    }

    /// Changes the bytes of the file at `path`, which must exist.
    pub fn edit(&mut self, path: &str, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.files[path].to_vec();
        change(&mut bytes);
        self.files.insert(path.to_owned(), bytes.into());
    }

    /// The files directly in `folder`, which ends in a slash.
    fn children(&self, folder: &str) -> impl Iterator<Item = (&String, &Bytes)> {
        let from_folder_on = self.files.range(folder.to_owned()..);
        let below = from_folder_on.take_while(move |(path, _)| path.starts_with(folder));
        below.filter(move |(path, _)| !path[folder.len()..].contains('/'))
    }
}
