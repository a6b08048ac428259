//! A name in some places, and what its user may expect to find under it.

use std::{fmt, sync::Arc};

use smalld_store::{Error, Location, Options, ShardSet};
use twox_hash::XxHash3_64;

use crate::world::{File, Files, World};

/// Bytes that a number and a length determine.
#[derive(Clone, PartialEq)]
pub struct Content {
    number: u8,
    pub(crate) bytes: Arc<[u8]>,
}

impl Content {
    /// Contents of different numbers differ, unless they are empty.
    pub fn new(number: u8, len: usize) -> Self {
        let mut bytes = vec![0; len];
        fastrand::Rng::with_seed(number.into()).fill(&mut bytes);
        if let Some(first) = bytes.first_mut() {
            *first = number;
        }
        Self { number: if len == 0 { 0 } else { number }, bytes: bytes.into() }
    }

    /// Whether `set` has the digest of these bytes.
    pub(crate) fn is_stored_in(&self, set: &ShardSet) -> bool {
        *blake3::hash(&self.bytes).as_bytes() == set.description().digest()
    }
}

impl fmt::Debug for Content {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Content::new({}, {})", self.number, self.bytes.len())
    }
}

#[derive(Clone)]
pub(crate) struct Subject {
    pub name: String,
    /// What its hidden files have in their names.
    hash: String,
    pub places: Vec<usize>,
    /// What a decode gives now.
    pub readable: Option<Content>,
    /// What it may give instead after a power cut, since a killed run has not synced its work.
    pub after_power_cut: Vec<Option<Content>>,
    /// Whether a power cut would leave its files as they are.
    pub is_durable: bool,
    /// All that anyone has tried to store under the name.
    pub ever_stored: Vec<Content>,
    /// The files by shard, if the last encode that could have changed them has succeeded.
    pub originals: Option<Arc<[Vec<u8>]>>,
    pub damage: PastDamage,
}

/// The damage since the last encode that succeeded, as far as it limits what a repair promises.
#[derive(Clone, Copy, Default)]
pub(crate) struct PastDamage {
    /// Whether some is inside files, where only a scrub finds it.
    pub is_within_files: bool,
    /// Whether blocks are wrong under valid checksums. A plain repair would trust and spread them.
    pub has_corruption: bool,
    /// Whether a disk cannot read some bytes.
    pub has_bad_sectors: bool,
    /// Whether the files of an interrupted encode may have lost their commit markers.
    pub may_lack_markers: bool,
}

impl Subject {
    pub fn new(name: &str, places: &[usize]) -> Self {
        Self {
            name: name.to_owned(),
            hash: format!("smalld-{:016x}-", XxHash3_64::oneshot(name.as_bytes())),
            places: places.to_vec(),
            readable: None,
            after_power_cut: Vec::new(),
            is_durable: true,
            ever_stored: Vec::new(),
            originals: None,
            damage: PastDamage::default(),
        }
    }

    pub fn owns(&self, file: &File) -> bool {
        let has_name = file.name.split('.').next() == Some(&self.name);
        self.places.contains(&file.place) && (has_name || file.name.contains(&self.hash))
    }

    pub fn files(&self, world: &World) -> Files {
        let mut files = world.files();
        files.retain(|file, _| self.owns(file));
        files
    }

    /// Whether `files` are its originals, each once.
    pub fn has_only_originals(&self, files: &Files) -> bool {
        self.originals.as_ref().is_some_and(|originals| {
            originals.len() == files.len()
                && originals.iter().all(|it| files.values().any(|file| file == it))
        })
    }

    pub fn folders(&self, world: &World) -> Vec<Location> {
        self.places.iter().map(|&place| world.folder(place)).collect()
    }

    pub fn open(&self, world: &World) -> Result<ShardSet, Error> {
        ShardSet::open(&self.folders(world), Some(self.name.as_ref()))
    }

    /// As the manual tells a user to get the content.
    pub fn decode(&self, world: &World) -> Result<Vec<u8>, Error> {
        self.decode_set(&self.open(world)?)
    }

    /// Whether a decode asks which set is meant, and one of those that it lists gives `content`.
    pub fn offers(&self, world: &World, content: &Content) -> bool {
        let Err(Error::WhichSet { sets, .. }) = self.open(world) else { return false };
        sets.iter().any(|set| self.decode_set(set).is_ok_and(|bytes| bytes == *content.bytes))
    }

    fn decode_set(&self, set: &ShardSet) -> Result<Vec<u8>, Error> {
        let mut options = Options::default();
        options.verify_first = self.damage.has_corruption;
        let mut bytes = Vec::new();
        set.decode(&mut bytes, &options)?;
        Ok(bytes)
    }
}

impl File {
    /// Whether it has the name of a finished shard.
    pub(crate) fn is_published(&self) -> bool {
        self.name.ends_with(".smalld")
    }

    /// Whether no reader ever looks at it.
    pub(crate) fn is_temporary(&self) -> bool {
        self.name.ends_with(".tmp")
    }

    pub(crate) fn is_hidden(&self) -> bool {
        self.is_temporary() || self.is_pending()
    }

    pub(crate) fn is_pending(&self) -> bool {
        self.name.ends_with(".pending")
    }
}
