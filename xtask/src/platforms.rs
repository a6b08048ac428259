//! `cargo xtask platforms`: the platforms that `.ci/run` leaves out, since each needs a build of the
//! standard library.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum};
use xshell::{Shell, cmd};

use crate::{
    cross::{PACKAGES, TESTS},
    targets::Target,
};

const WASI: Target = Target("wasm32-wasip1");

/// Both 32-bit and big-endian.
const POWERPC: Target = Target("powerpc-unknown-linux-gnu");

/// Where Debian keeps WASI's C library.
const WASI_LIBC: &str = "/usr/lib/wasm32-wasi";

/// Runs the module that is its first argument. That library is older than Rust's, which so imports
/// some functions for threads that no test calls.
const WASI_RUNNER: &str = "
const { WASI } = require('node:wasi');
const args = process.argv.slice(2);
const wasi = new WASI({ version: 'preview1', args, env: process.env, returnOnExit: true });
const lacking = new Proxy({}, { get: (_, name) => () => { throw new Error(`no ${name}`); } });
const code = new WebAssembly.Module(require('node:fs').readFileSync(args[0]));
const imports = { wasi_snapshot_preview1: wasi.wasiImport, env: lacking };
process.exitCode = wasi.start(new WebAssembly.Instance(code, imports));
";

#[derive(Args)]
pub struct Platforms {
    /// The default is all
    steps: Vec<Step>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Step {
    /// Check the codec for Windows and for browsers, and the command without `remote` for macOS
    Check,
    /// Run the kernels' tests and the known answers on 32-bit, big-endian PowerPC, under qemu
    Powerpc,
    /// Run them on wasm32 under node, and time the kernel simd128 beside the scalar one
    Wasm,
}

impl Platforms {
    pub fn run(self, shell: &Shell) -> Result<()> {
        let steps = if self.steps.is_empty() { Step::value_variants() } else { &self.steps };
        for step in steps {
            match step {
                Step::Check => check(shell)?,
                Step::Powerpc => test_on_powerpc(shell)?,
                Step::Wasm => test_on_wasm(shell)?,
            }
        }
        Ok(())
    }
}

fn check(shell: &Shell) -> Result<()> {
    let codec = ["--package", "smalld"];
    Target("x86_64-pc-windows-msvc").cargo(shell, "check")?.args(codec).run()?;
    Target("wasm32-unknown-unknown").cargo(shell, "check")?.args(codec).run()?;
    // blake3's NEON code is in C, and no compiler for macOS is at hand.
    let command = ["--package", "smalld-cli", "--no-default-features", "--features", "blake3/pure"];
    Ok(Target("aarch64-apple-darwin").cargo(shell, "check")?.args(command).run()?)
}

fn test_on_powerpc(shell: &Shell) -> Result<()> {
    cmd!(shell, ".ci/install qemu-user gcc-powerpc-linux-gnu libc6-dev-powerpc-cross").run()?;
    let tests = POWERPC.cargo(shell, "test")?.args(PACKAGES).args(TESTS);
    let tests = tests.env(POWERPC.variable("RUNNER"), "qemu-ppc -L /usr/powerpc-linux-gnu");
    Ok(tests.args(["--", "--nocapture"]).env("SMALLD_EXPECT_KERNEL", "scalar").run()?)
}

/// An optimised build, so that one standard library serves the tests and the timing.
fn test_on_wasm(shell: &Shell) -> Result<()> {
    crate::require(&["node"], "node 20 or later, from nodejs.org")?;
    cmd!(shell, ".ci/install wasi-libc").run()?;
    let runner = crate::target_folder(shell)?.join("wasi-runner.cjs");
    shell.write_file(&runner, WASI_RUNNER)?;
    let host_library = PathBuf::from(cmd!(shell, "rustc --print target-libdir").read()?);
    let libc = format!("-L{WASI_LIBC} -Clink-self-contained=yes -Clink-arg=--allow-undefined");
    Ok(WASI
        .cargo(shell, "test")?
        .arg("--release")
        .args(PACKAGES)
        .args(TESTS)
        .args(["--package", "smalld-benches", "--bench", "kernels", "--", "--nocapture"])
        .env(WASI.variable("LINKER"), host_library.with_file_name("bin/rust-lld"))
        .env(WASI.variable("RUSTFLAGS"), format!("-Ctarget-feature=+simd128 {libc}"))
        .env(WASI.variable("RUNNER"), format!("node --no-warnings {}", runner.display()))
        .env("SMALLD_EXPECT_KERNEL", "simd128")
        .run()?)
}
