//! Replays the seed corpus. Each file in `fuzz/seeds` has one input on each line, in hexadecimal.

use std::{fs, panic};

fn replay(target: &str, scenario: fn(&[u8])) {
    let path = format!("{}/../seeds/{target}.hex", env!("CARGO_MANIFEST_DIR"));
    let seeds = fs::read_to_string(&path).unwrap();
    assert!(!seeds.is_empty(), "{path} has no seeds");
    for seed in seeds.lines() {
        let input = hex::decode(seed).unwrap();
        assert!(panic::catch_unwind(|| scenario(&input)).is_ok(), "{target} fails on {seed}");
    }
}

macro_rules! replay {
    ($($target:ident),*) => {$(
        #[test]
        fn $target() {
            replay(stringify!($target), smalld_scenarios::$target::run);
        }
    )*};
}

replay!(
    api,
    check,
    decode,
    encode,
    fingerprint,
    gaps,
    kernel,
    range,
    recovery,
    reference,
    repair,
    update
);
