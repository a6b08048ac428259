//! Bytes that were wrong before their checksum was computed, as a fault in memory leaves them.

use std::{fs, ops::Range};

use smalld::{Family, Params};
use smalld_store::{Error, Health, Options, Salvaged};

use crate::support::{Fixture, HEADER_LEN, block_checksum, options, small_d};

/// A block with its checksum.
const STORED_BLOCK: usize = 4096 + 8;

/// Two stripes whose sub-chunks are three whole blocks. The content ends just short of the second.
fn fixture(params: Params) -> Fixture {
    let stripe = params.data_shards() * params.sub_chunks() * 3 * 4096;
    Fixture::new(params, 2 * stripe - 1, Some(stripe as u64))
}

fn codes() -> [Params; 4] {
    let clay = Params::new(Family::Clay, 4, 4, 5).unwrap();
    [small_d(10, 4, 10), small_d(4, 4, 5), clay, Params::folded(10, 4, 13, 4).unwrap()]
}

/// Changes byte `at` of a block, counted through the file, and renews its checksum.
fn forge_byte(file: &mut [u8], block: usize, at: usize) {
    let offset = HEADER_LEN + block * STORED_BLOCK;
    file[offset + at] ^= 1;
    let checksum = block_checksum(file, offset, 4096);
    file[offset + 4096..][..8].copy_from_slice(&checksum);
}

pub fn forge(fixture: &Fixture, shard: usize, block: usize) {
    fixture.edit(shard, |file| forge_byte(file, block, shard));
}

fn rot(fixture: &Fixture, shard: usize, block: usize) {
    fixture.edit(shard, |file| file[HEADER_LEN + block * STORED_BLOCK] ^= 1);
}

fn blamed(fixture: &Fixture) -> Vec<usize> {
    fixture.verify().traffic.damage.iter().map(|it| it.shard).collect()
}

/// Checks that just these shards are blamed, that the content is there, and that a scrub repairs all.
#[track_caller]
fn assert_found(fixture: &Fixture, shards: &[usize]) {
    let params = fixture.description.params();
    assert_eq!(fixture.verify().health, Health::Repairable, "{params}");
    assert_eq!(blamed(fixture), shards, "{params}");
    let mut content = Vec::new();
    fixture.set().decode(&mut content, &options(|it| it.verify_first = true)).unwrap();
    assert!(content == fixture.content, "{params}");
    fixture.repair(true).unwrap();
    fixture.assert_pristine();
}

#[test]
fn a_plain_decode_fails_and_a_plain_repair_sees_nothing() {
    let fixture = fixture(small_d(4, 2, 5));
    forge(&fixture, 1, 0);
    assert!(matches!(fixture.decode(), Err(Error::Digest)));
    assert!(fixture.repair(false).unwrap().written.is_empty());
    assert_found(&fixture, &[1]);
}

#[test]
fn of_two_copies_that_differ_the_digest_picks_the_right_one() {
    for wrong_name in ["a", "z"] {
        let fixture = fixture(small_d(4, 2, 5));
        let mut wrong = fixture.originals[1].clone();
        forge_byte(&mut wrong, 0, 0);
        let copy = fixture.folder.path().join(wrong_name);
        fs::write(&copy, wrong).unwrap();
        fixture.delete([0, 5]);
        assert_found(&fixture, &[1]);
        assert!(fs::read(copy).unwrap() == fixture.originals[1]);
    }
}

#[test]
fn in_padding_that_stands_in_for_missing_shards() {
    // Only shard 0 has content, and each shard is one block of one byte.
    let fixture = Fixture::new(small_d(3, 2, 3), 1, None);
    fixture.edit(2, |file| {
        file[HEADER_LEN] ^= 1;
        let checksum = block_checksum(file, HEADER_LEN, 1);
        file[HEADER_LEN + 1..][..8].copy_from_slice(&checksum);
    });
    fixture.delete([0, 1, 3]);
    assert_found(&fixture, &[2]);
}

#[test]
fn beside_missing_shards() {
    for params in codes() {
        let fixture = fixture(params);
        let last = params.total_shards() - 1;
        // With three missing, only the digest can tell.
        for missing in [&[][..], &[0], &[0, last - 1], &[0, 2, 3]] {
            for wrong in [1, last] {
                fixture.delete(missing.iter().copied());
                forge(&fixture, wrong, 1);
                assert_found(&fixture, &[wrong]);
            }
        }
    }
}

#[test]
fn beside_rot_in_every_shard() {
    for params in codes() {
        let fixture = fixture(params);
        let all: Vec<_> = (0..params.total_shards()).collect();
        // The corrupt block shares its column with two bad ones, and its shard has a bad one too.
        forge(&fixture, 1, 0);
        for &shard in &all {
            let block = match shard {
                0 | 2 => 0,
                1 | 3..=5 => 1,
                6..=9 => 2,
                _ => 3 * params.sub_chunks(),
            };
            rot(&fixture, shard, block);
        }
        assert_found(&fixture, &all);
    }
}

