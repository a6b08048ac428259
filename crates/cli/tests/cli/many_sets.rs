//! A folder of many sets.

use std::fs;

use serde_json::{Value, json};

use crate::support::Place;

fn sets(count: usize) -> Place {
    let place = Place::new(1000);
    (0..count)
        .for_each(|set| _ = place.expect(0, &format!("encode file 2+1 --name n{set:02} -o s")));
    place
}

#[test]
fn all_carries_on_past_failures_and_gives_the_worst_code() {
    let place = sets(4);
    assert_eq!(place.expect(0, "verify s --all").lines().count(), 4);
    let remove = |name| fs::remove_file(place.path(format!("s/{name}.smalld"))).unwrap();
    ["n01.00", "n01.01", "n02.02"].into_iter().for_each(remove);
    place.zero_bytes("s/n03.00.smalld", 100..200);
    let codes = |line| {
        place.json(3, line)["sets"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["exit_code"].clone())
            .collect::<Value>()
    };
    assert_eq!(codes("verify s --all"), json!([0, 3, 1, 1]));
    assert_eq!(codes("repair s --all --scrub"), json!([0, 3, 0, 0]));
    assert_eq!(codes("verify s --all"), json!([0, 3, 0, 0]));

    // A file may be all that is left of a set.
    fs::write(place.path("s/n01.02.smalld"), "").unwrap();
    assert!(place.expect(1, "verify s --all").contains("n01.02.smalld"));
}

#[test]
fn a_stale_shard_is_no_set_of_its_own() {
    let place = sets(2);
    let stale = fs::read(place.path("s/n00.01.smalld")).unwrap();
    place.expect(0, "encode file 2+1 --name n00 -o s --force");
    fs::write(place.path("s/n00.01.smalld"), stale).unwrap();
    place.expect(1, "verify s --all");
    place.expect(0, "repair s --all --force");
    place.expect(0, "verify s --all");
}

#[test]
fn a_name_spares_the_other_sets_files_and_a_long_list_is_cut() {
    let place = sets(20);
    // Looking at this one would give a warning.
    std::os::unix::fs::symlink("nowhere", place.path("s/other.00.smalld")).unwrap();
    assert!(!place.expect(0, "verify s --set n07").contains("other"));
    let message = place.expect(2, "verify s --set n77");
    assert!(message.contains("and 4 more") && message.lines().count() < 20, "{message}");
}

#[test]
fn a_repair_keeps_out_of_the_folder_of_a_set_of_the_same_name() {
    let place = Place::new(1000);
    ["mon", "tue"]
        .into_iter()
        .for_each(|day| _ = place.expect(0, &format!("encode file 4+2 -o {day}")));
    place.shell(0, "rm mon/file.0[01].smalld tue/file.05.smalld");
    place.expect(0, "repair mon tue --all --force");
    ["mon", "tue"].into_iter().for_each(|day| _ = place.expect(0, &format!("verify {day}")));
}

#[test]
fn a_headerless_file_that_neither_set_of_its_name_claims_is_reported() {
    let place = Place::new(1000);
    for day in ["mon", "tue"] {
        place.expect(0, &format!("encode file 4+2 -o {day}"));
    }
    place.shell(0, "cp mon/file.01.smalld mon/copy; head -c 400 /dev/zero > mon/file.01.smalld");
    for (code, command) in [(1, "verify"), (0, "repair --scrub")] {
        let message = place.expect(code, &format!("{command} mon tue --all"));
        assert!(message.contains("mon/file.01.smalld: it has no valid header"), "{message}");
    }
}

#[test]
fn with_a_folder_for_each_set_a_shard_is_rebuilt_in_its_own() {
    let place = Place::new(1000);
    for name in ["a", "b", "c"] {
        place.expect(0, &format!("encode file 2+1 --name {name} -o {name}"));
    }
    fs::create_dir(place.path("empty")).unwrap();
    for choice in ["--all", "--set b"] {
        fs::remove_file(place.path("b/b.01.smalld")).unwrap();
        place.expect(0, &format!("repair a b c empty {choice}"));
        assert_eq!(["a", "b", "c", "empty"].map(|folder| place.count(folder)), [3, 3, 3, 0]);
    }
}

#[test]
fn a_new_disk_takes_the_shards_of_every_set_even_if_it_has_some_already() {
    let place = Place::new(1000);
    for name in ["x", "y", "z"] {
        place.expect(0, &format!("encode file 2+1 --name {name} -o a -o b -o c"));
    }
    place.shell(0, "rm b/*");
    place.expect(0, "repair c b a --set x");
    place.expect(0, "repair c b a --all");
    assert_eq!(["a", "b", "c"].map(|folder| place.count(folder)), [3; 3]);
}

#[test]
fn a_forced_repair_keeps_what_it_has_just_rebuilt_for_a_set_of_the_same_name() {
    let place = Place::new(1000);
    for day in ["mon", "tue"] {
        place.expect(0, &format!("encode file 4+2 -o {day}"));
    }
    place.shell(0, "rm mon/file.01.smalld tue/file.01.smalld");
    place.expect(0, "repair mon tue --all --out new --force");
    place.expect(0, "verify mon tue new --all");
}
