//! Disks and servers in memory.

mod disk;
mod fault;
mod requests;
mod state;
mod system_calls;

use std::{
    collections::BTreeMap,
    mem,
    ops::Range,
    sync::{Arc, MutexGuard},
};

use fastrand::Rng;
use smalld_mock::{KEY_ID, ManyRanges, SECRET, Server};
use smalld_store::{Credentials, Location, Network};

use self::{
    disk::Disk,
    fault::Schedule,
    requests::{Link, PART_LEN},
    state::{FOLDER, Place, SharedState, State},
    system_calls::Mount,
};
pub use self::{
    fault::{Call, Class, Effect, Fault, FaultMode},
    state::StorageKind,
};

/// A file in a world.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct File {
    /// The number of its place.
    pub place: usize,
    /// Within that place's folder.
    pub name: String,
}

/// Files with their bytes.
pub type Files = BTreeMap<File, Vec<u8>>;

/// Some numbered places, each with one folder. A clone is the same world; a [fork](Self::fork) is not.
#[derive(Clone)]
pub struct World(SharedState);

/// How an operation has gone.
pub struct Run<T> {
    /// What it has returned, which means nothing if it was killed.
    pub result: T,
    /// All that it has asked of the places.
    pub calls: Vec<Call>,
    /// The call that has met the fault, if it came to that.
    pub failed_call: Option<Call>,
}

impl World {
    /// With an empty place for each of `kinds`. Its folder does not exist yet.
    pub fn new(kinds: &[StorageKind]) -> Self {
        // Calls then come in a fixed order.
        smalld::set_threads(1).expect("one thread can always be had");
        let place = |&kind: &StorageKind| {
            if kind == StorageKind::Disk {
                return Place::Disk(Disk::default());
            }
            let mut server = Server::default();
            server.many_ranges = ManyRanges::Parts;
            server.min_part_len = PART_LEN;
            Place::Server(kind, server)
        };
        let state =
            State { places: kinds.iter().map(place).collect(), schedule: Schedule::default() };
        Self(SharedState::new(state))
    }

    /// A world that starts as this one is now.
    pub fn fork(&self) -> Self {
        Self(SharedState::new(self.state().clone()))
    }

    /// Their numbers.
    pub fn places(&self) -> Range<usize> {
        0..self.state().places.len()
    }

    /// The kind of `place`.
    pub fn kind(&self, place: usize) -> StorageKind {
        match self.state().places[place] {
            Place::Disk(_) => StorageKind::Disk,
            Place::Server(kind, _) => kind,
        }
    }

    /// The folder of `place`, as a new process would have it.
    pub fn folder(&self, place: usize) -> Location {
        let state = self.0.clone();
        let mut network = Network::default();
        let url = match self.kind(place) {
            StorageKind::Disk => {
                let mount = Mount { state, place };
                let folder = mount.folder();
                return Location::in_storage(Arc::new(mount), folder);
            }
            StorageKind::S3 => {
                network.endpoint = Some(format!("https://place-{place}.test"));
                network.region = Some("here".to_owned());
                network.credentials = Some(Credentials::new(KEY_ID, SECRET));
                format!("s3://{FOLDER}")
            }
            StorageKind::WebDav => format!("https://place-{place}.test/{FOLDER}"),
        };
        network.connections = 1;
        network.wire = Some(Arc::new(Link { state, place }));
        Location::parse(url, &network).expect("the URL is valid")
    }

    /// The file of this world that the store knows as `location`.
    pub(crate) fn file_at(&self, location: &Location) -> File {
        let is_its_folder = |&place: &usize| self.folder(place).is_same_place(&location.folder());
        let place = self.places().find(is_its_folder).expect("the location is in this world");
        let path = location.to_string();
        File { place, name: path.rsplit('/').next().unwrap_or(&path).to_owned() }
    }

