//! Shards whose checksums hold, but which are wrong or too new, and codes that no shard can have.

use std::fs;

use twox_hash::XxHash3_64;

use crate::support::{Place, printed};

fn edit(place: &Place, name: &str, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(place.path(name)).unwrap();
    change(&mut bytes);
    fs::write(place.path(name), bytes).unwrap();
}

/// 10+4 in the folder `s`, where the first byte of shard 1 is wrong under a valid checksum.
fn with_a_corrupt_shard() -> Place {
    let place = Place::new(500_000);
    place.expect(0, "encode file 10+4 --sub-chunks 4 -o s");
    edit(&place, "s/file.01.smalld", |file| {
        file[88] ^= 1;
        let seed =
            XxHash3_64::oneshot(&[&file[16..32], &file[14..15], &88u64.to_le_bytes()].concat());
        let checksum = XxHash3_64::oneshot_with_seed(seed, &file[88..][..4096]);
        file[88 + 4096..][..8].copy_from_slice(&checksum.to_le_bytes());
    });
    place
}

#[test]
fn a_file_is_decoded_around_a_corrupt_shard_and_a_pipe_gets_a_hint() {
    let place = with_a_corrupt_shard();
    place.delete(&[0]);
    let report = place.json(0, "decode s -o copy");
    assert_eq!(report["damage"][0]["shard"], 1);
    assert!(fs::read(place.path("copy")).unwrap() == place.content);

    assert!(printed(3, &place.command("decode s -o -").output().unwrap()).contains("--scrub"));
    assert!(place.decoded("s --scrub") == place.content);
    assert!(place.decoded("s --scrub --range ..60000") == place.content[..60_000]);

    assert!(place.expect(1, "verify s").contains("file.01.smalld: damaged in stripe 0"));
    place.expect(0, "repair s --scrub");
    place.expect(0, "verify s");
}

#[test]
fn if_only_the_digest_disagrees_only_a_salvage_writes_the_file() {
    let place = with_a_corrupt_shard();
    place.delete(&[10, 11, 12, 13]);
    assert!(place.expect(3, "decode s -o copy").contains("--salvage"));
    assert!(!place.path("copy").exists());

    assert!(place.expect(3, "decode s --salvage -o copy").contains("written all the same"));
    let mut expected = place.content.clone();
    expected[50_000] ^= 1;
    assert!(fs::read(place.path("copy")).unwrap() == expected);
}

#[test]
fn every_command_asks_for_an_upgrade() {
    let place = Place::new(1000);
    place.expect(0, "encode file 2+1 -o s");
    for shard in 0..3 {
        edit(&place, &format!("s/file.0{shard}.smalld"), |file| {
            file[8] = 9;
            let checksum = XxHash3_64::oneshot(&file[..80]);
            file[80..88].copy_from_slice(&checksum.to_le_bytes());
            let trailer = file.len() - 88;
            file.copy_within(..88, trailer);
        });
    }
    for command in ["info", "verify", "repair", "decode -o copy", "recode -o new", "verify --all"] {
        assert!(place.expect(4, &format!("{command} s")).contains("upgrade"), "{command}");
    }
    place.expect(0, "encode file 2+1 --name old -o s");
    for command in ["verify --all", "repair --all", "verify --set file"] {
        assert!(place.expect(4, &format!("{command} s")).contains("upgrade"), "{command}");
    }
    place.expect(0, "verify s --set old");
}

#[test]
fn a_foreign_code_is_refused_in_one_line() {
    let place = Place::encoded();
    let lines = [
        "encode file 'cauchy 6+3' -o new",
        "encode file backblaze 12+4 -o new",
        "encode file --code 'zfec 29+81' -o new",
        "encode file --family clay-codes -o new",
        "recode s 'cauchy 6+3' -o new",
        "recode s cauchy 6+3 -o new",
        "plan 'cauchy 6+3'",
        "bench --family zfec",
        "demo file 'backblaze 12+4'",
    ];
    for line in lines {
        let message = place.shell(2, &format!("\"$0\" {line}"));
        assert!(
            message.contains("for the libraries only") && message.lines().count() == 1,
            "{message}"
        );
    }
    assert!(!place.path("new").exists());
}
