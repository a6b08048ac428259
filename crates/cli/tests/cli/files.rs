//! Every command, on local files.

use std::{
    ffi::OsStr,
    fs,
    io::Write,
    os::unix::{ffi::OsStrExt, fs::PermissionsExt},
    process::Stdio,
};

use serde_json::{Value, json};

use crate::support::{Place, printed};

#[test]
fn exit_codes_follow_the_damage() {
    let place = Place::encoded();
    assert!(place.expect(0, "verify s").contains("healthy"));
    place.delete(&[3]);
    assert_eq!(place.json(1, "verify s")["set"]["missing"], json!([3]));
    let repaired = place.json(0, "repair s");
    assert_eq!(repaired["written"], json!([{ "shard": 3, "path": "s/file.03.smalld" }]));
    assert!((3.2..3.26).contains(&repaired["shards_read"].as_f64().unwrap()));

    place.delete(&[0, 1, 2, 13]);
    place.expect(0, "decode s --out copy");
    assert!(fs::read(place.path("copy")).unwrap() == place.content);
    place.delete(&[7]);
    place.expect(3, "verify s");
    place.expect(3, "repair s");
    assert!(place.expect(3, "decode s --out second").contains("missing: [0, 1, 2, 7, 13]"));
    assert_eq!(place.json(3, "decode s --out second")["exit_code"], 3);
    assert_eq!((place.count("."), place.count("s")), (3, 9));
}

#[test]
fn a_stripe_lost_midway_leaves_no_output_unless_it_is_salvaged() {
    let place = Place::encoded();
    let (name, spare) = (|shard| format!("s/file.{shard:02}.smalld"), place.path("spare"));
    fs::copy(place.path(name(4)), &spare).unwrap();
    (0..5).for_each(|shard| place.zero_bytes(&name(shard), 88 + 256 * 48..88 + 512 * 48));
    assert!(place.expect(3, "decode s --out copy").contains("stripe 1 "));
    assert_eq!(place.count("."), 3);

    let lost = json!([{ "start": 102_400, "end": 153_600 }]);
    assert_eq!(place.json(3, "verify s")["lost_bytes"], lost);
    assert!(place.expect(3, "verify s").contains("102400..153600"));
    assert_eq!(place.json(3, "decode s --out copy --salvage")["lost_bytes"], lost);
    let mut expected = place.content.clone();
    expected[102_400..153_600].fill(0);
    assert!(fs::read(place.path("copy")).unwrap() == expected);
    assert!(
        place
            .expect(3, "decode s -o copy -fq --salvage --range 150KB..")
            .contains("150000..153600")
    );

    fs::rename(spare, place.path(name(4))).unwrap();
    place.expect(0, "decode s --out copy --force --salvage");
    assert!(place.expect(1, "verify s").contains("s/file.02.smalld: damaged in stripe 1"));
    place.expect(0, "repair s --scrub");
    place.expect(0, "verify s");
}

#[test]
fn usage_errors_say_what_to_do() {
    let place = Place::encoded();
    let cases = [
        ("encode file --out s", "--force"),
        ("decode s --out file", "--force"),
        ("decode s --out s/file.00.smalld --force", "one of the shards"),
        ("decode s --out s", "is a folder"),
        ("encode s --out t", "is a folder"),
        ("encode file --out t --helpers 9", "[10, 11, 12, 13]"),
        ("encode file --out t --data 0", "at least 1 data shard"),
        ("encode file --out t --memory 1MiB", "--memory"),
        ("encode file --out t --memory lots", "64MiB"),
        ("encode file --out t --stripe-size 0", "limits"),
        ("encode file --out t --stripe-size 1EiB", "limits"),
        ("encode file --out t --threads 0", "1..=1024"),
        ("decode s --out x --range 5-9", "START..END"),
        ("decode s --out x --range 0..1MB", "300000"),
        ("decode s --out x --use 1,2,3", "10 are needed"),
        ("repair s --use 1,14", "no shard 14"),
        ("bench --shard-size 1TiB", "--memory"),
    ];
    for (line, words) in cases {
        let message = place.expect(2, line);
        assert!(message.contains(words), "{line}: {message}");
    }
    let output = place.command("verify s").env("SMALLD_KERNEL", "mmx").output().unwrap();
    assert!(printed(2, &output).contains("scalar"));
    place.expect(4, "encode absent --out t");
    assert_eq!(place.count("."), 2);
    assert!(place.decoded("s") == place.content);
}

