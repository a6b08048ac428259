//! Warnings about where shards have ended up: too many in one folder, or on a disk's mount point.

use std::{collections::BTreeSet, fs, io::ErrorKind, os::unix::fs::MetadataExt, path::Path};

use smalld::Params;
use smalld_store::{Location, ShardSet};

use crate::{console::Console, text};

/// The shards of one set, by folder.
pub struct Placement {
    params: Params,
    folders: Vec<(Location, BTreeSet<usize>)>,
    /// The shards that are likely to be in folders which cannot be reached.
    unreachable: Vec<usize>,
}

impl Placement {
    /// For a new set with these `files`, by shard.
    pub fn of_new_set(params: Params, files: &[Location]) -> Self {
        let mut placement = Self { params, folders: Vec::new(), unreachable: Vec::new() };
        for (shard, file) in files.iter().enumerate() {
            placement.add(shard, file);
        }
        placement
    }

    /// For `set` together with the files that a repair has `written`.
    pub fn after_repair(set: &ShardSet, written: &[(usize, Location)]) -> Self {
        let params = set.description().params();
        let mut placement = Self { params, folders: Vec::new(), unreachable: set.unreachable() };
        for file in set.files() {
            placement.add(file.shard(), file.location());
        }
        for (shard, file) in written {
            placement.add(*shard, file);
            placement.unreachable.retain(|other| other != shard);
        }
        placement
    }

    fn add(&mut self, shard: usize, file: &Location) {
        let folder = file.folder();
        match self.folders.iter_mut().find(|(other, _)| other.is_same_place(&folder)) {
            Some((_, shards)) => _ = shards.insert(shard),
            None => self.folders.push((folder, BTreeSet::from([shard]))),
        }
    }

    pub fn spans_several_folders(&self) -> bool {
        self.folders.len() > 1
    }

    /// Warns of each folder whose loss would leave too few shards.
    pub fn warn_of_crowding(&self, console: &Console) {
        let (data, parity) = (self.params.data_shards(), self.params.parity_shards());
        for (folder, shards) in &self.folders {
            let mut elsewhere = BTreeSet::from_iter(&self.unreachable);
            for (_, others) in self.folders.iter().filter(|(other, _)| other != folder) {
                elsewhere.extend(others);
            }
            if elsewhere.len() >= data {
                continue;
            }
            let held = text::count(shards.len(), "shard");
            if shards.len() > parity {
                console.warn(format!(
                    "{folder} holds {held}, but the content survives the loss of only {parity}; it \
                     takes {} separate disks or servers to survive the loss of one",
                    self.params.total_shards().div_ceil(parity),
                ));
            } else {
                console.warn(format!(
                    "{folder} holds {held}, and the content would not survive its loss while other \
                     shards are missing"
                ));
            }
        }
    }

    /// Warns of each folder that has got its first shards of `set`, and may be a mount point without
    /// its disk. The signs are that it shares a crowded device with another, or `was_empty`.
    pub fn warn_of_unmounted_disks(
        &self,
        set: &ShardSet,
        was_empty: &EmptyFolders,
        console: &Console,
    ) {
        let had_shards = |folder: &Location| {
            set.files().iter().any(|file| file.location().folder().is_same_place(folder))
        };
        let parity = self.params.parity_shards();
        for (folder, _) in self.folders.iter().filter(|(folder, _)| !had_shards(folder)) {
            let Some(own_device) = folder.as_path().and_then(device) else { continue };
            let mut on_device = Vec::from_iter(&self.folders);
            on_device.retain(|(other, _)| other.as_path().and_then(device) == Some(own_device));
            let count = BTreeSet::from_iter(on_device.iter().flat_map(|(_, shards)| shards)).len();
            let neighbour = on_device.iter().find(|(other, _)| had_shards(other));
            match neighbour {
                Some((other, _)) if count > parity => console.warn(format!(
                    "{folder} had none of the shards; is its disk mounted? It is on the same device \
                     as {other}. That device now holds {count} shards, but the content survives \
                     the loss of only {parity}"
                )),
                _ => was_empty.warn_of(folder, console),
            }
        }
    }

    /// Warns of each of its folders that `was_empty`.
    pub fn warn_of_empty_folders(&self, was_empty: &EmptyFolders, console: &Console) {
        for (folder, _) in &self.folders {
            was_empty.warn_of(folder, console);
        }
    }
}

/// The folders on disk that looked like mount points without their disks when a command began.
pub struct EmptyFolders(Vec<Location>);

impl EmptyFolders {
    pub fn among(locations: &[Location]) -> Self {
        let mut folders = locations.to_vec();
        folders.retain(|folder| folder.as_path().is_some_and(may_be_unmounted));
        Self(folders)
    }

    fn warn_of(&self, folder: &Location, console: &Console) {
        if self.0.iter().any(|it| it.is_same_place(folder)) {
            console.warn(format!(
                "{folder} was empty or absent; is its disk mounted? If not, mounting it will hide \
                 the shards that were just written there; then run `smalld repair --force`"
            ));
        }
    }
}

/// Whether `folder` is absent, or empty and not the root of a mounted file system.
fn may_be_unmounted(folder: &Path) -> bool {
    match fs::read_dir(folder) {
        Ok(mut entries) => entries.next().is_none() && device(folder) == device(&folder.join("..")),
        Err(error) => error.kind() == ErrorKind::NotFound,
    }
}

fn device(path: &Path) -> Option<u64> {
    Some(path.metadata().ok()?.dev())
}
