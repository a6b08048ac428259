//! Stored shards of each format version, and headers that lie.

use std::{fs, io, path::Path};

use smalld::{Code, Layout, Params, RecoveryOptions};
use smalld_store::{Error, ErrorKind, Health, Options, ShardSet};
use twox_hash::XxHash3_64;

use crate::support::{Fixture, HEADER_LEN, at, block_checksum, names, small_d};

/// Each folder in `fixtures` holds this many bytes of `content`. They are never regenerated.
const STORED: [(&str, usize); 7] = [
    ("v1/small-d", 35_000),
    ("v1/clay", 1000),
    ("v1/reed-solomon", 100),
    ("v1/empty", 0),
    ("v2/one-column", 20_000),
    ("v2/two-columns", 1000),
    ("v2/thirteen-parity", 100),
];

fn content(len: usize) -> Vec<u8> {
    (0..len).map(|at| (at * 7 + at / 251) as u8).collect()
}

fn stored(name: &str) -> Vec<(String, Vec<u8>)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name);
    names(&folder)
        .into_iter()
        .map(|name| (name.clone(), fs::read(folder.join(name)).unwrap()))
        .collect()
}

#[test]
fn every_version_decodes_and_is_rebuilt_byte_for_byte() {
    for (name, len) in STORED {
        let (folder, files, options) =
            (tempfile::tempdir().unwrap(), stored(name), Options::default());
        files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
        let open = || ShardSet::open(&at(&[&folder]), None).unwrap();
        assert_eq!(open().verify(&options).unwrap().health, Health::Healthy);
        for (name, bytes) in &files {
            fs::remove_file(folder.path().join(name)).unwrap();
            let mut decoded = Vec::new();
            open().decode(&mut decoded, &options).unwrap();
            assert!(decoded == content(len), "{name}");
            open().repair(&options).unwrap();
            assert!(fs::read(folder.path().join(name)).unwrap() == *bytes, "{name}");
        }
    }
}

/// A second reader, written from `docs/format.md` alone. Returns the shard's bytes by stripe.
fn read_by_the_specification(file: &[u8], sub_chunks: usize) -> Vec<Vec<u8>> {
    let number = |at: usize| u64::from_le_bytes(file[at..at + 8].try_into().unwrap());
    assert_eq!(file[..8], *b"\x89SMALLD\n");
    let height = usize::from(file[13] - file[11] + 1);
    match file[10] {
        3 => assert_eq!((&file[8..10], height.pow(file[15].into())), (&[2, 0][..], sub_chunks)),
        _ => assert_eq!((&file[8..10], file[15]), (&[1, 0][..], 0)),
    }
    assert_eq!(number(80), XxHash3_64::oneshot(&file[..80]));
    let (per_byte, mut left, mut offset) =
        (usize::from(file[11]) * sub_chunks, number(32) as usize, HEADER_LEN);
    let mut stripes = Vec::new();
    while left > 0 {
        let (len, mut shard) = (left.div_ceil(per_byte).min(number(40) as usize), Vec::new());
        for start in (0..sub_chunks).flat_map(|_| (0..len).step_by(4096)) {
            let block = (len - start).min(4096);
            assert_eq!(file[offset + block..][..8], block_checksum(file, offset, block));
            shard.extend(&file[offset..][..block]);
            offset += block + 8;
        }
        left = left.saturating_sub(per_byte * len);
        stripes.push(shard);
    }
    assert_eq!(file[offset..], file[..HEADER_LEN]);
    stripes
}

#[test]
fn old_and_new_files_follow_the_specification() {
    let (old, new) = (stored("v1/small-d").into_iter().map(|it| it.1).collect(), Fixture::small());
    let folded = Fixture::new(Params::folded(4, 2, 5, 4).unwrap(), 100_000, Some(70_000));
    for (files, sub_chunks, expected) in [
        (&old, 4, &content(35_000)),
        (&new.originals, 8, &new.content),
        (&folded.originals, 4, &folded.content),
    ] {
        let shards: Vec<_> =
            files.iter().map(|file| read_by_the_specification(file, sub_chunks)).collect();
        let data = &shards[..files[0][11].into()];
        let joined: Vec<u8> = (0..data[0].len())
            .flat_map(|at| data.iter().flat_map(move |it| it[at].clone()))
            .collect();
        let (start, padding) = joined.split_at(expected.len());
        assert!(start == *expected && padding.iter().all(|&byte| byte == 0));
        assert_eq!(files[0][48..80], *blake3::hash(expected).as_bytes());
    }
}

/// A set whose headers all have `bytes` at `at`, under a right checksum.
fn lying(at: usize, bytes: &[u8]) -> Fixture {
    let fixture = Fixture::new(small_d(4, 2, 5), 1000, None);
    for shard in 0..6 {
        fixture.edit(shard, |file| {
            file[at..][..bytes.len()].copy_from_slice(bytes);
            let checksum = XxHash3_64::oneshot(&file[..80]);
            file[80..HEADER_LEN].copy_from_slice(&checksum.to_le_bytes());
            let trailer = file.len() - HEADER_LEN;
            file.copy_within(..HEADER_LEN, trailer);
        });
    }
    fixture
}

