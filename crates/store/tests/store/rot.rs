//! A bad block erases that block alone, and what is really lost is told to the byte.

use std::ops::Range;

use fastrand::Rng;
use smalld::{Family, Params};
use smalld_store::{Error, Health, Options, ShardSet};

use crate::support::{Fixture, HEADER_LEN, at, options, small_d};

/// Flips `count` random bits in the blocks of `shards`.
fn rot(fixture: &Fixture, shards: Range<usize>, count: usize) {
    let (mut rng, mut files) = (Rng::with_seed(count as u64), fixture.originals.clone());
    for _ in 0..count {
        let file = &mut files[rng.usize(shards.clone())];
        let at = rng.usize(HEADER_LEN..file.len() - HEADER_LEN);
        file[at] ^= 1 << rng.u8(..8);
    }
    shards.for_each(|shard| fixture.edit(shard, |bytes| bytes.clone_from(&files[shard])));
}

#[test]
fn scattered_damage_heals_in_every_family() {
    let codes = [
        small_d(10, 4, 13),
        small_d(10, 4, 10),
        Params::new(Family::Clay, 10, 4, 13).unwrap(),
        Params::folded(10, 4, 13, 4).unwrap(),
        Params::folded(10, 4, 13, 16).unwrap(),
    ];
    for params in codes {
        // A tenth of 200 MB, with half the bad blocks that such a set must survive, or more.
        let fixture = Fixture::new(params, 20_000_000, None);
        for (missing, count) in [(0, 250), (1, 100), (2, 30)] {
            fixture.delete(0..missing);
            rot(&fixture, missing..14, count);
            let mut piece = Vec::new();
            fixture
                .set()
                .decode_range(777_777..5_555_555, &mut piece, &Options::default())
                .unwrap();
            assert!(piece == fixture.content[777_777..5_555_555]);
            fixture.repair(false).unwrap();
            fixture.assert_heals(true);
        }
    }
}

#[test]
fn a_block_has_a_second_plane_to_fall_back_on() {
    // Five unknowns, in a plane of four checks.
    let fixture = Fixture::new(small_d(10, 4, 13), 256_000, None);
    (0..5).for_each(|shard| fixture.corrupt(shard, 0));
    fixture.assert_heals(true);
}

#[test]
fn copies_cover_each_other_block_by_block() {
    let fixture = Fixture::new(small_d(2, 1, 2), 20_000, None);
    let mut copy = fixture.originals[0].clone();
    copy[HEADER_LEN + 5000] ^= 1;
    std::fs::write(fixture.folder.path().join("file.09.smalld"), copy).unwrap();
    fixture.corrupt(0, 0);
    fixture.delete([2]);
    fixture.assert_heals(true);
}

#[test]
fn a_copy_under_another_name_is_found_when_it_is_needed() {
    let fixture = Fixture::small();
    std::fs::copy(&fixture.paths[0], fixture.folder.path().join("backup.00.smalld")).unwrap();
    (0..3).for_each(|shard| fixture.ruin(shard, 4));
    let set = ShardSet::open(&at(&[&fixture.folder]), Some("file".as_ref())).unwrap();
    assert_eq!(set.files().len(), 6, "other names are not opened at first");
    let mut content = Vec::new();
    set.decode(&mut content, &Options::default()).unwrap();
    assert!(content == fixture.content);
    assert_eq!(set.verify(&Options::default()).unwrap().health, Health::Repairable);
    set.repair(&options(|it| it.scrub = true)).unwrap();
    fixture.assert_pristine();
}

#[test]
fn padding_is_never_lost() {
    let fixture = Fixture::new(small_d(4, 2, 5), 9, None);
    fixture.delete([0, 2, 3, 4]);
    fixture.assert_heals(false);
}

/// Checks that `verify` and `salvage` agree, and that all but the lost bytes are right.
fn lost_bytes(fixture: &Fixture) -> Vec<(u64, u64)> {
    let (mut content, len) = (Vec::new(), fixture.content.len() as u64);
    let lost = fixture.set().salvage(0..len, &mut content, &Options::default()).unwrap().lost_bytes;
    let mut expected = fixture.content.clone();
    lost.iter().for_each(|it| expected[it.start as usize..it.end as usize].fill(0));
    assert!(content == expected);
    assert_eq!(fixture.verify().lost_bytes, lost);
    assert_eq!(matches!(fixture.decode(), Err(Error::Lost { .. })), !lost.is_empty());
    lost.iter().map(|it| (it.start, it.end)).collect()
}

#[test]
fn what_is_lost_is_listed_and_the_rest_salvaged() {
    let fixture = Fixture::new(small_d(4, 2, 4), 100_000, Some(40_000));
    assert_eq!(lost_bytes(&fixture), []);
    [0, 2, 5].into_iter().for_each(|shard| fixture.corrupt(shard, 1));
    assert_eq!(lost_bytes(&fixture), [(40_000, 44_096), (60_000, 64_096)]);
    fixture.delete([1, 4, 5]);
    let whole_shards = [(10_000, 20_000), (40_000, 44_096), (50_000, 64_096), (85_000, 90_000)];
    assert_eq!(lost_bytes(&fixture), whole_shards);
    [0, 2, 3]
        .into_iter()
        .for_each(|shard| fixture.edit(shard, |it| it.truncate(fixture.offset(1) - 1)));
    assert_eq!(lost_bytes(&fixture), [(8192, 20_000), (28_192, 30_000), (38_192, 100_000)]);

    let fixture = Fixture::new(small_d(10, 4, 13), 2_560_000, None);
    fixture.delete(0..4);
    fixture.corrupt(4, 0);
    let lost: u64 = lost_bytes(&fixture).iter().map(|it| it.1 - it.0).sum();
    assert!((1000..100_000).contains(&lost), "{lost}");
}

#[test]
fn what_an_avoided_shard_could_save_is_not_lost() {
    let fixture = Fixture::small();
    [0, 1].into_iter().for_each(|shard| fixture.ruin(shard, 0));
    let result = fixture.set().decode(Vec::new(), &options(|it| it.avoid = vec![5]));
    assert!(matches!(result, Err(Error::Argument { .. })), "{result:?}");
}
