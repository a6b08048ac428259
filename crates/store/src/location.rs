//! A file or folder, on disk or on a server.

use std::{
    ffi::OsStr,
    fmt, fs,
    io::{self, ErrorKind},
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
    sync::Arc,
};

use crate::{
    Network,
    error::{During, Error, Result},
    names::{parse_shard_name, shard_name},
    storage::{Disk, Source, Stat, Storage, folder_of},
};

/// A file or folder, on disk or on a server. It displays as its path or URL.
///
/// Make one from a path with [`From`], or from what a user typed with [`Location::parse`].
#[derive(Clone)]
pub struct Location {
    pub(crate) storage: Arc<dyn Storage>,
    pub(crate) path: PathBuf,
}

/// A file that a listing has found.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Entry {
    pub location: Location,
    /// If the listing gave it.
    pub stat: Option<Stat>,
}

impl Location {
    /// A path, or with the `remote` feature a URL. Nothing is sent yet.
    ///
    /// | Form | Parameters | Credentials in the environment |
    /// |---|---|---|
    /// | `s3://BUCKET/PREFIX` | `endpoint`, `region`, `credentials` | `AWS_ACCESS_KEY_ID`, `AWS_SECRET_ACCESS_KEY`, `AWS_SESSION_TOKEN` |
    /// | `https://HOST/PATH` (WebDAV) | `credentials` | none |
    ///
    /// With `?credentials=NAME`, the variables start with `NAME` instead of `AWS`, and for WebDAV
    /// are `NAME_USER` and `NAME_PASSWORD`. Plain HTTP needs `AWS_ALLOW_HTTP=true`. A URL that ends
    /// in `.NN.smalld` names a shard, and any other a folder.
    pub fn parse(text: impl AsRef<OsStr>, network: &Network) -> Result<Self> {
        match Self::is_url(&text) {
            true => connect(text.as_ref(), network).map_err(Error::argument),
            false => Ok(Path::new(&text).into()),
        }
    }

    /// Whether [`parse`](Self::parse) would take `text` for a URL: it starts with `SCHEME://`, or
    /// with a slip such as `s3:/`.
    #[doc(hidden)]
    pub fn is_url(text: impl AsRef<OsStr>) -> bool {
        let text = text.as_ref().as_bytes();
        let scheme =
            text.iter().take_while(|it| it.is_ascii_alphanumeric() || **it == b'+').count();
        let is_ours = matches!(&*text[..scheme].to_ascii_lowercase(), b"s3" | b"http" | b"https");
        scheme > 0 && text[scheme..].starts_with(if is_ours { b":" } else { b"://" })
    }

    /// Its path, if it is on disk.
    pub fn as_path(&self) -> Option<&Path> {
        (!self.is_remote()).then_some(&self.path)
    }

    /// The folder that holds it.
    pub fn folder(&self) -> Self {
        match self.as_path() {
            Some(path) => self.at(folder_of(path)),
            None => self.at(self.path.parent().unwrap_or(Path::new(""))),
        }
    }

    /// Whether both are one file or folder. On disk that holds however they are spelt.
    pub fn is_same_place(&self, other: &Self) -> bool {
        let real = |it: &Self| fs::canonicalize(it.as_path()?).ok();
        self == other || real(self).is_some_and(|path| real(other) == Some(path))
    }

    pub(crate) fn at(&self, path: impl Into<PathBuf>) -> Self {
        Self { storage: self.storage.clone(), path: path.into() }
    }

    pub(crate) fn is_remote(&self) -> bool {
        self.storage.network().is_some()
    }

    pub(crate) fn is_folder(&self) -> bool {
        self.storage.is_folder(&self.path)
    }

    pub(crate) fn name(&self) -> &OsStr {
        self.path.file_name().unwrap_or_default()
    }

    /// The stem and number in its name, if it is named like a shard.
    pub(crate) fn shard_name(&self) -> Option<(&OsStr, usize)> {
        parse_shard_name(&self.path)
    }

    pub(crate) fn stem(&self) -> Option<&OsStr> {
        self.shard_name().map(|(stem, _)| stem)
    }