    /// Does `work` while `place`, which is a disk, is only an empty mount point. Mounting the disk
    /// again hides whatever was written there.
    pub(crate) fn while_unmounted<T>(&self, place: usize, work: impl FnOnce() -> T) -> T {
        let mut mount_point = Disk::default();
        mount_point.has_folder = true;
        let disk = mem::replace(self.state().places[place].disk(), mount_point);
        let result = work();
        *self.state().places[place].disk() = disk;
        result
    }

    /// Does an `operation` that meets `fault`, unless it makes too few calls for that. A power cut
    /// only kills it; the caller then [cuts the power](Self::cut_power).
    pub fn run<T>(&self, fault: Option<Fault>, operation: impl FnOnce() -> T) -> Run<T> {
        self.state().schedule = Schedule { fault, ..Schedule::default() };
        let result = operation();
        let Schedule { calls, failed_call, .. } = mem::take(&mut self.state().schedule);
        Run { result, calls, failed_call }
    }

    /// The disks lose what was not synced, but for a part that a `seed` chooses.
    pub fn cut_power(&self, seed: Option<u64>) {
        let mut rng = seed.map(Rng::with_seed);
        self.for_each_disk(|disk| disk.cut_power(rng.as_mut()));
    }

    /// Time passes, and all that is on the disks becomes durable.
    pub fn sync_all(&self) {
        self.for_each_disk(Disk::sync_all);
    }

    /// Makes the folders durable that a killed run has just made. File systems do so along with the
    /// first sync inside them.
    pub(crate) fn sync_parents(&self) {
        self.for_each_disk(Disk::sync_parent);
    }

    /// All files, hidden ones too. Bytes that cannot be read are inverted.
    pub fn files(&self) -> Files {
        let mut files = Files::new();
        for (place, contents) in self.state().places.iter().enumerate() {
            let file = |name: &str| File { place, name: name.to_owned() };
            match contents {
                Place::Disk(disk) => {
                    for (name, &inode) in &disk.names {
                        files.insert(file(name), disk.inodes[inode].as_readable());
                    }
                }
                Place::Server(_, server) => {
                    for (path, bytes) in &server.files {
                        files.insert(file(path.rsplit('/').next().unwrap_or(path)), bytes.to_vec());
                    }
                }
            }
        }
        files
    }

    /// The uploads to S3 that have been neither completed nor aborted.
    pub fn open_uploads(&self) -> usize {
        let count = |place: &Place| match place {
            Place::Disk(_) => 0,
            Place::Server(_, server) => server.uploads.len(),
        };
        self.state().places.iter().map(count).sum()
    }

    /// Durably gives `file` these `bytes`, or removes it. Its folder must exist.
    pub fn put(&self, file: &File, bytes: Option<Vec<u8>>) {
        match &mut self.state().places[file.place] {
            Place::Disk(disk) => {
                let _ = disk.remove(&file.name);
                if let Some(bytes) = bytes {
                    let inode = disk.create(&file.name).expect("the folder exists");
                    disk.inodes[inode].bytes = bytes;
                }
                disk.sync_all();
            }
            Place::Server(_, server) => {
                let path = format!("/{FOLDER}/{}", file.name);
                match bytes {
                    Some(bytes) => server.files.insert(path, bytes.into()),
                    None => server.files.remove(&path),
                };
            }
        }
    }

    /// From now on, a read that touches these `bytes` of a file on disk fails with `EIO`.
    pub fn add_bad_sector(&self, file: &File, bytes: Range<usize>) {
        let mut state = self.state();
        let disk = state.places[file.place].disk();
        let inode = disk.find(&file.name).expect("the file exists");
        disk.inodes[inode].bad_sectors.push(bytes);
    }

    /// Whether a read of all of `file` would fail.
    pub(crate) fn has_bad_sector(&self, file: &File) -> bool {
        let Place::Disk(disk) = &self.state().places[file.place] else { return false };
        let inode = disk.find(&file.name).expect("the file exists");
        disk.inodes[inode].bad_sectors.iter().any(|it| !it.is_empty())
    }

    fn for_each_disk(&self, mut work: impl FnMut(&mut Disk)) {
        for place in &mut self.state().places {
            if let Place::Disk(disk) = place {
                work(disk);
            }
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock()
    }
}
