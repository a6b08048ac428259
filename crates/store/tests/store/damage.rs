//! Damage is reported, worked around and repaired.

use std::{fs, ops::Range, os::unix::fs::PermissionsExt};

use smalld_store::{Error, Flaw, Health};

use crate::support::{Fixture, HEADER_LEN, names, small_d};

/// Each damaged shard with its stripes, as pairs of first and last.
fn damage(fixture: &Fixture) -> Vec<(usize, Vec<(u64, u64)>)> {
    let pairs = |stripes: &[Range<u64>]| stripes.iter().map(|it| (it.start, it.end - 1)).collect();
    fixture.verify().traffic.damage.iter().map(|it| (it.shard, pairs(&it.stripes))).collect()
}

#[test]
fn a_shard_that_is_empty_short_long_or_zeroed_at_an_end() {
    let fixture = Fixture::small();
    let len = fixture.originals[2].len();
    let check = |change: &dyn Fn(&mut Vec<u8>), flaws: &[Flaw], stripes: &[(u64, u64)]| {
        fixture.edit(2, change);
        assert_eq!(fixture.set().files()[2].flaws(), flaws);
        assert_eq!(damage(&fixture).first().map_or(&[][..], |it| &it.1), stripes);
        fixture.assert_heals(false);
    };
    check(&|bytes| bytes.clear(), &[Flaw::Short(len as u64)], &[(0, 7)]);
    check(&|bytes| bytes.truncate(len - 1), &[Flaw::Short(1)], &[]);
    check(&|bytes| bytes.extend([7; 1000]), &[Flaw::Long(1000)], &[]);
    check(&|bytes| bytes[..4096].fill(0), &[Flaw::Header], &[(0, 0)]);
    check(&|bytes| bytes[len - 4096..].fill(0), &[Flaw::Trailer], &[(7, 7)]);
    check(&|bytes| bytes.fill(0), &[Flaw::Header, Flaw::Trailer], &[(0, 7)]);
    check(
        &|bytes| bytes[..HEADER_LEN].copy_from_slice(&fixture.originals[4][..HEADER_LEN]),
        &[Flaw::Header],
        &[],
    );
}

#[test]
fn a_shard_cut_anywhere() {
    let fixture = Fixture::new(small_d(2, 2, 3), 100, Some(40));
    for len in 0..fixture.originals[0].len() {
        fixture.edit(0, |bytes| bytes.truncate(len));
        fixture.assert_heals(false);
    }
}

#[test]
fn every_byte_of_a_shard_is_checked() {
    let fixture = Fixture::new(small_d(2, 2, 3), 100, Some(40));
    for at in 0..fixture.originals[3].len() {
        fixture.edit(3, |bytes| bytes[at] ^= 0x10);
        fixture.assert_heals(true);
    }
}

#[test]
fn the_good_blocks_of_bad_files_are_used() {
    // Four files of six are bad, but no stripe has more than two losses.
    let fixture = Fixture::small();
    fixture.delete([5]);
    fixture.edit(0, |bytes| bytes.truncate(fixture.offset(6) + 9));
    fixture.edit(1, |bytes| bytes[..fixture.offset(2)].fill(0));
    fixture.edit(2, |bytes| {
        bytes[..HEADER_LEN].fill(0);
        bytes.push(0);
    });
    fixture.assert_heals(false);
}

#[test]
fn every_shard_damaged_in_a_different_stripe() {
    let fixture = Fixture::new(small_d(10, 4, 13), 14 * 25_600, Some(25_600));
    (0..14).for_each(|shard| fixture.corrupt(shard, shard));
    let expected: Vec<_> =
        (0..14).map(|shard| (shard, vec![(shard as u64, shard as u64)])).collect();
    assert_eq!(damage(&fixture), expected);
    assert!(fixture.repair(false).unwrap().written.is_empty());
    fixture.assert_heals(true);
}

#[test]
fn a_valid_block_in_the_wrong_place() {
    let (fixture, other_set) = (Fixture::small(), Fixture::small());
    let (start, sub_chunk) = (fixture.offset(1), 5016);
    let sources = [
        &fixture.originals[0][start + sub_chunk..],
        &fixture.originals[0][fixture.offset(2)..],
        &fixture.originals[1][start..],
        // The same content, so only the checksums differ.
        &other_set.originals[0][start..],
    ];
    for source in sources {
        fixture.edit(0, |bytes| bytes[start..][..sub_chunk].copy_from_slice(&source[..sub_chunk]));
        assert_eq!(damage(&fixture), [(0, vec![(1, 1)])]);
        fixture.assert_heals(true);
    }
}

#[test]
fn too_many_losses_in_one_stripe() {
    let fixture = Fixture::small();
    fixture.delete([0]);
    [2, 5].into_iter().for_each(|shard| fixture.ruin(shard, 3));
    let verified = fixture.verify();
    assert_eq!(
        (verified.health, verified.lost_stripes.first()),
        (Health::Unrecoverable, Some(&(3..4)))
    );

    let before = names(fixture.folder.path());
    for result in [
        fixture.decode().map(drop),
        fixture.repair(false).map(drop),
        fixture.repair(true).map(drop),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(
            message.starts_with("stripe 3 ")
                && message.ends_with("(missing: [0], damaged: [2, 5])"),
            "{message}"
        );
    }
    assert_eq!(names(fixture.folder.path()), before);
}

#[test]
fn short_files_are_noticed_before_any_output() {
    let fixture = Fixture::small();
    (0..3).for_each(|shard| fixture.edit(shard, |bytes| bytes.truncate(fixture.offset(5 + shard))));
    let mut output = Vec::new();
    let error = fixture.set().decode(&mut output, &Default::default()).unwrap_err();
    assert!(matches!(error, Error::Lost { stripe: 7, .. }) && output.is_empty(), "{error}");
}

#[test]
fn mending_keeps_a_symbolic_link() {
    let (fixture, elsewhere) = (Fixture::small(), tempfile::tempdir().unwrap());
    let target = elsewhere.path().join("real");
    fs::rename(&fixture.paths[3], &target).unwrap();
    std::os::unix::fs::symlink(&target, &fixture.paths[3]).unwrap();
    fixture.corrupt(3, 0);
    fixture.assert_heals(true);
    assert!(fixture.paths[3].is_symlink());
}

#[test]
fn repaired_files_get_the_permissions_of_their_set() {
    let fixture = Fixture::small();
    fixture
        .paths
        .iter()
        .for_each(|path| fs::set_permissions(path, fs::Permissions::from_mode(0o660)).unwrap());
    fixture.delete([0]);
    fixture.corrupt(1, 0);
    fixture.assert_heals(true);
    assert!(
        fixture
            .paths
            .iter()
            .all(|path| fs::metadata(path).unwrap().permissions().mode() & 0o777 == 0o660)
    );
}
