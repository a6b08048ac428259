//! A disk with one folder, which promises no more than POSIX does.
//!
//! A file's bytes are durable once the file is synced, its name once its folder is, and a new folder
//! once its parent is. Until then a power cut may keep any of them, in any order.

use std::{
    collections::{BTreeMap, BTreeSet},
    io,
    ops::Range,
};

use fastrand::Rng;
use rustix::io::Errno;
use smalld_store::Stat;

/// What one call does to names, all or nothing: each comes to lead to an inode, or is removed.
type Change = Vec<(String, Option<usize>)>;

#[derive(Clone, Default)]
pub(super) struct Disk {
    pub has_folder: bool,
    is_folder_synced: bool,
    pub names: BTreeMap<String, usize>,
    synced_names: BTreeMap<String, usize>,
    /// Since the folder was last synced.
    changes: Vec<Change>,
    pub inodes: Vec<Inode>,
}

#[derive(Clone, Default)]
pub(super) struct Inode {
    pub bytes: Vec<u8>,
    /// What a power cut goes back to, if that is something else.
    synced: Option<Vec<u8>>,
    /// The bytes that cannot be read.
    pub bad_sectors: Vec<Range<usize>>,
    pub is_locked: bool,
}

impl Disk {
    pub fn find(&self, name: &str) -> io::Result<usize> {
        self.names.get(name).copied().ok_or(Errno::NOENT.into())
    }

    pub fn stat(&self, place: usize, inode: usize) -> Stat {
        Stat { len: self.inodes[inode].bytes.len() as u64, version: (place as u64, inode as u64) }
    }

    pub fn create(&mut self, name: &str) -> io::Result<usize> {
        if !self.has_folder {
            return Err(Errno::NOENT.into());
        } else if self.names.contains_key(name) {
            return Err(Errno::EXIST.into());
        }
        let inode = self.inodes.len();
        self.inodes.push(Inode::default());
        self.change(vec![(name.to_owned(), Some(inode))]);
        Ok(inode)
    }

    pub fn rename(&mut self, from: &str, to: &str, replace: bool) -> io::Result<()> {
        let inode = self.find(from)?;
        if !replace && self.names.contains_key(to) {
            return Err(Errno::EXIST.into());
        }
        self.change(vec![(from.to_owned(), None), (to.to_owned(), Some(inode))]);
        Ok(())
    }

    pub fn remove(&mut self, name: &str) -> io::Result<()> {
        self.find(name)?;
        self.change(vec![(name.to_owned(), None)]);
        Ok(())
    }

    pub fn sync_folder(&mut self) {
        self.synced_names = self.names.clone();
        self.changes.clear();
    }

    pub fn sync_parent(&mut self) {
        self.is_folder_synced = self.has_folder;
    }

    /// As the system does by itself after a while.
    pub fn sync_all(&mut self) {
        self.sync_parent();
        self.sync_folder();
        self.inodes.iter_mut().for_each(Inode::sync);
    }

    /// Loses what was not synced, but for what `rng` keeps.
    pub fn cut_power(&mut self, mut rng: Option<&mut Rng>) {
        let mut is_kept = || rng.as_mut().is_some_and(|it| it.bool());
        self.names = self.synced_names.clone();
        // Changes to one name reach the disk in order.
        let mut stuck = BTreeSet::new();
        for change in &self.changes {
            if change.iter().all(|(name, _)| !stuck.contains(name)) && is_kept() {
                apply(&mut self.names, change);
            } else {
                stuck.extend(change.iter().map(|(name, _)| name));
            }
        }
        if !self.is_folder_synced && !is_kept() {
            self.has_folder = false;
            self.names.clear();
        }
        for inode in &mut self.inodes {
            let Some(synced) = inode.synced.take() else { continue };
            if !is_kept() {
                inode.bytes = synced;
            } else if !is_kept() {
                // Both ends look whole.
                let len = inode.bytes.len();
                inode.bytes[len * 2 / 5..len * 3 / 5].fill(0);
            }
        }
        self.sync_all();
    }

    fn change(&mut self, change: Change) {
        apply(&mut self.names, &change);
        self.changes.push(change);
    }
}

fn apply(names: &mut BTreeMap<String, usize>, change: &Change) {
    for (name, inode) in change {
        match inode {
            Some(inode) => names.insert(name.clone(), *inode),
            None => names.remove(name),
        };
    }
}

impl Inode {
    pub fn read(&self, buffer: &mut [u8], offset: usize) -> io::Result<usize> {
        let rest = self.bytes.get(offset..).unwrap_or_default();
        let len = rest.len().min(buffer.len());
        let is_touched = |bad: &Range<usize>| bad.start.max(offset) < bad.end.min(offset + len);
        if self.bad_sectors.iter().any(is_touched) {
            return Err(Errno::IO.into());
        }
        buffer[..len].copy_from_slice(&rest[..len]);
        Ok(len)
    }

    /// Its bytes, with those of bad sectors inverted.
    pub fn as_readable(&self) -> Vec<u8> {
        let mut bytes = self.bytes.clone();
        for at in self.bad_sectors.iter().cloned().flatten() {
            bytes[at] = !self.bytes[at];
        }
        bytes
    }

    pub fn write(&mut self, bytes: &[u8], offset: usize) {
        self.synced.get_or_insert_with(|| self.bytes.clone());
        let end = offset + bytes.len();
        self.bytes.resize(self.bytes.len().max(end), 0);
        self.bytes[offset..end].copy_from_slice(bytes);
    }

    pub fn sync(&mut self) {
        self.synced = None;
    }
}
