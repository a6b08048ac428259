//! What the simulator cannot show: the hidden files of releases, real locks, and runs that overlap.

use std::{
    fs,
    io::{self, Read},
    path::{Path, PathBuf},
    sync::{Arc, Once},
};

use smalld_store::{Encoded, Error, Health, Inventory, Options, ShardSet};
use twox_hash::XxHash3_64;

use crate::support::{Fixture, at, names, options, small_d};

fn encode(input: impl Read + Send, folder: &Path, force: bool) -> Result<Encoded, Error> {
    smalld_store::encode(
        input,
        "file".as_ref(),
        &at(&[folder]),
        small_d(4, 2, 5),
        &options(|it| it.force = force),
    )
}

fn pending(folder: &Path, shard: usize) -> PathBuf {
    folder.join(format!(".smalld-{:016x}-{shard}.pending", XxHash3_64::oneshot(b"file")))
}

/// Lays `new` into `folder` as a run would that was killed after `renamed` renames.
fn interrupt(new: &Fixture, folder: &Path, renamed: usize) {
    for (shard, (path, bytes)) in new.paths.iter().zip(&new.originals).enumerate() {
        let published = folder.join(path.file_name().unwrap());
        fs::write(if shard < renamed { published } else { pending(folder, shard) }, bytes).unwrap();
    }
}

/// Decodes from the visible files alone, as a shell's pattern would name them.
fn decode_visible(folder: &Path) -> Vec<u8> {
    let visible = names(folder).into_iter().filter(|name| !name.starts_with('.'));
    let (paths, mut content) =
        (visible.map(|name| folder.join(name)).collect::<Vec<_>>(), Vec::new());
    ShardSet::open(&at(&paths), None).unwrap().decode(&mut content, &Options::default()).unwrap();
    content
}

#[test]
fn what_a_release_has_left_is_finished_or_removed() {
    let new = Fixture::new(small_d(4, 2, 5), 1001, None);
    for renamed in 0..6 {
        let old = Fixture::new(small_d(2, 8, 3), 1000, None);
        let folder = old.folder.path();
        interrupt(&new, folder, renamed);
        fs::write(pending(folder, 9).with_extension("tmp"), "half a repair").unwrap();
        let expected = if renamed == 0 { &old } else { &new };
        assert!(decode_visible(folder) == expected.content);

        let before = names(folder);
        assert!(old.set().repair(&options(|it| it.avoid = vec![77])).is_err());
        assert_eq!(names(folder), before);

        old.repair(false).unwrap();
        assert!(old.decode().unwrap() == expected.content);
        assert_eq!(names(folder).len(), expected.paths.len());
    }
}

#[test]
fn the_remains_of_a_replaced_set_are_no_set_beside_a_third_of_the_name() {
    let [new, old, third] = [1001, 1000, 999].map(|len| Fixture::new(small_d(4, 2, 5), len, None));
    interrupt(&new, old.folder.path(), 1);
    let sets = Inventory::take(&at(&[&old.folder, &third.folder])).unwrap().sets;
    let mut lens: Vec<_> = sets.iter().map(|set| set.description().content_len()).collect();
    lens.sort_unstable();
    assert_eq!(lens, [999, 1001]);

    for set in sets {
        set.repair(&Options::default()).unwrap();
    }
    assert!(old.decode().unwrap() == new.content);
    third.assert_pristine();
}

#[test]
fn a_first_encode_can_be_run_again_without_force() {
    let new = Fixture::new(small_d(4, 2, 5), 1001, None);
    for renamed in 0..6 {
        let folder = tempfile::tempdir().unwrap();
        interrupt(&new, folder.path(), renamed);
        if renamed == 0 {
            assert!(matches!(ShardSet::open(&at(&[&folder]), None), Err(Error::NoShards { .. })));
        } else {
            assert!(matches!(
                encode(&b"other"[..], folder.path(), false),
                Err(Error::Exists { .. })
            ));
            assert!(decode_visible(folder.path()) == new.content);
        }
        encode(&new.content[..], folder.path(), false).unwrap();
        assert_eq!(names(folder.path()), names(new.folder.path()));
    }
}