#[test]
fn pipes_and_ranges() {
    let place = Place::new(1_000_000);
    let mut encode = place.command(
        "encode - --name file --out s --family clay -k 4 -r 5 -d 8 --memory 10MiB --threads 1 -q",
    );
    let mut child = encode.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(&place.content).unwrap();
    assert_eq!(printed(0, &child.wait_with_output().unwrap()), "");
    place.delete(&[0]);
    assert!(place.decoded("s") == place.content);
    assert!(place.command("decode s --out /dev/fd/1").output().unwrap().stdout == place.content);

    for (range, bytes) in [("1KiB+10", 1024..1034), ("..5", 0..5), ("999KB..", 999_000..1_000_000)]
    {
        let output =
            place.command("decode s --out - --json -q --range").arg(range).output().unwrap();
        assert!(output.stdout == place.content[bytes.clone()]);
        assert_eq!(
            serde_json::from_slice::<Value>(&output.stderr).unwrap()["bytes_written"],
            bytes.len()
        );
    }
}

#[test]
fn several_folders_and_several_sets() {
    let place = Place::new(1000);
    assert!(!place.expect(0, "encode file -k 4 -r 2 -o a -o b -o c").contains("warning"));
    assert!(
        place
            .expect(0, "encode file -k 4 -r 2 -o a -o b -o ./a --name twin")
            .contains("a holds 4 shards")
    );
    assert!(place.expect(2, "decode a b c --out x").contains("--set"));
    assert_eq!(place.json(0, "info a b c")["sets"].as_array().unwrap().len(), 2);
    fs::remove_dir_all(place.path("c")).unwrap();
    place.expect(0, "repair a b c --set file --out new");
    assert_eq!(place.count("new"), 2);
    place.expect(0, "verify a b new --set file");
    assert!(place.expect(0, "repair a b --set file").contains("b holds 3 shards"));
}

#[test]
fn a_private_file_stays_private() {
    let place = Place::encoded();
    fs::set_permissions(place.path("file"), fs::Permissions::from_mode(0o600)).unwrap();
    assert!(
        place.expect(0, "encode file -o s --force --stripe-size 4KB").contains("--stripe-size")
    );
    place.delete(&[1]);
    place.expect(0, "repair s");
    place.expect(0, "decode s -o copy");
    for name in ["s/file.00.smalld", "s/file.01.smalld", "copy"] {
        assert_eq!(fs::metadata(place.path(name)).unwrap().permissions().mode() & 0o777, 0o600);
    }
}

#[test]
fn awkward_names_work_and_are_printed_safely() {
    let place = Place::new(1000);
    let output =
        place.command("verify --\x1b]0;title").env("CLICOLOR_FORCE", "1").output().unwrap();
    assert!(!printed(2, &output).contains("\x1b]"));
    let long = [b'n'; 245];
    let mut names = vec!["two words é".as_bytes(), b"\x1b[31mred\n", b"-dash", &long];
    // Other systems refuse such names themselves.
    names.extend(cfg!(target_os = "linux").then_some(&b"bad\xff\xfe"[..]));
    for name in names.into_iter().map(OsStr::from_bytes) {
        fs::copy(place.path("file"), place.path(name)).unwrap();
        let mut text =
            printed(0, &place.command("encode -k 2 -r 2 -o s --").arg(name).output().unwrap());
        let first =
            place.path("s").join(OsStr::from_bytes(&[name.as_bytes(), b".00.smalld"].concat()));
        fs::remove_file(&first).unwrap();
        text += &(place.expect(1, "verify s")
            + &place.expect(0, "repair s")
            + &place.expect(0, "info s"));
        assert!(first.exists() && place.decoded("s") == place.content);
        assert!(!text.contains(['\x1b', '\u{fffd}']), "{text:?}");
        fs::remove_dir_all(place.path("s")).unwrap();
    }
}

