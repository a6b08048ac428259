//! `cargo xtask races`: the tests of the executor's unsafe code, under ThreadSanitizer.

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::oldest_rust::Toolchain;

/// The unit tests of the module that has the unsafe code, and the tests that share runs between
/// threads through the public calls.
const TESTS: [&str; 6] = ["--lib", "--test", "codec", "--", "execute::buffers::", "threads::"];

pub fn run(shell: &Shell) -> Result<()> {
    let host = cmd!(shell, "rustc --print host-tuple").read()?;
    // The sanitizer must see into the standard library's locks, so that is built from source too.
    // Any toolchain with the source would do.
    Ok(Toolchain::install(shell)?
        .cargo(shell, "test")?
        .args(["-Zbuild-std", "--target", &host, "--locked", "--package", "smalld"])
        .args(TESTS)
        // Lets a stable compiler take the unstable flags.
        .env("RUSTC_BOOTSTRAP", "1")
        .env("RUSTFLAGS", "-Zsanitizer=thread")
        .env("CARGO_PROFILE_DEV_OPT_LEVEL", "1")
        .env("TSAN_OPTIONS", "halt_on_error=1")
        .run()?)
}
