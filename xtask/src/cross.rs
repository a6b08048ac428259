//! `cargo xtask cross`.

use std::path::Path;

use anyhow::{Context, Result};
use xshell::{Cmd, Shell, cmd};

pub const AARCH64: &str = "aarch64-unknown-linux-gnu";

const INSTALL: &str = "dpkg --add-architecture arm64 && apt-get update && apt-get install qemu-user \
    gcc-aarch64-linux-gnu libc6-dev-arm64-cross rustc-web libstd-rust-web-dev:arm64";

const TESTS: [&str; 4] = ["--test", "kernels", "--test", "vectors"];

pub fn run(shell: &Shell) -> Result<()> {
    crate::require(&["qemu-aarch64", "qemu-x86_64", "aarch64-linux-gnu-gcc"], INSTALL)?;
    // The second has the three-way XOR.
    for cpu in ["cortex-a57", "max"] {
        // qemu must not get the cross sysroot with -L: it would mix two C libraries and hang.
        cargo_for_aarch64(shell, "test")?
            .args(["--package", "smalld-field", "--package", "smalld"])
            .args(TESTS)
            .args(["--", "--nocapture"])
            .env(
                "CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER",
                format!("qemu-aarch64 -cpu {cpu}"),
            )
            .env("SMALLD_EXPECT_KERNEL", "neon")
            .run()?;
    }
    // With no package named, these are the binaries that a plain `cargo test` builds.
    for (cpu, kernel) in [("qemu64", "scalar"), ("Nehalem", "ssse3"), ("Haswell,check=off", "avx2")]
    {
        cmd!(shell, "cargo test {TESTS...} -- --nocapture")
            .env("CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUNNER", format!("qemu-x86_64 -cpu {cpu}"))
            .env("SMALLD_EXPECT_KERNEL", kernel)
            .run()?;
    }
    Ok(())
}

/// A cargo command that builds for aarch64, with rustup's target or else Debian's compiler.
pub fn cargo_for_aarch64<'a>(shell: &'a Shell, subcommand: &str) -> Result<Cmd<'a>> {
    let has_target = |rustc: &&str| {
        let folder = cmd!(shell, "{rustc} --print target-libdir --target {AARCH64}").read();
        folder.is_ok_and(|folder| Path::new(&folder).is_dir())
    };
    let rustc = ["rustc", "/usr/bin/rustc"].into_iter().find(has_target);
    let rustc =
        rustc.with_context(|| format!("run `rustup target add {AARCH64}`, or: {INSTALL}"))?;
    // A folder of its own, since two compilers would keep invalidating each other's work.
    let folder = crate::target_folder(shell)?.join("cross");
    Ok(cmd!(shell, "cargo {subcommand} --target {AARCH64} --target-dir {folder}")
        .env("RUSTC", rustc)
        .env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER", "aarch64-linux-gnu-gcc"))
}
