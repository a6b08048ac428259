//! Blocks that are wrong although their checksums hold: what the command returns, and what it advises.

use std::fs;

use serde_json::json;
use twox_hash::XxHash3_64;

use crate::support::Place;

/// Where a block of the first sub-chunk starts in its file.
fn offset(block: usize) -> usize {
    88 + (4096 + 8) * block
}

/// Flips a bit and renews the block's checksum, as faulty memory would leave it.
fn corrupt(place: &Place, shard: usize, block: usize) {
    let path = place.path(format!("s/file.{shard:02}.smalld"));
    let mut file = fs::read(&path).unwrap();
    let start = offset(block);
    file[start] ^= 1;
    let seed = [&file[16..32], &file[14..15], &(start as u64).to_le_bytes()].concat();
    let checksum =
        XxHash3_64::oneshot_with_seed(XxHash3_64::oneshot(&seed), &file[start..][..4096]);
    file[start + 4096..][..8].copy_from_slice(&checksum.to_le_bytes());
    fs::write(path, file).unwrap();
}

/// A 4+2 set with three blocks in each sub-chunk.
fn encoded() -> Place {
    let place = Place::new(4 * 8 * 3 * 4096);
    place.expect(0, "encode file 4+2 -o s");
    place
}

#[test]
fn no_command_that_has_found_one_advises_a_plain_repair() {
    let place = encoded();
    corrupt(&place, 1, 0);
    place.delete(&[0]);
    for (code, line) in
        [(0, "decode s -o copy"), (0, "decode s --scrub -o /dev/null"), (1, "verify s")]
    {
        let message = place.expect(code, line);
        assert!(message.contains("`smalld repair --scrub`"), "{line}: {message}");
        assert!(!message.contains("`smalld repair`"), "{line}: {message}");
    }
    place.expect(0, "repair s --scrub");
    assert!(place.decoded("s") == place.content);
}

#[test]
fn a_loss_elsewhere_does_not_hide_one() {
    let place = encoded();
    corrupt(&place, 0, 2);
    for shard in 0..6 {
        place.zero_bytes(&format!("s/file.{shard:02}.smalld"), offset(0)..offset(0) + 8);
    }
    assert!(place.decoded("s --scrub --range 8192..9000") == place.content[8192..9000]);
    assert_eq!(place.json(3, "decode s --salvage -o all")["suspect_bytes"], json!([]));
    assert!(fs::read(place.path("all")).unwrap()[8192..9000] == place.content[8192..9000]);

    // With one spare shard, the parity shows that a shard is corrupt, but not which.
    place.delete(&[5]);
    assert!(place.expect(3, "decode s --scrub --range 8192..9000 -o part").contains("contradict"));
    assert!(!place.path("part").exists());
    let suspect = &place.json(3, "decode s --salvage -o all --force")["suspect_bytes"];
    assert_eq!(suspect[0], json!({ "start": 8192, "end": 12_288 }));
}
