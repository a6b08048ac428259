//! A file or folder, on disk or on a server.

use std::{
    collections::HashSet,
    ffi::OsStr,
    fmt, fs,
    hash::{Hash, Hasher},
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{
    backend::{Server, Source, Stat, Storage},
    disk::Disk,
    network::Network,
};
use crate::format::{parse_shard_name, shard_name};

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
    /// The location at `url`. The error says what is wrong with it or with the environment.
    pub(crate) fn connect(url: &OsStr, network: &Network) -> Result<Self, String> {
        connect(url, network).map(|(storage, path)| Self { storage, path })
    }

    /// A path on a simulated disk.
    #[doc(hidden)]
    pub fn in_storage(storage: Arc<dyn Storage>, path: PathBuf) -> Self {
        Self { storage, path }
    }

    /// Its path, if it is on disk.
    pub fn as_path(&self) -> Option<&Path> {
        (!self.is_remote()).then_some(&self.path)
    }

    /// The folder that holds it.
    pub fn folder(&self) -> Self {
        let parent = self.path.parent().unwrap_or(Path::new(""));
        let is_working_folder = parent == Path::new("") && !self.is_remote();
        self.at(if is_working_folder { Path::new(".") } else { parent })
    }

    /// Whether both are one file or folder. On disk that holds however they are spelt.
    pub fn is_same_place(&self, other: &Self) -> bool {
        self == other || self.canonical() == other.canonical()
    }

    /// Whether it is named like a shard file, as in `NAME.00.smalld`.
    #[doc(hidden)]
    pub fn has_shard_name(&self) -> bool {
        self.shard_name().is_some()
    }

    /// The spelling that all names of this place share, if it exists.
    pub(crate) fn canonical(&self) -> Self {
        let real = self.as_path().and_then(|path| fs::canonicalize(path).ok());
        real.map_or_else(|| self.clone(), |path| self.at(path))
    }

    pub(crate) fn at(&self, path: impl Into<PathBuf>) -> Self {
        Self { storage: self.storage.clone(), path: path.into() }
    }

    pub(crate) fn server(&self) -> Option<&Server> {
        self.storage.server()
    }

    pub(crate) fn is_remote(&self) -> bool {
        self.server().is_some()
    }

    pub(crate) fn is_in_bucket(&self) -> bool {
        self.server().is_some_and(|server| server.is_bucket)
    }

    /// Whether it is on a server that need not be waited for when it lags.
    pub(crate) fn may_hedge(&self) -> bool {
        self.server().is_some_and(|server| server.network.hedge)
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

    pub(crate) fn is_in_same_folder(&self, other: &Self) -> bool {
        self.folder().is_same_place(&other.folder())
    }

    /// The file to replace in its place, so that a symbolic link stays one.
    pub(crate) fn resolved(&self) -> Self {
        let link = self.as_path().filter(|path| path.is_symlink());
        link.and_then(|it| fs::canonicalize(it).ok()).map_or_else(|| self.clone(), Self::from)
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

    pub(crate) fn open(&self) -> io::Result<Box<dyn Source>> {
        self.storage.open(&self.path)
    }

    fn identity(&self) -> (&Path, Option<&str>) {
        (&self.path, self.server().map(|server| &*server.root))
    }
}

impl From<Location> for Entry {
    fn from(location: Location) -> Self {
        Self { location, stat: None }
    }
}

impl Entry {
    pub fn stat(&self) -> io::Result<Option<Stat>> {
        self.stat.map_or_else(|| self.location.stat(), |stat| Ok(Some(stat)))
    }
}

#[cfg(feature = "remote")]
use super::remote::connect;

#[cfg(not(feature = "remote"))]
fn connect(_: &OsStr, _: &Network) -> Result<(Arc<dyn Storage>, PathBuf), String> {
    Err("this smalld was built without the `remote` feature, which URLs need".to_owned())
}

/// Each place once, however it is spelt.
pub(crate) fn distinct(locations: impl IntoIterator<Item = Location>) -> Vec<Location> {
    let mut seen = HashSet::new();
    locations.into_iter().filter(|location| seen.insert(location.canonical())).collect()
}

impl From<PathBuf> for Location {
    fn from(path: PathBuf) -> Self {
        Self::in_storage(Arc::new(Disk), path)
    }
}

impl From<&Path> for Location {
    fn from(path: &Path) -> Self {
        path.to_owned().into()
    }
}

impl PartialEq for Location {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Location {}

impl Hash for Location {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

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
