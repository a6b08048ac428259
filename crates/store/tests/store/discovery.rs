//! Shards are known by their content, and sets are never mixed.

use std::fs;

use smalld_store::{Error, ErrorKind, Health, Inventory, Options, ShardSet, printable};

use crate::support::{Fixture, at, names, options, paths, small_d};

#[test]
fn renamed_swapped_duplicated_and_in_any_order() {
    let fixture = Fixture::small();
    let place = |name: &str| fixture.folder.path().join(name);
    fixture.delete([0, 5]);
    fs::rename(&fixture.paths[1], place("anything")).unwrap();
    fs::rename(&fixture.paths[2], &fixture.paths[0]).unwrap();
    fs::copy(&fixture.paths[3], place("copy")).unwrap();
    // Each copy of shard 3 is needed where the other is damaged.
    fixture.corrupt(3, 0);
    let mut copy = fixture.originals[3].clone();
    copy[fixture.offset(1)] ^= 1;
    fs::write(place("copy"), copy).unwrap();

    let paths = ["copy", "file.04.smalld", "anything", "file.03.smalld", "copy", "file.00.smalld"]
        .map(place);
    let (set, mut content) = (ShardSet::open(&at(&paths), None).unwrap(), Vec::new());
    set.decode(&mut content, &Options::default()).unwrap();
    assert!(content == fixture.content);
    assert_eq!(set.files().iter().map(|file| file.shard()).collect::<Vec<_>>(), [1, 2, 3, 3, 4]);

    // Shard 0's name is taken by shard 2, which must survive even a forced repair.
    fixture.set().repair(&options(|it| (it.scrub, it.force) = (true, true))).unwrap();
    assert_eq!(fixture.verify().health, Health::Healthy);
    assert!(fs::read(&fixture.paths[0]).unwrap() == fixture.originals[2]);
    assert!(fs::read(place("file.06.smalld")).unwrap() == fixture.originals[0]);
}

#[test]
fn a_shard_of_an_older_version_is_skipped_and_only_replaced_by_force() {
    let (fixture, older) =
        (Fixture::small(), Fixture::new(small_d(4, 2, 5), 8 * 32 * 5000 - 78, Some(32 * 5000)));
    fs::copy(&older.paths[1], &fixture.paths[1]).unwrap();
    assert!(fixture.decode().unwrap() == fixture.content);
    assert_eq!(
        (fixture.set().missing(), fixture.set().skipped()[0].location.as_path().unwrap()),
        (vec![1], &*fixture.paths[1])
    );
    assert!(matches!(fixture.repair(false), Err(Error::Exists { .. })));
    fixture.set().repair(&options(|it| it.force = true)).unwrap();
    fixture.assert_pristine();

    (0..3).for_each(|shard| _ = fs::copy(&older.paths[shard], &fixture.paths[shard]).unwrap());
    assert!(matches!(ShardSet::open(&at(&[&fixture.folder]), None), Err(Error::WhichSet { .. })));
}

#[test]
fn unrelated_files_are_ignored() {
    let fixture = Fixture::small();
    let place = |name: &str| fixture.folder.path().join(name);
    fs::write(place("notes.txt"), "hello").unwrap();
    fs::write(place("other.00.smalld"), [0; 500]).unwrap();
    fs::create_dir(place("folder")).unwrap();
    std::os::unix::fs::symlink("nowhere", place("dangling")).unwrap();
    assert!(std::process::Command::new("mkfifo").arg(place("pipe")).status().unwrap().success());
    assert!(fixture.set().skipped().is_empty());
    fixture.assert_pristine();
}

