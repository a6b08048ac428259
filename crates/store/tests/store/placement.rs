//! Which folder gets a rebuilt shard.

use std::fs;

use smalld_store::{Options, ShardSet};
use tempfile::TempDir;

use crate::support::{Fixture, at, names, options, small_d};

/// The odd shards are in the second folder.
fn in_two_folders_without_shard_0() -> (Fixture, TempDir) {
    let set = Fixture::new(small_d(4, 2, 5), 1000, None);
    let second = tempfile::tempdir().unwrap();
    for path in set.paths.iter().skip(1).step_by(2) {
        fs::rename(path, second.path().join(path.file_name().unwrap())).unwrap();
    }
    set.delete([0]);
    (set, second)
}

#[test]
fn a_shard_is_rebuilt_where_a_stale_file_has_its_name() {
    let [old, lost] = [1000, 999].map(|len| Fixture::new(small_d(4, 2, 5), len, None));
    fs::write(&old.paths[0], &lost.originals[0]).unwrap();
    let emptier = tempfile::tempdir().unwrap();
    fs::rename(&old.paths[1], emptier.path().join("file.01.smalld")).unwrap();

    let open = || ShardSet::open(&at(&[&old.folder, &emptier]), None).unwrap();
    open().repair(&options(|it| it.force = true)).unwrap();
    assert!(fs::read(&old.paths[0]).unwrap() == old.originals[0]);
    assert!(open().skipped().is_empty());
}

#[test]
fn a_second_copy_does_not_push_a_shard_out_of_its_folder() {
    let (set, other) = in_two_folders_without_shard_0();
    for shard in [2, 4] {
        fs::copy(&set.paths[shard], set.paths[shard].with_extension("copy")).unwrap();
    }

    let found = ShardSet::open(&at(&[&set.folder, &other]), None).unwrap();
    found.repair(&Options::default()).unwrap();
    assert!(fs::read(&set.paths[0]).unwrap() == set.originals[0]);
}

#[test]
fn a_folder_with_an_unreadable_shard_is_no_new_disk() {
    let (set, second) = in_two_folders_without_shard_0();
    let theirs = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink("unmounted", theirs.path().join("other.00.smalld")).unwrap();

    let found = ShardSet::open(&at(&[&set.folder, &second, &theirs]), None).unwrap();
    found.repair(&Options::default()).unwrap();
    assert_eq!(names(theirs.path()), ["other.00.smalld"]);
    assert!(fs::read(&set.paths[0]).unwrap() == set.originals[0]);
}
