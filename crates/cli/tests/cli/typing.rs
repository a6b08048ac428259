//! Arguments as people type them, and as scripts take them from files.

use serde_json::Value;

use crate::support::{Place, printed};

const PADDINGS: [(&str, &str); 4] = [("", "\r"), (" ", "  "), ("\u{feff}", ""), ("", "\n  ")];

/// The JSON of the command `line` with `value` as its last argument.
#[track_caller]
fn json(place: &Place, line: &str, value: &str) -> Value {
    let output = place.command(&format!("--json {line}")).arg(value).output().unwrap();
    printed(0, &output);
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn padding_around_a_value_changes_nothing() {
    let place = Place::encoded();
    place.expect(0, "encode file 2+1 --name other -o s");
    let decode = "decode s --set file -f -o copy";
    let cases = [
        ("plan".to_owned(), "4+2"),
        ("plan -k 4 -r".to_owned(), "2"),
        ("plan 4+2 --family".to_owned(), "Clay"),
        ("info --set file".to_owned(), "s"),
        ("info s --set".to_owned(), "other"),
        ("repair s --set file --shard".to_owned(), "1, 2"),
        (format!("{decode} --avoid"), "1,2"),
        (format!("{decode} --range"), "4KiB..9000"),
        (format!("{decode} --threads"), "1"),
        (format!("{decode} --memory"), "64 MiB"),
        (format!("{decode} --timeout"), "2.5 s"),
    ];
    for (line, value) in cases {
        let expected = json(&place, &line, value);
        for (before, after) in PADDINGS {
            let padded = format!("{before}{value}{after}");
            assert_eq!(json(&place, &line, &padded), expected, "{line} {padded:?}");
        }
    }
}

#[test]
fn a_code_is_read_as_people_type_it() {
    let place = Place::new(1000);
    let code = |text| json(&place, "encode file -f -o s", text)["set"]["code"].clone();
    for (typed, meant) in [
        (" 10 + 4 ", "10+4"),
        ("Folded 10+4 D=13 ALPHA=4", "folded 10+4 d=13 α=4"),
        ("folded 10+4, d=13, α=4", "folded 10+4 d=13 α=4"),
        ("\u{feff}small_d 10+4 d = 12\r", "10+4 d=12"),
    ] {
        assert_eq!(code(typed), code(meant), "{typed:?}");
    }
}

#[test]
fn a_padded_name_to_create_is_kept_and_pointed_out() {
    let place = Place::encoded();
    for (line, value) in [("encode file -f -o", "s\r"), ("encode file -o t --name", "x ")] {
        let message = printed(0, &place.command(line).arg(value).output().unwrap());
        assert!(message.contains("becomes part of the name"), "{message}");
    }
    // Now that both exist, each name means itself.
    let id = |folder| json(&place, "info", folder)["sets"][0]["id"].clone();
    assert_ne!(id("s"), id("s\r"));
}

#[test]
fn a_fraction_of_a_byte_is_refused_and_not_rounded() {
    let place = Place::encoded();
    for range in ["4.096..8.192", "0...10", "0+1.000"] {
        let message = place.expect(2, &format!("decode s -o - --range {range}"));
        assert!(message.contains("not a whole number of bytes"), "{message}");
    }
    assert!(place.decoded("s --range 1.5KB+1.0") == place.content[1500..1501]);
}

#[test]
fn an_empty_location_is_explained() {
    let output = Place::new(0).command("verify").arg("").output().unwrap();
    assert!(printed(4, &output).contains("a location is empty"));
}