#[test]
fn a_failed_write_loses_nothing() {
    let place = Place::encoded();
    place.delete(&[5]);
    fs::write(place.path("old"), "old").unwrap();
    for line in ["encode file -o s --force", "repair s", "decode s -o old --force"] {
        // Files cannot grow past a few KiB, as on a full disk.
        let script = format!("trap '' XFSZ; ulimit -f 8; exec \"$0\" {line}");
        assert!(place.shell(4, &script).contains("cannot write"));
        assert_eq!(
            (place.count("s"), place.count("."), fs::read(place.path("old")).unwrap()),
            (13, 3, b"old".into())
        );
        assert!(place.decoded("s") == place.content);
    }
    if cfg!(target_os = "linux") {
        assert!(place.expect(4, "decode s -o /dev/full").contains("No space"));
    }
}

#[test]
fn plan_lists_each_number_of_helpers() {
    let codes = Place::new(0).json(0, "plan --data 10 --parity 4 --family small-d");
    let column = |name: &str| {
        codes["codes"].as_array().unwrap().iter().map(|it| it[name].clone()).collect::<Value>()
    };
    assert_eq!(column("repair_shards"), json!([10.0, 5.5, 4.0, 3.25]));
    assert_eq!(column("default"), json!([false, false, false, true]));
    assert_eq!(format!("{:.1}", column("mean_ranges")[3].as_f64().unwrap()), "121.6");
}

#[test]
fn demo_bench_and_completions() {
    let place = Place::new(3_000_000);
    let runs = &place.json(0, "demo file")["runs"];
    let share = |run: &Value| {
        run["repair_bytes_read"].as_f64().unwrap()
            / run["reed_solomon_bytes_read"].as_f64().unwrap()
    };
    assert_eq!(format!("{:.3} {:.3}", share(&runs[0]), share(&runs[1])), "0.325 0.400");
    assert_eq!(format!("{} {:.3}", runs[2]["code"]["family"], share(&runs[2])), "\"folded\" 0.400");
    assert_eq!(runs[1]["unreachable"], json!([10]));
    assert!(place.expect(0, "demo --size 0 -k 1 -r 1").contains("identical"));

    let output = place
        .command("bench --json --millis 0 --shard-size 16KiB --working-set 0")
        .env("SMALLD_KERNEL", "scalar")
        .output();
    let results = &serde_json::from_str::<Value>(&printed(0, &output.unwrap())).unwrap()["results"];
    assert_eq!(results.as_array().unwrap().iter().filter(|it| it["kernel"] == "scalar").count(), 9);
    assert_eq!(results[8]["code"]["family"], "folded");
    assert!(place.expect(0, "completions zsh").contains("--scrub"));
}

#[test]
fn more_than_twelve_parity_shards_take_format_version_2() {
    for (flags, parity) in
        [("7+13 --family clay -d 16", 13), ("7+13", 13), ("10+20", 20), ("29+51", 51)]
    {
        let place = Place::new(100_000);
        place.expect(0, &format!("encode file {flags} -o s"));
        assert_eq!(fs::read(place.path("s/file.00.smalld")).unwrap()[8..10], [2, 0]);
        place.delete(&Vec::from_iter(0..parity));
        assert!(place.decoded("s") == place.content);
        place.expect(0, "repair s");
        place.expect(0, "verify s");
    }
    assert!(Place::new(0).expect(0, "plan 7+13").contains("clay d=16"));
}
