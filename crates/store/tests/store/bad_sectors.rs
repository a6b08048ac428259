//! A disk that fails to read parts of a shard.

use std::{
    ffi::OsStr,
    fs::{self, File},
    io,
    ops::Range,
    os::unix::fs::{FileExt, MetadataExt},
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
};

use rustix::io::Errno;
use smalld_store::{
    Flaw, Health, Location, Options, ShardSet, Sink, Source, Staging, Stat, Storage,
};

use crate::support::{Fixture, HEADER_LEN, at, options, small_d};

/// A read-only view of real files.
#[derive(Clone, Default)]
struct BadDisk {
    sectors: Vec<Range<u64>>,
    failed_reads: Arc<AtomicUsize>,
    /// From then on, every call fails.
    is_dead: Arc<AtomicBool>,
}

struct BadFile(File, BadDisk);

impl BadDisk {
    fn new(sectors: impl IntoIterator<Item = Range<usize>>) -> Self {
        let sectors = sectors.into_iter().map(|it| it.start as u64..it.end as u64).collect();
        Self { sectors, ..Self::default() }
    }

    /// The set, with shard 0 on this disk.
    fn open_set(&self, fixture: &Fixture) -> ShardSet {
        let mut locations = at(&fixture.paths);
        locations[0] = Location::in_storage(Arc::new(self.clone()), fixture.paths[0].clone());
        locations.retain(|it| it.as_path().unwrap().exists());
        ShardSet::open(&locations, None).unwrap()
    }

    #[track_caller]
    fn assert_decodes(&self, fixture: &Fixture) -> smalld_store::Traffic {
        let mut content = Vec::new();
        let traffic = self.open_set(fixture).decode(&mut content, &Options::default()).unwrap();
        assert!(content == fixture.content);
        traffic
    }
}

fn read_only<T>() -> io::Result<T> {
    Err(Errno::ROFS.into())
}

impl Storage for BadDisk {
    fn is_folder(&self, path: &Path) -> bool {
        path.is_dir()
    }

    fn exists(&self, path: &Path) -> io::Result<bool> {
        Ok(path.exists())
    }

