//! The command says what was probably meant.

use crate::support::{Place, printed};

#[test]
fn likely_slips_are_named() {
    let place = Place::encoded();
    let long = "n".repeat(255);
    std::fs::write(place.path(&long), "x").unwrap();
    let cases = [
        (3, "decode s/file.00.smalld -o x", "13 more of this set; name the folder, s"),
        (3, "repair s/file.00.smalld s/file.01.smalld", "name the folder, s"),
        (3, "verify s/file.00.smalld", "name the folder, s"),
        (0, "repair s --shard 3", "--scrub"),
        (2, &format!("encode {long} -o t"), "--name"),
        (0, "encode file -d 10 -o t", "plain Reed-Solomon"),
        (0, "encode file -o nas:backups", "a path on this machine"),
        (0, "encode file -o ~/x", "$HOME"),
        (0, "decode s -o me@nas:file", "a path on this machine"),
        (2, "encode file -o t -k 4+2 -r 3", "--parity gives 3"),
        (2, "encode file 4+ -o t", "10+4"),
    ];
    for (code, line, words) in cases {
        let message = place.expect(code, line);
        assert!(message.contains(words), "{line}: {message}");
    }
    assert!(!place.expect(0, "decode s -o at-12:30").contains("warning"));
    for line in ["encode file", "repair s", "recode s", "decode s"] {
        let output = place.command(line).args(["--out", ""]).output().unwrap();
        assert!(printed(2, &output).contains("--out"));
    }
}

#[test]
fn k_plus_r_is_understood_wherever_a_code_is_chosen() {
    let place = Place::encoded();
    let lines = [
        "plan 6+3",
        "plan -k 6+3",
        "encode file 6+3 -o a",
        "encode file -k 6+3 -r 3 -o b",
        "recode s 6+3 -o c",
        "demo 6+3 --size 1000",
        "demo file 6+3",
    ];
    lines.into_iter().for_each(|line| assert!(place.expect(0, line).contains("6+3"), "{line}"));
}

#[test]
fn a_code_is_read_as_people_type_it() {
    let place = Place::new(1000);
    let cases = [
        (" 10 + 4 ", "small-d 10+4 d=13"),
        ("\u{feff}4+2\r", "small-d 4+2 d=5"),
        ("Folded 10+4 D=13 ALPHA=4", "folded 10+4 d=13 α=4"),
        ("folded 10+4, d=13, α=4", "folded 10+4 d=13 α=4"),
        ("\u{feff}small_d 10+4 d = 12", "small-d 10+4 d=12"),
    ];
    for (typed, meant) in cases {
        for line in ["encode file -f -o s", "encode file -f -o s -k", "recode s -f -o t"] {
            let message = printed(0, &place.command(line).arg(typed).output().unwrap());
            assert!(message.contains(&format!("({meant})")), "{line} {typed}: {message}");
        }
    }
    assert!(place.expect(0, "encode file 4+2 --family CLAY -o u").contains("clay 4+2"));
}

#[test]
fn a_code_without_parity_is_refused_with_the_reason() {
    let place = Place::encoded();
    for line in ["encode file 4+0 -o t", "encode file -r 0 -o t", "recode s 4+0 -o t", "plan 4+0"] {
        assert!(place.expect(2, line).contains("at least 1 parity shard"), "{line}");
    }
}