    /// Where in this folder `shard` of the set called `stem` belongs.
    pub(crate) fn shard(&self, stem: &OsStr, shard: usize) -> Self {
        self.at(self.path.join(shard_name(stem, shard)))
    }

    pub(crate) fn is_beside(&self, other: &Self) -> bool {
        self.folder().is_same_place(&other.folder())
    }

    /// The file to replace in its place, so that a symbolic link stays one.
    pub(crate) fn resolved(&self) -> Self {
        let link = self.as_path().filter(|path| path.is_symlink());
        link.and_then(|it| fs::canonicalize(it).ok()).map_or_else(|| self.clone(), Self::from)
    }

    /// Whether `error` leaves open what is stored here, rather than showing it lost or damaged.
    pub(crate) fn is_out_of_reach(&self, error: &io::Error) -> bool {
        use ErrorKind::*;
        match error.kind() {
            PermissionDenied | TimedOut | NotConnected | StaleNetworkFileHandle => true,
            NotFound | InvalidData | UnexpectedEof => false,
            _ => self.is_remote(),
        }
    }

    /// The entries of this folder, sorted.
    pub(crate) fn list(&self) -> io::Result<Vec<Entry>> {
        let mut entries = self.storage.list(&self.path)?;
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(entries
            .into_iter()
            .map(|(path, stat)| Entry { location: self.at(path), stat })
            .collect())
    }

    pub(crate) fn stat(&self) -> io::Result<Option<Stat>> {
        self.storage.stat(&self.path)
    }

    /// Whether anything has this name, even a link to nowhere.
    pub(crate) fn exists(&self) -> Result<bool> {
        if let Some(path) = self.as_path() {
            return Ok(path.symlink_metadata().is_ok());
        }
        match self.stat() {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
            other => other.map(|_| true).on("reach", self),
        }
    }

    pub(crate) fn open(&self) -> io::Result<Box<dyn Source>> {
        self.storage.open(&self.path)
    }

    pub(crate) fn remove(&self) -> Result<()> {
        match self.storage.remove(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            other => other.on("remove", self),
        }
    }

    /// Creates this folder, once it is clear that it can hold the shards called `stem`.
    pub(crate) fn prepare_for(&self, stem: &OsStr) -> Result<()> {
        let refuse = |error| Error::argument(format!("{self} cannot hold the shards: {error}"));
        self.storage.check_name(shard_name(stem, 0).as_ref()).map_err(refuse)?;
        self.storage.create_folder(&self.path, stem).on("write to", self)
    }
}

impl Entry {
    pub fn stat(&self) -> io::Result<Option<Stat>> {
        self.stat.map_or_else(|| self.location.stat(), |stat| Ok(Some(stat)))
    }
}

#[cfg(feature = "remote")]
use crate::remote::connect;

#[cfg(not(feature = "remote"))]
fn connect(_: &OsStr, _: &Network) -> std::result::Result<Location, String> {
    Err("this smalld was built without the `remote` feature, which URLs need".to_owned())
}

/// Each place once, however it is spelt.
pub(crate) fn distinct(locations: impl IntoIterator<Item = Location>) -> Vec<Location> {
    let mut found: Vec<Location> = Vec::new();
    for location in locations {
        if !found.iter().any(|other| other.is_same_place(&location)) {
            found.push(location);
        }
    }
    found
}

/// Makes the names of `files` durable.
pub(crate) fn sync_folders<'a>(files: impl IntoIterator<Item = &'a Location>) -> Result<()> {
    let folders = distinct(files.into_iter().map(Location::folder));
    folders.iter().try_for_each(|it| it.storage.sync_folder(&it.path).on("sync", it))
}

impl From<PathBuf> for Location {
    fn from(path: PathBuf) -> Self {
        Self { storage: Arc::new(Disk), path }
    }
}

impl From<&Path> for Location {
    fn from(path: &Path) -> Self {
        path.to_owned().into()
    }
}

impl PartialEq for Location {
    fn eq(&self, other: &Self) -> bool {
        self.path == other.path && self.storage.root() == other.storage.root()
    }
}

impl Eq for Location {}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.storage.show(&self.path))
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Location({self})")
    }
}