#[test]
fn a_run_in_progress_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let running = fs::File::create(pending(folder.path(), 0)).unwrap();
    running.lock().unwrap();
    assert!(matches!(encode(io::empty(), folder.path(), true), Err(Error::Busy { .. })));
    assert_eq!(names(folder.path()).len(), 1);
    running.unlock().unwrap();
    encode(io::empty(), folder.path(), false).unwrap();
    assert_eq!(names(folder.path()).len(), 6);
}

#[test]
fn a_repair_of_a_healthy_set_leaves_a_run_in_progress_alone() {
    let fixture = Fixture::new(small_d(4, 2, 5), 1000, None);
    let running = fs::File::create(pending(fixture.folder.path(), 0)).unwrap();
    running.lock().unwrap();
    let repaired = fixture.repair(false).unwrap();
    assert!(repaired.found.skipped()[0].reason.contains("another process"));
    assert_eq!(names(fixture.folder.path()).len(), 7);
}

#[test]
fn a_retry_does_not_replace_an_unrelated_set() {
    let (new, other) =
        (Fixture::new(small_d(4, 2, 5), 1001, None), Fixture::new(small_d(4, 2, 5), 1000, None));
    let folder = tempfile::tempdir().unwrap();
    interrupt(&new, folder.path(), 2);
    let (both, params) = ([&folder, &other.folder], small_d(4, 2, 5));
    let result = smalld_store::encode(
        &new.content[..],
        "file".as_ref(),
        &at(&both),
        params,
        &Options::default(),
    );
    assert!(matches!(result, Err(Error::Exists { .. })));
    assert!(matches!(ShardSet::open(&at(&both), None), Err(Error::WhichSet { .. })));
    other.assert_pristine();
}

#[test]
fn pending_shards_committed_elsewhere_count_as_an_existing_set() {
    let (new, folder) = (Fixture::new(small_d(4, 2, 5), 1001, None), tempfile::tempdir().unwrap());
    interrupt(&new, folder.path(), 0);
    fs::remove_file(pending(folder.path(), 0)).unwrap();
    let error = ShardSet::open(&at(&[&folder]), None).unwrap_err();
    assert!(error.to_string().contains("may be newer"), "{error}");
    assert!(matches!(encode(&b"later"[..], folder.path(), false), Err(Error::Exists { .. })));
    encode(&b"later"[..], folder.path(), true).unwrap();
    assert_eq!(names(folder.path()), names(new.folder.path()));
}

#[test]
fn a_repair_does_not_write_over_a_set_that_has_replaced_its_own() {
    let old = Fixture::small();
    (0..6).for_each(|shard| old.corrupt(shard, shard));
    // The scrub reports progress once it has its files open.
    let (folder, once) = (old.folder.path().to_owned(), Once::new());
    let replace = move |_| once.call_once(|| drop(encode(&b"new"[..], &folder, true).unwrap()));
    let mut scrub = options(|it| it.scrub = true);
    scrub.progress = Some(Arc::new(replace));
    let result = old.set().repair(&scrub);
    assert!(matches!(result, Err(Error::Busy { .. })));
    assert_eq!(old.decode().unwrap(), b"new");
}

#[test]
fn a_repair_waits_for_no_listing_to_see_another_run_or_its_leftovers() {
    let fixture = Fixture::small();
    let hidden = |end| {
        fixture
            .folder
            .path()
            .join(format!(".smalld-{:016x}-{end}.tmp", XxHash3_64::oneshot(b"file")))
    };
    fixture.delete([0]);
    // Both come after the search.
    let set = Inventory::take(&at(&[&fixture.folder])).unwrap().sets.remove(0);
    let running = fs::File::create(hidden("lock")).unwrap();
    fs::write(hidden("part"), "").unwrap();
    running.lock().unwrap();
    assert!(matches!(set.clone().repair(&Options::default()), Err(Error::Busy { .. })));
    running.unlock().unwrap();
    set.repair(&Options::default()).unwrap();
    assert_eq!(names(fixture.folder.path()).len(), 6);
}

