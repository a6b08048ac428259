//! Locations on S3 and WebDAV servers. The rest of the crate sees them as a blocking [`Storage`].
//!
//! Each module imports only from those before it in this order: [`replies`], [`address`],
//! [`environment`], [`client`], [`download`], [`objects`], [`multipart`], [`upload`], and [`s3`] and
//! [`webdav`] for what the two do differently.

mod address;
mod client;
mod download;
mod environment;
mod multipart;
mod objects;
mod replies;
mod s3;
mod upload;
mod webdav;

use std::{
    ffi::OsStr,
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use object_store::path::Path as Key;

use self::{
    address::{Address, Service, key},
    client::{HttpRequest, Timeout},
    download::{Download, ManyRanges},
    objects::{Protocol, stat_of},
    s3::S3,
    upload::Upload,
    webdav::WebDav,
};
use super::{
    backend::{RangeLimit, Server, Sink, Source, Staging, Stat, Storage},
    network::Network,
};
use crate::format::{
    Stage, hidden_name, hidden_prefix, parse_shard_name, shard_name, without_extension,
};

/// The server of `url`, and the path on it.
pub(crate) fn connect(
    url: &OsStr,
    network: &Network,
) -> Result<(Arc<dyn Storage>, PathBuf), String> {
    let address = Address::parse(url.to_str().ok_or("a URL must be valid UTF-8")?)?;
    let path = PathBuf::from(address.key.as_ref());
    let explain = |problem| format!("{}: {problem}", address.show(&path));
    let protocol: Box<dyn Protocol> = match &address.service {
        Service::S3(bucket) => Box::new(S3::new(bucket, &address, network).map_err(explain)?),
        Service::WebDav(url) => Box::new(WebDav::new(url, &address, network).map_err(explain)?),
    };
    let many = Arc::new(ManyRanges::new(!protocol.client().server.is_bucket));
    Ok((Arc::new(Remote { address, protocol, many }), path))
}

struct Remote {
    address: Address,
    protocol: Box<dyn Protocol>,
    many: Arc<ManyRanges>,
}

impl Remote {
    /// Some servers take a backslash for a slash, as SeaweedFS does. Such a shard can be read back,
    /// but its folder's listing does not show it. So an empty file with a backslash goes first.
    fn check_backslashes(&self, folder: &Key, stem: &OsStr) -> io::Result<()> {
        let is_in_name = stem.as_encoded_bytes().contains(&b'\\');
        if !is_in_name && !folder.as_ref().contains('\\') {
            return Ok(());
        }
        let prefix = hidden_prefix(stem) + if is_in_name { "\\" } else { "" };
        let name = hidden_name(&prefix, Stage::Temporary)?;
        let probe = key(&Path::new(folder.as_ref()).join(&name))?;
        let client = self.protocol.client();
        client.write(&HttpRequest::new("PUT", client.url(&probe)))?;
        let listing = self.protocol.list(folder, |name| Stage::of(name.as_ref()).is_some());
        // A login may be allowed to write, and not to delete.
        let _ = client.remove(&probe);

        if listing?.iter().any(|file| file.name == name) {
            return Ok(());
        }
        let problem = "the server does not list names with a backslash; choose a plainer one";
        Err(io::Error::new(io::ErrorKind::InvalidInput, problem))
    }
}

impl Storage for Remote {
    fn server(&self) -> Option<&Server> {
        Some(&self.protocol.client().server)
    }

    fn show(&self, path: &Path) -> String {
        self.address.show(path)
    }

    fn is_folder(&self, path: &Path) -> bool {
        parse_shard_name(path).is_none()
    }

    fn exists(&self, path: &Path) -> io::Result<bool> {
        self.protocol.client().exists(&key(path)?, Timeout::SHORT)
    }

    /// A bucket may hold millions of other objects, and each would cost two requests to examine.
    fn list(&self, folder: &Path) -> io::Result<Vec<(PathBuf, Option<Stat>)>> {
        let is_wanted = |name: &str| {
            let name = Path::new(name);
            (without_extension(name).is_some() || Stage::of(name).is_some()) && key(name).is_ok()
        };
        let files = self.protocol.list(&key(folder)?, is_wanted)?;
        Ok(files.iter().map(|file| (folder.join(&file.name), stat_of(file))).collect())
    }

    fn stat(&self, path: &Path) -> io::Result<Option<Stat>> {
        self.protocol.client().stat(&key(path)?, Timeout::SHORT).map(Some)
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn Source>> {
        let client = self.protocol.client().clone();
        Ok(Box::new(Download { client, many: self.many.clone(), key: key(path)? }))
    }

    fn ranges_per_request(&self) -> RangeLimit {
        self.many.range_limit()
    }

    fn create(&self, path: &Path, _: &Path, how: &Staging<'_>) -> io::Result<Box<dyn Sink>> {
        Ok(Box::new(Upload::begin(self.protocol.client(), key(path)?, how)?))
    }

    fn rename(&self, from: &Path, to: &Path, replace: bool) -> io::Result<()> {
        let from = key(from)?;
        let identity = self.protocol.client().identity(&from)?;
        self.protocol.rename(&from, &key(to)?, &identity, replace)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.protocol.client().remove(&key(path)?)
    }

    fn create_folder(&self, folder: &Path, stem: &OsStr) -> io::Result<()> {
        let name = key(shard_name(stem, 0).as_ref())?;
        if name.as_ref().starts_with('.') && !self.protocol.client().server.is_bucket {
            let problem = "some WebDAV servers do not list names that start with a dot";
            return Err(io::Error::new(io::ErrorKind::InvalidInput, problem));
        }
        let folder = key(folder)?;
        self.protocol.create_folder(&folder, stem)?;
        self.check_backslashes(&folder, stem)
    }
}