#[test]
fn several_sets_need_a_choice() {
    let fixture = Fixture::small();
    let folder = [&fixture.folder];
    let other = smalld_store::encode(
        &b"x"[..],
        "other".as_ref(),
        &at(&folder),
        small_d(2, 1, 2),
        &Options::default(),
    )
    .unwrap();
    // Even a set beyond repair may be the one that is meant.
    paths(&other.files)[1..].iter().for_each(|path| fs::remove_file(path).unwrap());
    let message = ShardSet::open(&at(&folder), None).unwrap_err().to_string();
    assert!(message.contains("  file  ") && message.contains("1 of 3 shards"), "{message}");

    let chosen = |choice: &str| {
        ShardSet::open(&at(&folder), Some(choice.as_ref())).map(|it| *it.description())
    };
    assert_eq!(chosen("file").unwrap(), fixture.description);
    assert_eq!(chosen(&format!("{:.12}", other.description.id())).unwrap(), other.description);
    assert_eq!(chosen("neither").unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn nothing_to_find() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(ShardSet::open(&at(&[&folder]), None).unwrap_err().kind(), ErrorKind::Unrecoverable);
    assert_eq!(
        ShardSet::open(&at(&[folder.path().join("typo")]), None).unwrap_err().kind(),
        ErrorKind::Io
    );
}

#[test]
fn names_cannot_leave_the_folder_or_drive_the_terminal() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["", "../up", "/root", &"n".repeat(246)] {
        let result = smalld_store::encode(
            &b"x"[..],
            name.as_ref(),
            &at(&[&folder]),
            small_d(2, 1, 2),
            &Options::default(),
        );
        assert!(matches!(result, Err(Error::Argument { .. })), "{name}");
    }
    assert!(names(folder.path()).is_empty());
    assert_eq!(printable("é \x1b[2J\n\u{9b}\u{202e}"), "é \\u{1b}[2J\\n\\u{9b}\\u{202e}");
}

#[test]
fn a_whole_set_does_not_stand_in_for_a_lost_one_of_its_name() {
    let (lost, whole) =
        (Fixture::new(small_d(4, 2, 5), 1000, None), Fixture::new(small_d(4, 2, 5), 1001, None));
    lost.delete(0..3);
    assert!(matches!(
        ShardSet::open(&at(&[&lost.folder, &whole.folder]), None),
        Err(Error::WhichSet { .. })
    ));
}

#[test]
fn a_file_that_only_has_a_shards_name_is_not_replaced_if_it_may_be_anothers() {
    let (ours, theirs) = (Fixture::small(), Fixture::new(small_d(4, 2, 5), 1000, None));
    theirs.delete([0, 1]);
    theirs.edit(3, |bytes| {
        bytes[0] = 0;
        bytes.pop();
    });
    let (both, id) = ([&ours.folder, &theirs.folder], ours.description.id().to_string());
    let repaired =
        ShardSet::open(&at(&both), Some(id.as_ref())).unwrap().repair(&Options::default());
    assert!(repaired.unwrap().written.is_empty() && theirs.decode().unwrap() == theirs.content);

    let notes = theirs.folder.path().join("notes");
    fs::write(&notes, "keep").unwrap();
    ours.delete([2]);
    std::os::unix::fs::symlink(&notes, &ours.paths[2]).unwrap();
    assert!(matches!(ours.repair(false), Err(Error::Exists { .. })));
    ours.set().repair(&options(|it| it.force = true)).unwrap();
    ours.assert_pristine();
    assert_eq!(fs::read(notes).unwrap(), b"keep");
}

#[test]
fn upper_case_names_keep_their_set_its_name() {
    let fixture = Fixture::small();
    fixture.delete([3]);
    for name in names(fixture.folder.path()) {
        let place = |name: &str| fixture.folder.path().join(name);
        fs::rename(place(&name), place(&name.to_uppercase())).unwrap();
    }
    for choice in ["FILE", "file"] {
        let set = ShardSet::open(&at(&[&fixture.folder]), Some(choice.as_ref())).unwrap();
        assert_eq!(set.name(), "FILE");
    }
    fixture.repair(false).unwrap();
    assert_eq!(names(fixture.folder.path())[3], "FILE.03.smalld");
}

#[test]
fn a_word_is_an_id_only_from_eight_digits_on() {
    let fixture = Fixture::new(small_d(2, 1, 2), 10, None);
    let id = fixture.description.id().to_string();
    let open = |digits| ShardSet::open(&at(&[&fixture.folder]), Some(id[..digits].as_ref()));
    for digits in 0..8 {
        assert!(matches!(open(digits), Err(Error::WhichSet { .. })), "{digits}");
    }
    for digits in [8, 32] {
        assert_eq!(*open(digits).unwrap().description(), fixture.description);
    }
}