#[test]
fn finishing_the_renames_spares_a_set_of_the_same_name_beside_a_moved_shard() {
    let (new, other) =
        (Fixture::new(small_d(4, 2, 5), 1001, None), Fixture::new(small_d(4, 2, 5), 1000, None));
    fs::rename(&new.paths[3], pending(new.folder.path(), 3)).unwrap();
    let (moved, id) = (other.folder.path().join("spare"), new.description.id().to_string());
    fs::rename(&new.paths[5], &moved).unwrap();
    let set = ShardSet::open(&at(&[&new.folder, &other.folder]), Some(id.as_ref())).unwrap();
    set.repair(&Options::default()).unwrap();
    fs::rename(moved, &new.paths[5]).unwrap();
    [new, other].iter().for_each(Fixture::assert_pristine);
}

#[test]
fn a_commit_is_not_finished_over_a_set_that_came_after_the_search() {
    let (killed, folder) =
        (Fixture::new(small_d(2, 1, 2), 1001, None), tempfile::tempdir().unwrap());
    interrupt(&killed, folder.path(), 2);
    let found = ShardSet::open(&at(&[&folder]), None).unwrap();
    encode(&b"newer and wider"[..], folder.path(), true).unwrap();
    assert!(matches!(found.repair(&Options::default()), Err(Error::Busy { .. })));
    assert_eq!(names(folder.path()).len(), 6);
}

#[test]
fn a_set_that_was_replaced_after_the_search_is_not_called_lost() {
    let fixture = Fixture::new(small_d(4, 2, 5), 100_000, None);
    let set = fixture.set();
    encode(&fixture.content[..], fixture.folder.path(), true).unwrap();

    let plain = Options::default();
    let results = [
        set.verify(&plain).map(drop),
        set.decode(Vec::new(), &plain).map(drop),
        set.salvage(0..100_000, Vec::new(), &plain).map(drop),
        set.salvage(10..20, Vec::new(), &plain).map(drop),
        set.clone().repair(&options(|it| it.scrub = true)).map(drop),
        set.recode("copy".as_ref(), &at(&[&fixture.folder]), small_d(2, 1, 2), &plain).map(drop),
    ];
    for result in results {
        assert!(matches!(result, Err(Error::Busy { .. })), "{result:?}");
    }
}

#[test]
fn a_repair_beside_an_unmounted_disk_leaves_the_set_healable() {
    let old = Fixture::new(small_d(6, 3, 7), 1000, None);
    let new = Fixture::new(small_d(4, 2, 5), 1001, None);
    for renamed in [0, 1, 5] {
        let root = tempfile::tempdir().unwrap();
        let disks = ["a", "b", "c"].map(|name| root.path().join(name));
        let published = |shard: usize| disks[shard % 3].join(format!("file.{shard:02}.smalld"));
        disks.iter().for_each(|disk| fs::create_dir(disk).unwrap());
        for (shard, bytes) in old.originals.iter().enumerate() {
            fs::write(published(shard), bytes).unwrap();
        }
        for (shard, bytes) in new.originals.iter().enumerate() {
            let hidden = pending(&disks[shard % 3], shard);
            fs::write(if shard < renamed { published(shard) } else { hidden }, bytes).unwrap();
        }
        let open = || ShardSet::open(&at(&disks), None).unwrap();

        let unmounted = root.path().join("unmounted");
        fs::rename(&disks[1], &unmounted).unwrap();
        fs::create_dir(&disks[1]).unwrap();
        open().repair(&Options::default()).unwrap();
        fs::remove_dir_all(&disks[1]).unwrap();
        fs::rename(&unmounted, &disks[1]).unwrap();

        open().repair(&options(|it| it.force = true)).unwrap();
        let expected = if renamed == 0 { &old } else { &new };
        assert_eq!(*open().description(), expected.description);
        assert_eq!(open().verify(&Options::default()).unwrap().health, Health::Healthy);
        let files = disks.iter().flat_map(|disk| names(disk));
        assert_eq!(files.count(), expected.paths.len(), "{renamed} renames");
    }
}
