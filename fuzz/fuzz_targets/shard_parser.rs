//! An arbitrary shard file among those of a stored set, through everything that reads shards.
//!
//! The fixtures are its seeds. Most inputs get right header checksums, so that their fields count.

#![no_main]

use std::{fs, io, path::Path, sync::LazyLock};

use smalld_store::{Options, ShardSet};
use twox_hash::XxHash3_64;

const HEADER_LEN: usize = 88;
const SHARD: usize = 14;

static FIXTURES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let children =
        |folder: &Path| Vec::from_iter(fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()));
    let versions =
        children(concat!(env!("CARGO_MANIFEST_DIR"), "/../crates/store/tests/fixtures").as_ref());
    let sets = versions.iter().filter(|it| it.is_dir()).flat_map(|it| children(it));
    sets.flat_map(|it| children(&it)).map(|file| fs::read(file).unwrap()).collect()
});

/// Gives both ends of `file` this `header` with the file's own index, and a right checksum.
fn describe(file: &mut [u8], header: &[u8]) {
    let mut header = header[..HEADER_LEN - 8].to_vec();
    header[SHARD] = file[SHARD];
    header.extend(XxHash3_64::oneshot(&header).to_le_bytes());
    let trailer = file.len() - HEADER_LEN;
    [0, trailer].into_iter().for_each(|at| file[at..][..HEADER_LEN].copy_from_slice(&header));
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    smalld::set_threads(1).unwrap();
    let is_sibling = |file: &&Vec<u8>| file.get(16..32) == input.get(16..32);
    let siblings = FIXTURES.iter().filter(is_sibling).filter(|file| file[SHARD] != input[SHARD]);
    let mut files: Vec<_> = [input.to_vec()].into_iter().chain(siblings.cloned()).collect();
    // The checksum that the input came with chooses who tells its story: all, it alone, or none.
    if let Some(choice) = input.get(HEADER_LEN - 1) {
        let tellers = [files.len(), files.len(), 1, 0][usize::from(choice % 4)];
        files[..tellers].iter_mut().for_each(|file| describe(file, input));
    }
    let folder = smalld_fuzz::folder();
    for (index, file) in files.iter().enumerate() {
        fs::write(folder.path().join(format!("x.{index:02}.smalld")), file).unwrap();
    }

    let mut options = Options::default();
    options.memory = 64 << 20;
    for set in ShardSet::find_all(&[folder.path().into()]).unwrap_or_default() {
        assert!(!set.to_string().contains(char::is_control));
        let (description, mut content) = (*set.description(), Vec::new());
        // Reading takes far longer than parsing, and larger codes only add compile time.
        if !smalld_fuzz::one_in(32, &input) || description.params().sub_chunks() > 256 {
            continue;
        }
        if set.decode(&mut content, &options).is_ok() {
            assert_eq!(blake3::hash(&content), description.digest());
        }
        let len = description.content_len();
        let _ = set.decode_range(len / 2..len, io::sink(), &options);
        let _ = (set.verify(&options), set.repair(&options));
    }
});
