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

use self::{
    address::{Address, Service, key},
    client::Patience,
    download::{Download, ManyRanges},
    objects::{Protocol, stat_of},
    s3::S3,
    upload::Upload,
    webdav::WebDav,
};
use super::{
    backend::{Capacity, Server, Sink, Source, Staging, Stat, Storage},
    network::Network,
};
use crate::format::{Stage, parse_shard_name, shard_name, without_extension};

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
        self.protocol.client().exists(&key(path)?, Patience::SHORT)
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
        self.protocol.client().stat(&key(path)?, Patience::SHORT).map(Some)
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn Source>> {
        let client = self.protocol.client().clone();
        Ok(Box::new(Download { client, many: self.many.clone(), key: key(path)? }))
    }

    fn ranges_per_request(&self) -> Capacity {
        self.many.capacity()
    }

    fn create(&self, path: &Path, _: &Path, how: &Staging<'_>) -> io::Result<Box<dyn Sink>> {
        Ok(Box::new(Upload::begin(self.protocol.client(), key(path)?, how)?))
    }

    fn rename(&self, from: &Path, to: &Path, replace: bool) -> io::Result<()> {
        let from = key(from)?;
        let mark = self.protocol.client().mark(&from)?;
        self.protocol.rename(&from, &key(to)?, &mark, replace)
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
        self.protocol.create_folder(&key(folder)?, stem)
    }
}
