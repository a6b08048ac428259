//! A recode changes only what its flags name, and says what it leaves.

use serde_json::json;

use crate::support::Place;

/// The code that a set gets from the flags of its encode, and then from those of a recode.
fn recoded(encode: &str, recode: &str) -> String {
    let place = Place::new(10_000);
    place.expect(0, &format!("encode file {encode} -o s"));
    let code = &place.json(0, &format!("recode s {recode} -o s --force"))["set"]["code"];
    assert!(place.decoded("s") == place.content);
    let family = code["family"].as_str().unwrap();
    let [data, parity, helpers] = ["data", "parity", "helpers"].map(|name| &code[name]);
    format!("{family} {data}+{parity} d={helpers} α={}", code["sub_chunks"])
}

#[test]
fn the_code_keeps_what_no_flag_changes() {
    let cases = [
        ("4+2 --family clay", "", "clay 4+2 d=5 α=8"),
        ("4+2 --family clay", "-r 3", "clay 4+3 d=6 α=27"),
        ("4+3 --family clay", "-d 5", "clay 4+3 d=5 α=16"),
        ("4+2 --family clay", "--family small-d", "small-d 4+2 d=5 α=8"),
        ("4+2 --family clay", "--sub-chunks 2", "folded 4+2 d=5 α=2"),
        ("10+4 --sub-chunks 4", "12+4", "folded 12+4 d=15 α=4"),
        ("10+4 --sub-chunks 4", "--family folded", "folded 10+4 d=13 α=4"),
        // Not d = 11 with the same 8 sub-chunks, which reads a third more.
        ("4+2 --sub-chunks 8", "10+4", "folded 10+4 d=13 α=4"),
        ("4+3 -d 4", "5+3", "small-d 5+3 d=5 α=1"),
    ];
    for (encode, recode, expected) in cases {
        assert_eq!(recoded(encode, recode), expected, "{encode}, then {recode}");
    }
}

#[test]
fn a_family_that_cannot_stay_is_named() {
    let place = Place::new(1000);
    place.expect(0, "encode file 4+2 --family clay -o s");
    assert!(place.expect(0, "recode s -r 1 -o s --force").contains("no code like clay 4+2"));
}

#[test]
fn stripes_keep_their_size_if_the_memory_allows_it() {
    let place = Place::new(1000);
    let size = |line: &str| place.json(0, line)["set"]["stripe_bytes"].as_u64().unwrap();
    assert_eq!(size("encode file 4+2 --stripe-size 96MiB -o s"), 96 << 20);
    assert_eq!(size("recode s 3+2 -o s --force"), 96 << 20);
    assert!(place.expect(0, "recode s -o t --memory 64MiB").contains("do not fit"));
    assert_eq!(size("recode s -o s --force --stripe-size 3MiB"), 3 << 20);
}

#[test]
fn old_shards_that_are_left_are_named() {
    let place = Place::new(1000);
    place.expect(0, "encode file 4+2 -o a -o b -o c");
    assert!(place.expect(0, "recode a b c -o copy").contains("still in a and b and c"));
    let left = &place.json(0, "recode a b c -o a -o b -o d --force")["left_behind"];
    assert_eq!(*left, json!(["c/file.02.smalld", "c/file.05.smalld"]));
    let message = place.expect(0, "recode a b d -o a -o b --force");
    assert!(message.contains("old shards are left in d,") && message.contains("d/file.05.smalld"));
}

#[test]
fn a_word_that_is_not_understood_replaces_nothing() {
    let place = Place::new(1000);
    let id = place.json(0, "encode file 4+2 -o a -o b -o c")["set"]["id"].take();
    let lines = [
        "a b c 6,3 -o a -o b -o c",
        "a b c 6 + 3 -o a -o b -o c",
        "a b c 6+3 5+3 -o a -o b -o c",
        "a b c clay 6+3 -o a -o b -o c",
        "a b c six -o a -o b -o c",
        "a b c 6+3 --out a b c",
    ];
    for line in lines {
        place.expect(2, &format!("recode {line} --force"));
        assert_eq!(place.json(0, "info a b c")["sets"][0]["id"], id, "{line}");
    }
    let recoded = place.json(0, "recode 6+3 a b c -o a -o b -o c --force");
    assert_eq!(recoded["set"]["code"]["data"], 6);
}