#[test]
fn the_remains_of_an_old_set_never_win_over_a_whole_new_one() {
    let root = tempfile::tempdir().unwrap();
    let folders = at(&["a", "b", "c", "d", "e", "f"].map(|name| root.path().join(name)));
    let force = options(|it| it.force = true);
    let encode = |content: &[u8], folders, params| {
        smalld_store::encode(content, "x".as_ref(), folders, params, &force).unwrap()
    };
    encode(b"old", &folders, small_d(4, 2, 5));
    let new = encode(b"new", &folders[..2], small_d(1, 1, 1));
    assert!(matches!(ShardSet::open(&folders, None), Err(Error::WhichSet { .. })));

    // The new set's files have the names that the old one lacks, but they are not stale.
    for set in Inventory::take(&folders).unwrap().sets {
        set.repair(&force).unwrap();
    }
    let sets = Inventory::take(&folders).unwrap().sets;
    assert!(sets.len() == 2 && sets.iter().all(|set| set.missing().is_empty()));
    let kept = ShardSet::open(&new.files, None).unwrap();
    assert_eq!((*kept.description(), kept.files().len()), (new.description, 2));
}

#[test]
fn nor_do_they_win_while_part_of_the_new_one_is_out_of_sight() {
    let root = tempfile::tempdir().unwrap();
    let [a, b, c] = ["a", "b", "c"].map(|name| root.path().join(name));
    let force = options(|it| it.force = true);
    smalld_store::encode(&b"old"[..], "x".as_ref(), &at(&[&a, &c]), small_d(2, 2, 3), &force)
        .unwrap();
    smalld_store::encode(&b"new"[..], "x".as_ref(), &at(&[&a, &b]), small_d(3, 1, 3), &force)
        .unwrap();
    let is_refused =
        || matches!(ShardSet::open(&at(&[&a, &b, &c]), None), Err(Error::WhichSet { .. }));

    fs::rename(&b, root.path().join("unmounted")).unwrap();
    assert!(is_refused());
    fs::create_dir(&b).unwrap();
    assert!(is_refused());
}

#[test]
fn a_headerless_file_goes_to_the_set_whose_checksums_it_passes() {
    let (ours, theirs) = (Fixture::small(), Fixture::new(small_d(4, 2, 5), 1000, None));
    // It lies among our files, under the name of a shard that we lack.
    theirs.edit(3, |bytes| {
        bytes[0] = 0;
        bytes.pop();
    });
    fs::rename(&theirs.paths[3], &ours.paths[3]).unwrap();
    for set in Inventory::take(&at(&[&ours.folder, &theirs.folder])).unwrap().sets {
        let is_ours = *set.description() == ours.description;
        assert_eq!(set.missing(), if is_ours { vec![3] } else { vec![] });
    }
}

#[test]
fn a_headerless_file_elsewhere_is_not_replaced_by_a_shard_that_the_set_has() {
    let (ours, theirs) = (Fixture::small(), Fixture::new(small_d(4, 2, 5), 1000, None));
    // It is all that can be seen of a set of the same name, whose other disks may be back tomorrow.
    theirs.delete([0, 1, 2, 4, 5]);
    theirs.edit(3, |bytes| {
        bytes[0] = 0;
        bytes.pop();
    });
    let before = fs::read(&theirs.paths[3]).unwrap();

    let unmounted = theirs.folder.path().join("unmounted");
    let folders = at(&[ours.folder.path(), theirs.folder.path(), &unmounted]);
    let set = ShardSet::open(&folders, None).unwrap();
    let repaired = set.repair(&options(|it| it.force = true)).unwrap();
    assert_eq!(repaired.written, []);
    let mut skipped = repaired.found.skipped().iter().map(|it| it.location.as_path());
    assert!(skipped.any(|it| it == Some(&theirs.paths[3])));
    assert!(fs::read(&theirs.paths[3]).unwrap() == before);
}
