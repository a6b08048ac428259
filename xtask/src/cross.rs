//! `cargo xtask cross`.

use anyhow::Result;
use clap::Args;
use xshell::{Shell, cmd};

use crate::targets::AARCH64;

const INSTALL: &str = "dpkg --add-architecture arm64 && apt-get update && apt-get install qemu-user \
    gcc-aarch64-linux-gnu libc6-dev-arm64-cross rustc-web libstd-rust-web-dev:arm64";

/// The packages that have the [`TESTS`].
pub const PACKAGES: [&str; 4] = ["--package", "smalld-field", "--package", "smalld"];

/// Every kernel against a naive one, and the codes against known answers.
pub const TESTS: [&str; 6] = ["--test", "kernels", "--test", "fingerprints", "--test", "vectors"];

/// The first has only NEON. The second also has the three-way XOR, and SVE.
const ARM_CPUS: [&str; 2] = ["cortex-a57", "max"];

#[derive(Args)]
pub struct Cross {
    /// Instead, run the peer benchmark's short case on aarch64, which checks every result
    #[arg(long)]
    compare: bool,
}

impl Cross {
    pub fn run(self, shell: &Shell) -> Result<()> {
        crate::require(&["qemu-aarch64", "qemu-x86_64", "aarch64-linux-gnu-gcc"], INSTALL)?;
        if self.compare {
            return compare_on_arm(shell);
        }
        test_on_arm(shell)?;
        test_on_old_x86(shell)
    }
}

/// qemu must not get the cross sysroot with -L: it would mix two C libraries and hang.
fn emulate(cpu: &str) -> [(String, String); 1] {
    [(AARCH64.variable("RUNNER"), format!("qemu-aarch64 -cpu {cpu}"))]
}

fn test_on_arm(shell: &Shell) -> Result<()> {
    for cpu in ARM_CPUS {
        let tests = AARCH64.cargo(shell, "test")?.args(PACKAGES).args(TESTS);
        let tests = tests.args(["--", "--nocapture"]).env("SMALLD_EXPECT_KERNEL", "neon");
        tests.envs(emulate(cpu)).run()?;
    }
    Ok(())
}

fn test_on_old_x86(shell: &Shell) -> Result<()> {
    let cpus = [("qemu64", "scalar"), ("Nehalem", "ssse3"), ("Haswell,check=off", "avx2")];
    for (cpu, kernel) in cpus {
        // With no package named, these are the binaries that a plain `cargo test` builds.
        cmd!(shell, "cargo test {TESTS...} -- --nocapture")
            .env("CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUNNER", format!("qemu-x86_64 -cpu {cpu}"))
            .env("SMALLD_EXPECT_KERNEL", kernel)
            .run()?;
    }
    Ok(())
}

fn compare_on_arm(shell: &Shell) -> Result<()> {
    cmd!(shell, ".ci/install autoconf automake libtool libclang-dev").quiet().run()?;
    for cpu in ARM_CPUS {
        AARCH64
            .cargo(shell, "run")?
            .args(["--release", "--manifest-path", "benches/compare/Cargo.toml"])
            .args(["--", "quick", "--rounds", "1"])
            // Emulated time means nothing, so the build may be a quick one.
            .env("CARGO_PROFILE_RELEASE_LTO", "off")
            .env("CARGO_PROFILE_RELEASE_DEBUG", "false")
            .env("BINDGEN_EXTRA_CLANG_ARGS", "-I/usr/aarch64-linux-gnu/include")
            .envs(emulate(cpu))
            .run()?;
    }
    Ok(())
}
