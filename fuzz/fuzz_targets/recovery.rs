#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| smalld_scenarios::recovery::run(input));
