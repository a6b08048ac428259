//! Locations on S3 and WebDAV servers. The rest of the crate sees them as a blocking [`Storage`].

mod address;
mod download;
mod environment;
mod runtime;
mod s3;
mod sieve;
mod spool;
mod transport;
mod upload;
mod webdav;

use std::{
    ffi::OsStr,
    io::{self, ErrorKind},
    path::{Path, PathBuf},
    sync::Arc,
};

use object_store::{ObjectMeta, ObjectStore, ObjectStoreExt, path::Path as Key};
use twox_hash::XxHash3_64;

use self::{
    address::{Address, Service},
    download::Download,
    runtime::Requests,
    upload::{Transfer, Upload},
};
use super::{
    backend::{Sink, Source, Staging, Stat, Storage},
    network::Network,
    parts::Parts,
};
use crate::format::{Stage, parse_shard_name, without_extension};

/// The server of `url`, and the path on it.
pub(crate) fn connect(
    url: &OsStr,
    network: &Network,
) -> Result<(Arc<dyn Storage>, PathBuf), String> {
    let address = Address::parse(url.to_str().ok_or("a URL must be valid UTF-8")?)?;
    let mut requests = Requests::new(network)?;
    let protocol: Result<Arc<dyn Protocol>, String> = match &address.service {
        Service::S3(bucket) => {
            s3::S3::new(bucket, &address, &mut requests).map(|it| Arc::new(it) as _)
        }
        Service::WebDav(origin) => {
            webdav::WebDav::new(origin, &address, &mut requests).map(|it| Arc::new(it) as _)
        }
    };
    let path = PathBuf::from(address.key.as_ref());
    let protocol = protocol.map_err(|problem| format!("{}: {problem}", address.show(&path)))?;
    let server = Server { address: Arc::new(address), protocol, requests };
    Ok((Arc::new(server), path))
}

/// What S3 and WebDAV do differently.
trait Protocol: Send + Sync {
    fn store(&self) -> &dyn ObjectStore;

    /// The URL of the bucket or of the server.
    fn root(&self) -> &str;

    /// Whether an upload is sent in parts, and is out of sight until it is completed.
    fn uploads_in_parts(&self) -> bool;

    /// Shows `found` the objects in `folder`.
    fn list(&self, folder: &Key, found: &mut dyn FnMut(ObjectMeta)) -> io::Result<()>;

    fn create_folder(&self, folder: &Key, stem: &OsStr) -> io::Result<()>;

    /// Why no shard should be called `name`.
    fn refusal_of(&self, _name: &str) -> Option<&'static str> {
        None
    }

    fn upload(&self, key: Key, staging: &Staging<'_>) -> io::Result<Box<dyn Transfer>>;

    /// Bytes that must pass through this machine use the operation's `parts`, if it has any.
    fn rename(
        &self,
        from: &Key,
        to: &Key,
        replace: bool,
        parts: Option<&Arc<Parts>>,
    ) -> io::Result<()>;
}

#[derive(Clone)]
struct Server {
    address: Arc<Address>,
    protocol: Arc<dyn Protocol>,
    requests: Requests,
}

impl Storage for Server {
    fn root(&self) -> &str {
        self.protocol.root()
    }

    fn network(&self) -> Option<&Network> {
        Some(&self.requests.network)
    }

    fn show(&self, path: &Path) -> String {
        self.address.show(path)
    }

    fn is_folder(&self, path: &Path) -> bool {
        parse_shard_name(path).is_none()
    }

    /// A bucket may hold millions of other objects, and each would cost two requests to examine.
    fn list(&self, folder: &Path) -> io::Result<Vec<(PathBuf, Option<Stat>)>> {
        let mut entries = Vec::new();
        self.protocol.list(&key(folder)?, &mut |object| {
            // A listing cannot point outside its folder, whatever a proxy makes of the paths.
            let path = folder.join(object.location.filename().unwrap_or_default());
            if object.location.as_ref() != folder.as_os_str()
                && (without_extension(&path).is_some() || Stage::of(&path).is_some())
            {
                entries.push((path, Some(stat(&object))));
            }
        })?;
        Ok(entries)
    }

    fn stat(&self, path: &Path) -> io::Result<Option<Stat>> {
        Ok(Some(stat(&self.requests.read(self.protocol.store().head(&key(path)?))?)))
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn Source>> {
        Ok(Box::new(Download { server: self.clone(), key: key(path)? }))
    }

    fn check_name(&self, name: &Path) -> io::Result<()> {
        let refusal = self.protocol.refusal_of(key(name)?.as_ref());
        refusal.map_or(Ok(()), |problem| Err(io::Error::new(ErrorKind::InvalidInput, problem)))
    }

    fn uploads_in_parts(&self) -> bool {
        self.protocol.uploads_in_parts()
    }

    fn stage(&self, target: &Path, staging: &Staging<'_>) -> io::Result<Box<dyn Sink>> {
        Ok(Box::new(Upload::begin(self.clone(), target, staging)?))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.protocol.rename(&key(from)?, &key(to)?, true, None)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.requests.read(self.protocol.store().delete(&key(path)?))
    }

    fn create_folder(&self, folder: &Path, stem: &OsStr) -> io::Result<()> {
        self.protocol.create_folder(&key(folder)?, stem)
    }

    fn sync_folder(&self, _: &Path) -> io::Result<()> {
        Ok(())
    }
}

fn key(path: &Path) -> io::Result<Key> {
    let problem = "a name on a server must be valid UTF-8 with no control characters";
    let key = path.to_str().and_then(|path| Key::parse(path).ok());
    key.ok_or_else(|| io::Error::new(ErrorKind::InvalidInput, problem))
}

fn stat(object: &ObjectMeta) -> Stat {
    let tag = XxHash3_64::oneshot(object.e_tag.as_deref().unwrap_or_default().as_bytes());
    Stat { len: object.size, version: (object.last_modified.timestamp_micros() as u64, tag) }
}
