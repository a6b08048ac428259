//! Which folder gets a rebuilt shard.

use std::fs;

use smalld_store::{Options, ShardSet};

use crate::support::{Fixture, at, names, options, small_d};

#[test]
fn a_shard_is_rebuilt_where_a_stray_has_its_name() {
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
    let set = Fixture::new(small_d(4, 2, 5), 1000, None);
    let other = tempfile::tempdir().unwrap();
    for path in set.paths.iter().skip(1).step_by(2) {
        fs::rename(path, other.path().join(path.file_name().unwrap())).unwrap();
    }
    fs::remove_file(&set.paths[0]).unwrap();
    for shard in [2, 4] {
        fs::copy(&set.paths[shard], set.paths[shard].with_extension("copy")).unwrap();
    }

    let found = ShardSet::open(&at(&[&set.folder, &other]), None).unwrap();
    found.repair(&Options::default()).unwrap();
    assert!(fs::read(&set.paths[0]).unwrap() == set.originals[0]);
}

#[test]
fn a_folder_with_anothers_blank_file_is_no_new_disk() {
    let set = Fixture::new(small_d(4, 2, 5), 1000, None);
    let second = tempfile::tempdir().unwrap();
    for path in set.paths.iter().skip(1).step_by(2) {
        fs::rename(path, second.path().join(path.file_name().unwrap())).unwrap();
    }
    fs::remove_file(&set.paths[0]).unwrap();
    let theirs = tempfile::tempdir().unwrap();
    fs::write(theirs.path().join("other.00.smalld"), [0; 500]).unwrap();

    let found = ShardSet::open(&at(&[&set.folder, &second, &theirs]), None).unwrap();
    found.repair(&Options::default()).unwrap();
    assert_eq!(names(theirs.path()), ["other.00.smalld"]);
    assert!(fs::read(&set.paths[0]).unwrap() == set.originals[0]);
}