    fn stat(&self, path: &Path) -> io::Result<Option<Stat>> {
        if self.is_dead.load(Relaxed) {
            return Err(Errno::IO.into());
        }
        let file = path.metadata()?;
        Ok(file.is_file().then(|| Stat { len: file.len(), version: (file.dev(), file.ino()) }))
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<(PathBuf, Option<Stat>)>> {
        fs::read_dir(folder)?.map(|entry| Ok((entry?.path(), None))).collect()
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn Source>> {
        Ok(Box::new(BadFile(File::open(path)?, self.clone())))
    }

    fn create(&self, _: &Path, _: &Path, _: &Staging<'_>) -> io::Result<Box<dyn Sink>> {
        read_only()
    }

    fn rename(&self, _: &Path, _: &Path, _: bool) -> io::Result<()> {
        read_only()
    }

    fn remove(&self, _: &Path) -> io::Result<()> {
        read_only()
    }

    fn create_folder(&self, _: &Path, _: &OsStr) -> io::Result<()> {
        read_only()
    }
}

impl FileExt for BadFile {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let Self(file, disk) = self;
        let end = offset + buffer.len() as u64;
        let touches_bad_sector = disk.sectors.iter().any(|it| it.start < end && offset < it.end);
        if touches_bad_sector || disk.is_dead.load(Relaxed) {
            disk.failed_reads.fetch_add(1, Relaxed);
            return Err(Errno::IO.into());
        }
        file.read_at(buffer, offset)
    }

    fn write_at(&self, _: &[u8], _: u64) -> io::Result<usize> {
        read_only()
    }
}

/// 4+2 Reed-Solomon, in 4 stripes of 100 blocks to a shard.
fn fixture() -> Fixture {
    Fixture::new(small_d(4, 2, 4), 16 * 100 * 4096, Some(4 * 100 * 4096))
}

#[test]
fn a_bad_sector_costs_one_block() {
    let fixture = fixture();
    let traffic = BadDisk::new(Some(9000..9001)).assert_decodes(&fixture);
    // One block of a parity shard takes its place.
    assert_eq!(traffic.bytes, (16 * 100 - 1 + 1) * 4104);
    assert_eq!((traffic.damage.len(), traffic.damage[0].stripes.first()), (1, Some(&(0..1))));
}

#[test]
fn a_damaged_file_that_cannot_be_replaced_is_named() {
    let fixture = fixture();
    fixture.edit(0, |bytes| bytes[0] ^= 1);
    let elsewhere = tempfile::tempdir().unwrap();
    let options = options(|it| it.destination = Some(elsewhere.path().into()));
    let repaired = BadDisk::default().open_set(&fixture).repair(&options).unwrap();

    let rebuilt = fs::read(elsewhere.path().join("file.00.smalld")).unwrap();
    assert!(rebuilt == fixture.originals[0]);
    let [left] = repaired.found.skipped() else { panic!("{:?}", repaired.found.skipped()) };
    assert_eq!(left.location.as_path(), Some(&*fixture.paths[0]));
}

#[test]
fn unreadable_ends_cost_what_zeroed_ends_do() {
    let fixture = fixture();
    let len = fixture.originals[0].len();
    let disk = BadDisk::new([0..512, len - 512..len]);
    // The middle of shard 0 is needed.
    fixture.delete([5]);
    fixture.corrupt(1, 2);

    let set = disk.open_set(&fixture);
    assert_eq!(set.files()[0].flaws(), [Flaw::Header, Flaw::Trailer]);
    disk.assert_decodes(&fixture);
    assert_eq!(set.verify(&Options::default()).unwrap().health, Health::Repairable);
    let new = tempfile::tempdir().unwrap();
    set.recode("new".as_ref(), &at(&[&new]), small_d(2, 1, 2), &Options::default()).unwrap();
    set.repair(&options(|it| it.destination = Some(new.path().into()))).unwrap();
    for shard in [0, 5] {
        let rebuilt = fs::read(new.path().join(format!("file.0{shard}.smalld"))).unwrap();
        assert!(rebuilt == fixture.originals[shard]);
    }
}

#[test]
fn a_file_whose_reads_keep_failing_is_left_alone_while_there_are_spares() {
    let fixture = fixture();
    let disk = BadDisk::new(Some(HEADER_LEN..fixture.offset(3)));
    let failed_reads = || disk.failed_reads.swap(0, Relaxed);
    let traffic = disk.assert_decodes(&fixture);
    assert!(failed_reads() < 20 && traffic.outages.is_empty());
    assert!(traffic.damage[0].cause.contains("keep failing"), "{traffic:?}");

    let verified = disk.open_set(&fixture).verify(&Options::default()).unwrap();
    assert!(failed_reads() < 20 && verified.health == Health::Repairable);

    // Its last stripe is whole, and now there is no other.
    fixture.ruin(1, 3);
    fixture.ruin(4, 3);
    disk.assert_decodes(&fixture);
    let verified = disk.open_set(&fixture).verify(&Options::default()).unwrap();
    assert!(failed_reads() < 40 && verified.health == Health::Repairable);
}

#[test]
fn a_disk_that_dies_is_not_another_process() {
    let fixture = fixture();
    let disk = BadDisk::default();
    let new = tempfile::tempdir().unwrap();
    fixture.delete([5]);
    let set = disk.open_set(&fixture);
    disk.is_dead.store(true, Relaxed);
    set.recode("new".as_ref(), &at(&[&new]), small_d(2, 1, 2), &Options::default()).unwrap();
    set.clone().repair(&options(|it| it.destination = Some(new.path().into()))).unwrap();

    // Nor is it if the disk was not even needed.
    let avoiding = options(|it| it.avoid = vec![0]);
    set.recode("newer".as_ref(), &at(&[&new]), small_d(2, 1, 2), &avoiding).unwrap();
}
