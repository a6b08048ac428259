//! An encoded set to mistreat.

use std::{
    fs,
    path::{Path, PathBuf},
};

use smalld::{Family, Params};
use smalld_store::{Description, Error, Health, Location, Options, Repaired, ShardSet, Verified};
use tempfile::TempDir;
use twox_hash::XxHash3_64;

pub const HEADER_LEN: usize = 88;

pub fn small_d(data: usize, parity: usize, helpers: usize) -> Params {
    Params::new(Family::SmallD, data, parity, helpers).unwrap()
}

pub fn random_bytes(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(len as u64).fill(&mut bytes);
    bytes
}

pub fn at(paths: &[impl AsRef<Path>]) -> Vec<Location> {
    paths.iter().map(|path| path.as_ref().into()).collect()
}

pub fn paths(locations: &[Location]) -> Vec<PathBuf> {
    locations.iter().map(|location| location.as_path().unwrap().into()).collect()
}

pub fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

/// The names in a folder, hidden ones too, sorted.
pub fn names(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// The checksum of a block, as `docs/format.md` defines it.
pub fn block_checksum(file: &[u8], offset: usize, len: usize) -> [u8; 8] {
    let place = [&file[16..32], &file[14..15], &(offset as u64).to_le_bytes()].concat();
    XxHash3_64::oneshot_with_seed(XxHash3_64::oneshot(&place), &file[offset..][..len]).to_le_bytes()
}

pub struct Fixture {
    pub folder: TempDir,
    pub content: Vec<u8>,
    pub description: Description,
    pub paths: Vec<PathBuf>,
    pub originals: Vec<Vec<u8>>,
}

impl Fixture {
    /// `len` random bytes, called `file`.
    pub fn new(params: Params, len: usize, stripe_size: Option<u64>) -> Self {
        let (folder, content) = (TempDir::new().unwrap(), random_bytes(len));
        let options = options(|it| it.stripe_size = stripe_size);
        let encoded =
            smalld_store::encode(&content[..], "file".as_ref(), &at(&[&folder]), params, &options)
                .unwrap();
        let paths = paths(&encoded.files);
        let originals = paths.iter().map(|path| fs::read(path).unwrap()).collect();
        Self { folder, content, description: encoded.description, paths, originals }
    }

    /// 4+2 with 5 helpers, in 8 stripes whose sub-chunks are two blocks long.
    pub fn small() -> Self {
        Self::new(small_d(4, 2, 5), 8 * 32 * 5000 - 77, Some(32 * 5000))
    }

    pub fn set(&self) -> ShardSet {
        ShardSet::open(&at(&[&self.folder]), None).unwrap()
    }

    pub fn delete(&self, shards: impl IntoIterator<Item = usize>) {
        shards.into_iter().for_each(|shard| fs::remove_file(&self.paths[shard]).unwrap());
    }

    pub fn edit(&self, shard: usize, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = fs::read(&self.paths[shard]).unwrap();
        change(&mut bytes);
        fs::write(&self.paths[shard], bytes).unwrap();
    }

    /// Where `stripe` starts in every file.
    pub fn offset(&self, stripe: usize) -> usize {
        let params = self.description.params();
        let len =
            self.description.stripe_size() as usize / params.data_shards() / params.sub_chunks();
        HEADER_LEN + stripe * params.sub_chunks() * (len + 8 * len.div_ceil(4096))
    }

    /// Flips a bit in the first block of `stripe`, which the repair of shard 0 reads.
    pub fn corrupt(&self, shard: usize, stripe: usize) {
        self.edit(shard, |bytes| bytes[self.offset(stripe)] ^= 1);
    }

    /// Damages every block of `stripe`.
    pub fn ruin(&self, shard: usize, stripe: usize) {
        let end = self.offset(stripe + 1).min(self.originals[0].len() - HEADER_LEN);
        self.edit(shard, |bytes| bytes[self.offset(stripe)..end].fill(0));
    }

    pub fn decode(&self) -> Result<Vec<u8>, Error> {
        let mut content = Vec::new();
        self.set().decode(&mut content, &Options::default()).map(|_| content)
    }

    pub fn verify(&self) -> Verified {
        self.set().verify(&Options::default()).unwrap()
    }

    pub fn repair(&self, scrub: bool) -> Result<Repaired, Error> {
        self.set().repair(&options(|it| it.scrub = scrub))
    }

    #[track_caller]
    pub fn assert_pristine(&self) {
        for (path, original) in self.paths.iter().zip(&self.originals) {
            assert!(fs::read(path).unwrap() == *original, "{path:?} differs");
        }
        assert_eq!(self.verify().health, Health::Healthy);
    }

    /// Checks that the damage is seen, does not affect decoding, and is undone by a repair.
    #[track_caller]
    pub fn assert_heals(&self, scrub: bool) {
        assert_eq!(self.verify().health, Health::Repairable);
        assert!(self.decode().unwrap() == self.content);
        self.repair(scrub).unwrap();
        self.assert_pristine();
    }
}