#[test]
fn two_in_one_column_and_more_in_others() {
    for params in codes() {
        let fixture = fixture(params);
        for (shard, block) in [(0, 0), (3, 0), (1, 1), (7, 1), (5, 2)] {
            forge(&fixture, shard, block);
        }
        assert_found(&fixture, &[0, 1, 3, 5, 7]);
    }
}

#[test]
fn the_digest_clears_the_data_if_all_parity_is_corrupt() {
    let fixture = fixture(small_d(4, 2, 5));
    forge(&fixture, 4, 0);
    forge(&fixture, 5, 0);
    assert_found(&fixture, &[4, 5]);
}

#[test]
fn corrupt_padding_is_not_blamed_on_the_parity() {
    let fixture = fixture(small_d(4, 2, 4));
    fixture.delete([5]);
    fixture.edit(3, |file| forge_byte(file, 5, 4095));
    assert_found(&fixture, &[3]);
}

#[test]
fn of_two_copies_only_the_corrupt_one_is_blamed() {
    let fixture = fixture(small_d(4, 2, 5));
    for name in ["a copy", "the copy"] {
        let path = fixture.folder.path().join(name);
        let mut copy = fixture.originals[2].clone();
        forge_byte(&mut copy, 0, 0);
        fs::write(&path, copy).unwrap();
        assert_eq!(fixture.verify().traffic.damage[0].location.as_path(), Some(&*path));
        assert_found(&fixture, &[2]);
        fs::remove_file(path).unwrap();
    }
}

#[test]
fn too_many_are_blamed_on_no_one_and_nothing_is_replaced() {
    let fixture = fixture(small_d(4, 2, 5));
    forge(&fixture, 0, 0);
    forge(&fixture, 1, 0);
    let verified = fixture.verify();
    assert_eq!((verified.health, verified.digest_matches), (Health::Unrecoverable, Some(false)));
    assert!(blamed(&fixture).is_empty());
    assert!(matches!(fixture.repair(true), Err(Error::Digest)));
}

/// The bytes of `range`, from a decode that checks the parity first.
fn scrubbed_range(fixture: &Fixture, range: Range<u64>) -> Result<Vec<u8>, Error> {
    let mut piece = Vec::new();
    let scrub = options(|it| it.verify_first = true);
    fixture.set().decode_range(range, &mut piece, &scrub).map(|_| piece)
}

/// Salvages the whole content, and checks every byte that is not reported as lost or suspect.
#[track_caller]
fn salvage(fixture: &Fixture) -> Salvaged {
    let mut content = Vec::new();
    let whole = 0..fixture.content.len() as u64;
    let salvaged = fixture.set().salvage(whole, &mut content, &Options::default()).unwrap();
    for reported in salvaged.lost_bytes.iter().chain(&salvaged.suspect_bytes) {
        let reported = reported.start as usize..reported.end as usize;
        content[reported.clone()].copy_from_slice(&fixture.content[reported]);
    }
    assert!(content == fixture.content);
    salvaged
}

#[test]
fn beside_bytes_that_are_lost() {
    for params in codes() {
        let in_same_stripe = 0;
        let in_next_stripe = 3 * params.sub_chunks();
        for lost_block in [in_same_stripe, in_next_stripe] {
            let fixture = fixture(params);
            forge(&fixture, 0, 1);
            // With one bad block in each shard, the other sub-chunks could still determine them.
            for sub_chunk in 0..params.sub_chunks() {
                for shard in 0..params.total_shards() {
                    rot(&fixture, shard, lost_block + 3 * sub_chunk);
                }
            }

            assert!(scrubbed_range(&fixture, 4096..8192).unwrap() == fixture.content[4096..8192]);
            let salvaged = salvage(&fixture);
            assert!(!salvaged.lost_bytes.is_empty(), "{params}");
            assert_eq!(salvaged.suspect_bytes, [], "{params}");
        }
    }
}

#[test]
fn bytes_in_dispute_are_reported_if_a_loss_rules_out_the_digest() {
    let fixture = fixture(small_d(4, 2, 4));
    forge(&fixture, 0, 1);
    fixture.delete([5]);
    (0..5).for_each(|shard| rot(&fixture, shard, 0));

    let disputed = scrubbed_range(&fixture, 4096..5000);
    assert!(matches!(disputed, Err(Error::Inconsistent { bytes, .. }) if bytes == (4096..5000)));
    assert!(scrubbed_range(&fixture, 8192..9000).unwrap() == fixture.content[8192..9000]);

    let second_blocks = [4096..8192, 16_384..20_480, 28_672..32_768, 40_960..45_056];
    assert_eq!(salvage(&fixture).suspect_bytes, second_blocks);
    assert_eq!(fixture.verify().suspect_bytes, second_blocks);
}