#[test]
fn impossible_headers_are_refused_with_the_reason() {
    let cases: [(usize, &[u8], &str); 15] = [
        (12, &[13], "4+13 code of family 1 in format version 1"),
        (8, &[0, 0], "format version 0"),
        (8, &[2, 0], "family 1 in format version 2"),
        (10, &[3], "family 3 in format version 1"),
        (8, &[2, 0, 3], "not 1"),
        (8, &[2, 0, 3, 4, 2, 5, 0, 4], "not 16"),
        (8, &[2, 0, 3, 4, 2, 5, 0, 255], "power of 2"),
        (8, &[2, 0, 3, 4, 2, 0, 0, 1], "helpers, not 0"),
        (10, &[9], "family 9"),
        (11, &[200, 100], "200+100"),
        (14, &[6], "shard 6"),
        (15, &[1], "reserved"),
        (32, &[0xff; 8], "18446744073709551615 bytes"),
        (40, &[0xff; 8], "18446744073709551615 bytes"),
        (40, &[0; 8], "sub-chunks of 0 bytes"),
    ];
    for (offset, bytes, reason) in cases {
        let error = ShardSet::open(&at(&[&lying(offset, bytes).folder]), None).unwrap_err();
        assert!(
            matches!(error, Error::NoShards { .. }) && error.to_string().contains(reason),
            "{error}"
        );
    }
}

#[test]
fn a_later_format_is_not_lost_and_not_passed_over() {
    let newer = lying(8, &[3, 0]);
    let older = Fixture::new(small_d(2, 1, 2), 10, None);
    let both = at(&[&newer.folder, &older.folder]);
    for (locations, choice) in [(&both[..1], None), (&both, None), (&both, Some("file".as_ref()))] {
        let error = ShardSet::open(locations, choice).unwrap_err();
        assert!(matches!(error, Error::NewerFormat { version: 3, .. }), "{error}");
        assert!(error.kind() == ErrorKind::Io && error.to_string().contains("upgrade"), "{error}");
    }
    ShardSet::open(&both, Some(older.description.id().to_string().as_ref())).unwrap();
    assert_eq!(smalld_store::Inventory::take(&both).unwrap().newer_format.len(), 6);
}

#[test]
fn foreign_codes_are_refused_before_anything_is_written() {
    let fixture = Fixture::new(small_d(2, 1, 2), 10, None);
    let out = at(&[fixture.folder.path().join("new")]);
    let options = Options::default();
    for text in ["backblaze 12+4", "cauchy 6+3", "zfec 29+81", "clay-codes 7+13 d=16"] {
        let params = text.parse().unwrap();
        let encoded = smalld_store::encode(&b"x"[..], "x".as_ref(), &out, params, &options);
        let recoded = fixture.set().recode("x".as_ref(), &out, params, &options);
        for error in [encoded.unwrap_err(), recoded.unwrap_err()] {
            assert_eq!(error.kind(), ErrorKind::Usage);
            assert!(
                error.to_string().starts_with(&format!("{text} is for the libraries only")),
                "{error}"
            );
        }
    }
    assert!(!out[0].as_path().unwrap().exists());
}

#[test]
fn huge_claims_within_the_limits_cost_no_time_or_memory() {
    for sub_chunk_len in [1u64, 1 << 27] {
        let fixture =
            lying(32, &[(1u64 << 56).to_le_bytes(), sub_chunk_len.to_le_bytes()].concat());
        assert_eq!(fixture.verify().health, Health::Unrecoverable);
        assert_eq!(fixture.decode().unwrap_err().kind(), ErrorKind::Unrecoverable);
        assert_eq!(fixture.repair(true).unwrap_err().kind(), ErrorKind::Unrecoverable);
        assert!(fixture.set().decode_range(5..1 << 55, io::sink(), &Options::default()).is_err());
    }
}

#[test]
fn files_whose_sub_chunks_are_whole_blocks_are_a_layout_of_the_codec() {
    // Two full stripes with two blocks in a sub-chunk, and a padded one with one block.
    let params = small_d(4, 2, 5);
    let fixture = Fixture::new(params, 5 * 32 * 4096 - 31, Some(32 * 8192));
    let shard_len = 5 * 8 * 4096;
    let layout = Layout::new(&Code::builder(params).build().unwrap(), shard_len, 8192).unwrap();
    let layout = layout.with_header(HEADER_LEN as u64).unwrap().with_blocks(4096, 0, 8).unwrap();
    assert_eq!(layout.file_len(0).unwrap() + HEADER_LEN as u64, fixture.description.file_len());

    for lost in 0..6 {
        let others = Vec::from_iter((0..6).filter(|&shard| shard != lost));
        let wanted = [(lost, 0..shard_len)];
        let mut recovery = layout.recover(wanted, &others, &RecoveryOptions::default()).unwrap();
        for request in recovery.requests().unwrap() {
            let file = &fixture.originals[request.shard];
            let ranges = request.ranges.iter().map(|it| &file[it.start as usize..it.end as usize]);
            recovery.supply_ranges(request.shard, ranges, &[]).unwrap();
        }
        let healed = Vec::from_iter(recovery.take().unwrap().into_iter().flat_map(|it| it.bytes));
        let blocks = fixture.originals[lost][HEADER_LEN..].chunks_exact(4096 + 8);
        assert!(blocks.flat_map(|block| &block[..4096]).eq(&healed), "shard {lost}");
    }
}
