//! Trouble with this machine and its disks is not taken for lost data.

use std::{
    fs::{self, Permissions},
    os::unix::{
        fs::{MetadataExt, PermissionsExt},
        process::CommandExt,
    },
};

use crate::support::{Place, printed};

#[test]
fn too_few_file_descriptors_are_not_damage() {
    let place = Place::encoded();
    for limit in 4..20 {
        for line in ["verify s", "repair s --scrub", "decode s -o -"] {
            let script = format!("(ulimit -n {limit}; exec \"$0\" {line}) > out; echo \"exit $?\"");
            let message = place.shell(0, &script);
            assert!(
                message.contains("exit 0") || limit < 12 && message.contains("exit 4"),
                "{limit}: {message}"
            );
        }
    }
}

/// Runs `line` as a user whom permissions bind.
fn as_a_user(place: &Place, code: i32, line: &str) -> String {
    let mode = |name: &str, mode| {
        fs::set_permissions(place.path(name), Permissions::from_mode(mode)).unwrap()
    };
    if fs::metadata(place.path("file")).unwrap().uid() != 0 {
        return place.expect(code, line);
    }
    mode(".", 0o777);
    // The build folder may be out of that user's reach. A copy by this process could be inherited
    // half-written by another test's child.
    place.shell(0, "test -e binary || cp \"$0\" binary");
    let mut command = std::process::Command::new(place.path("binary"));
    command.args(line.split(' ')).current_dir(&place.folder).uid(65_534).gid(65_534);
    printed(code, &command.output().unwrap())
}

#[test]
fn a_folder_that_cannot_be_written_stops_no_other() {
    let place = Place::new(100_000);
    let mode = |name: &str, mode| {
        fs::set_permissions(place.path(name), Permissions::from_mode(mode)).unwrap()
    };
    mode("file", 0o644);
    place.expect(0, "encode file 4+2 -o a -o b -o c");
    fs::create_dir(place.path("new")).unwrap();
    let original = fs::read(place.path("c/file.05.smalld")).unwrap();
    fs::remove_file(place.path("a/file.00.smalld")).unwrap();
    place.zero_bytes("c/file.05.smalld", 5000..5010);
    [("a", 0o777), ("b", 0o755), ("c", 0o555), ("new", 0o777)]
        .into_iter()
        .for_each(|it| mode(it.0, it.1));

    let message = as_a_user(&place, 4, "repair a b c --scrub");
    assert!(message.contains("only shards [0] were rebuilt"), "{message}");
    assert_eq!(place.count("a"), 2);

    as_a_user(&place, 0, "repair a b c --scrub --out new");
    assert!(fs::read(place.path("new/file.05.smalld")).unwrap() == original);
    as_a_user(&place, 0, "repair a b c new --scrub --out new");
    assert_eq!(place.count("new"), 1);
    mode("c", 0o755);
}

#[test]
fn a_folder_that_looks_like_a_bare_mount_point_is_pointed_out() {
    let place = Place::new(1000);
    place.expect(0, "encode file 4+2 -o a -o b -o c");
    fs::remove_file(place.path("c/file.02.smalld")).unwrap();
    assert!(!place.expect(0, "repair a b c").contains("warning"));
    place.shell(0, "rm c/*");
    assert_eq!(place.expect(0, "repair a b c").matches("is its disk mounted?").count(), 1);
}

#[test]
fn a_forbidden_folder_is_not_blamed_on_the_timeout() {
    let place = Place::new(1000);
    place.expect(0, "encode file 2+1 -o s");
    fs::set_permissions(place.path("s"), Permissions::from_mode(0o000)).unwrap();
    let message = as_a_user(&place, 4, "verify s");
    fs::set_permissions(place.path("s"), Permissions::from_mode(0o755)).unwrap();
    assert!(
        message.contains("check the permissions") && !message.contains("--timeout"),
        "{message}"
    );
}

#[test]
fn a_closed_standard_stream_is_an_error_and_dev_null_is_not() {
    let place = Place::encoded();
    assert!(place.shell(4, "\"$0\" decode s -o - >&-").contains("standard output is closed"));
    assert!(place.shell(4, "\"$0\" encode - -o t <&-").contains("standard input is closed"));
    place.shell(0, "\"$0\" decode s -o - 1<> /dev/null");
    place.shell(0, "\"$0\" decode s -o copy >&-");
}

/// Other systems do not enforce `ulimit -v`.
#[cfg(target_os = "linux")]
#[test]
fn memory_that_the_system_refuses_is_a_shortage_and_no_abort() {
    let place = Place::new(1000);
    let encode = "encode file 10+4 --stripe-size 1GiB --memory 4GiB -o s";
    let message = place.shell(4, &format!("ulimit -v 1000000; \"$0\" --threads 2 {encode}"));
    assert!(message.contains("cannot allocate memory"), "{message}");
    assert!(!place.path("s").exists());
}
