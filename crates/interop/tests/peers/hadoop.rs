//! The manual's matrix for Hadoop's RS-LEGACY-6-3, against that codec's definition.
//!
//! The codec takes a stripe for a polynomial, whose coefficients are the parity and then the data,
//! lowest first. It chooses the parity so that 1, 2 and 4 are roots.

use reed_solomon_erasure::galois_8::mul;
use smalld::Code;

const MANUAL: &str = include_str!("../../../../docs/migrating.md");

const LEGACY_6_3: [[u8; 6]; 3] =
    [[8, 56, 216, 63, 4, 245], [14, 34, 186, 176, 56, 127], [7, 27, 99, 142, 61, 139]];

#[test]
fn the_manual_has_the_matrix_of_the_legacy_codec() {
    for row in LEGACY_6_3 {
        assert!(MANUAL.contains(&format!("{row:?}")), "the manual lacks {row:?}");
    }

    let code = Code::with_matrix(&LEGACY_6_3).unwrap().build().unwrap();
    for shard in 0..6 {
        let mut data = [0; 6];
        data[shard] = 1;
        let mut coefficients = code.encode_payload(&data).unwrap().concat();
        coefficients.rotate_left(6);
        for root in [1, 2, 4] {
            let value = coefficients.iter().rfold(0, |value, entry| mul(value, root) ^ entry);
            assert_eq!(value, 0, "column {shard} at {root}");
        }
    }
}
