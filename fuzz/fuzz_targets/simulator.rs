//! Whatever operations, faults and damage follow each other, the store keeps its promises.

#![no_main]

use smalld_fuzz::one_in;
use smalld_simulator::{
    StorageKind::{Disk, S3, WebDav},
    play,
};

libfuzzer_sys::fuzz_target!(|script: &[u8]| {
    // Requests cost far more than system calls, and a long sequence more than a short one.
    let kinds = if one_in(64, &script) { &[WebDav, S3, Disk][..] } else { &[Disk] };
    let steps = if one_in(16, &(script, "long")) { 10 } else { 3 };
    play(script, kinds, steps);
});
