//! A known answer from Shelby's `@shelby-protocol/clay-codes` 0.0.2 on npm.

use sha2::{Digest, Sha256};

use crate::exchange::named;

const SHARD_LEN: usize = 16_384;

/// Of the six parity chunks, joined, that `erasureCode` gave for n = 16, k = 10 and d = 13.
const PARITY_SHA256: &str = "53d990f1cc36d70b27bdb9e821770bc58ce34090b31e6eed04c4eb1a0ef59d96";

#[test]
fn the_parity_is_the_same() {
    // The top bytes of a linear congruential generator that is seeded with 1.
    let next = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    let states = std::iter::successors(Some(1), next).skip(1);
    let payload: Vec<_> = states.map(|state| (state >> 24) as u8).take(10 * SHARD_LEN).collect();

    let shards = named("clay-codes 10+6 d=13").encode_payload(&payload).unwrap();
    let digest = Sha256::digest(shards[10..].concat());
    let hex: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
    assert_eq!(hex, PARITY_SHA256);
}
