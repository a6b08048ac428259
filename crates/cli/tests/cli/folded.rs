//! The choice of a folded code, and its shards.

use std::fs;

use serde_json::{Value, json};
use smalld::{Advice, Medium};

use crate::support::Place;

/// The family, helpers and sub-chunks.
fn summary(code: &Value) -> String {
    format!("{} {} {}", code["family"].as_str().unwrap(), code["helpers"], code["sub_chunks"])
}

#[test]
fn every_shard_is_repaired_and_any_four_can_go() {
    let place = Place::new(3_000_000);
    place.expect(0, "encode file -o s --sub-chunks 16 --stripe-size 1MB");
    for shard in 0..14 {
        let path = place.path(format!("s/file.{shard:02}.smalld"));
        let original = fs::read(&path).unwrap();
        place.delete(&[shard]);
        let read = place.json(0, "repair s")["shards_read"].as_f64().unwrap();
        assert!(read <= 4.0 && fs::read(&path).unwrap() == original, "shard {shard}: {read}");
    }
    assert!(place.expect(0, "info s").contains("3.89 shards"));
    place.expect(0, "verify s");
    place.delete(&[0, 1, 6, 13]);
    assert!(place.decoded("s") == place.content);
    assert!(place.decoded("s --range 90000+20000") == place.content[90_000..110_000]);
}

#[test]
fn flags_choose_the_code() {
    let place = Place::new(1000);
    let cases = [
        ("--family folded", "folded 13 16"),
        ("--sub-chunks 10", "folded 13 4"),
        ("--sub-chunks 16 --helpers 12", "folded 12 9"),
        ("--family folded --helpers 11", "folded 11 16"),
        ("--family folded -k 36 -r 12", "folded 37 32"),
        ("-k 28", "folded 31 16"),
        ("-k 28 --family small-d", "small-d 28 1"),
        ("-k 28 --helpers 28", "small-d 28 1"),
        ("-k 28 -r 1", "small-d 28 1"),
    ];
    for (flags, expected) in cases {
        let encode = format!("encode file -o s --force {flags}");
        assert_eq!(summary(&place.json(0, &encode)["set"]["code"]), expected, "{flags}");
        assert_eq!(place.expect(0, &encode).contains("so this is folded"), flags == "-k 28");
    }
    let refusals = [
        ("--sub-chunks 16 --family clay", "not a clay one"),
        ("--sub-chunks 0", "d=11 α=2"),
        ("--sub-chunks 16 --helpers 10", "11 to 13 helpers"),
        ("--sub-chunks 2 -k 28", "α=4"),
        ("--family folded -r 1", "10+2"),
    ];
    for (flags, words) in refusals {
        let message = place.expect(2, &format!("encode file -o t {flags}"));
        assert!(message.contains(words), "{flags}: {message}");
    }
}

#[test]
fn an_inflated_file_gets_advice_that_works() {
    for (len, size, advice) in [
        (100_000, "-k 20", "--sub-chunks 4"),
        (100, "", "--sub-chunks 2"),
        (100, "-k 28", "--family small-d"),
    ] {
        let place = Place::new(len);
        let warning = place.expect(0, &format!("encode file -o s {size}"));
        let flags =
            warning.lines().find_map(|line| line.split_once("this small, pass ")).unwrap().1;
        assert!(flags.ends_with(advice), "{warning}");
        assert!(!place.expect(0, &format!("encode file -o t {size} {flags}")).contains("padding"));
    }
    assert!(!Place::new(2_000_000).expect(0, "encode file -o s").contains("padding"));
}

#[test]
fn plan_says_which_code_suits_what() {
    let place = Place::new(0);
    let plan = place.json(0, "plan");
    let suits = ["ssds", "spinning_disks", "object_stores", "small_objects"];
    assert_eq!(
        suits.map(|medium| summary(&plan["suits"][medium])),
        ["small-d 13 256", "folded 13 4", "folded 13 16", "folded 13 4"]
    );
    let codes = plan["codes"].as_array().unwrap();
    assert_eq!(codes.len(), 10);
    assert_eq!([&codes[7]["worst_ranges"], &codes[8]["worst_ranges"]], [&json!(13), &json!(52)]);

    let wide = place.json(0, "plan -k 28");
    let default = wide["codes"].as_array().unwrap().iter().find(|it| it["default"] == true);
    assert_eq!(summary(&default.unwrap()["code"]), "folded 31 16");
}

#[test]
fn plan_gives_a_backend_the_librarys_advice_and_its_price() {
    let place = Place::new(0);
    let flags = "plan 12+4 --block-size 87382 --object-size 16MiB";
    let suits = &place.json(0, flags)["backend"]["suits"];
    for (key, medium) in [
        ("ssds", Medium::Ssd),
        ("spinning_disks", Medium::Disk),
        ("object_stores", Medium::ObjectStore),
    ] {
        let advice = Advice::new(12, 4, 87_382, 16 << 20, medium).unwrap();
        assert_eq!(suits[key]["code"]["sub_chunks"], advice.params().sub_chunks());
        assert_eq!(suits[key]["sub_chunk_bytes"], advice.sub_chunk_len());
        assert_eq!(suits[key]["buffer_bytes"], advice.buffering());
        let number = |field: &str| suits[key][field].as_f64().unwrap();
        assert!((number("heal_shards") - advice.heal_traffic()).abs() < 1e-9);
        assert!(
            (number("degraded_read_blocks") - advice.degraded_read_blocks().unwrap()).abs() < 1e-9
        );
    }

    let table = place.expect(0, &format!("{flags} --medium disk"));
    assert!(table.contains("spinning disks") && !table.contains("SSDs"), "{table}");
    assert_eq!(place.json(0, "plan 12+4")["backend"]["block_bytes"], 87_382);
    for wrong in ["--block-size 0", "--block-size 8EiB", "--medium ssd --family clay"] {
        place.expect(2, &format!("plan 12+4 {wrong}"));
    }
}
