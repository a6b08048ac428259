//! A command warns if it leaves a set at the mercy of one folder, or may have missed a disk.

use crate::support::Place;

#[test]
fn a_repair_uses_the_empty_disk_or_warns_of_crowding() {
    let place = Place::new(1000);
    place.expect(0, "encode file 2+2 -o a -o b");
    place.expect(0, "encode file 2+2 --name other -o c -o d");
    place.shell(0, "rm b/*");
    place.expect(0, "repair a b c d --all");
    assert_eq!([place.count("a"), place.count("b")], [2, 2]);

    place.shell(0, "rm -r b");
    let message = place.expect(0, "repair a b");
    assert!(message.contains("a holds 4 shards"), "{message}");
}

#[test]
fn a_new_set_that_one_folder_would_take_with_it_is_pointed_out() {
    let place = Place::new(1000);
    assert!(place.expect(0, "encode file 4+2 -o a -o b").contains("a holds 3 shards"));
    assert!(place.expect(0, "recode a b -o c").contains("c holds 6 shards"));
    assert!(!place.expect(0, "recode a b -o d -o e -o f").contains("holds"));
}

#[test]
fn replacing_a_set_on_a_bare_mount_point_is_pointed_out() {
    for line in ["recode a b c 4+2", "encode file 4+2"] {
        let place = Place::new(100_000);
        place.expect(0, "encode file 6+3 -o a -o b -o c");
        let line = format!("{line} -o a -o b -o c --force");
        assert!(!place.expect(0, &line).contains("warning"), "{line}");

        place.shell(0, "mv c disk; mkdir c");
        let message = place.expect(0, &line);
        assert!(message.contains("c was empty or absent; is its disk mounted?"), "{message}");

        // The advice in that warning.
        place.shell(0, "rm -r c; mv disk c");
        place.expect(0, "repair a b c --force");
        place.expect(0, "verify a b c --all");
    }
}
