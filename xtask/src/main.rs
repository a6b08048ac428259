//! Developer chores: `cargo xtask --help`.

mod capi;
mod chart;
mod compare;
mod conda;
mod cross;
mod files;
mod fuzz;
mod media;
mod neon;
mod oldest_rust;
mod package;
mod platforms;
mod python;
mod races;
mod stores;
mod targets;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Parser;
use xshell::{Shell, cmd};

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Build and install the C library, check its header, and run the C and Go examples
    Capi(capi::Capi),
    /// Redraw the charts in docs from the JSON files there
    Chart,
    /// Construct every supported code, and say which take longest
    Codes,
    /// Measure smalld beside its peers
    #[command(disable_help_flag = true)]
    Compare(compare::Compare),
    /// Run the kernel and vector tests on emulated aarch64 and old x86 CPUs
    Cross(cross::Cross),
    /// Measure the command on large files, beside cp
    Files(files::Files),
    /// Run fuzz targets, renew their seeds, or measure what the seeds cover
    Fuzz(fuzz::Fuzz),
    /// Time the repair of every shard through simulated links and disks
    Media(media::Media),
    /// Model the speed of the NEON inner loops on five ARM cores, beside ISA-L's
    Neon,
    /// Check that the libraries compile with the oldest Rust that they support
    OldestRust,
    /// Install from git, from packages and from a wheel, and build the README's example, outside the checkout
    Package,
    /// Check for Windows, macOS and browsers, and test on wasm32 and a big-endian 32-bit CPU
    Platforms(platforms::Platforms),
    /// Build the Python module, check it with ruff and mypy, and test it
    Python(python::Python),
    /// Run the tests of the executor's unsafe code under ThreadSanitizer
    Races,
    /// Measure repair traffic on real WebDAV and S3 servers, which it installs and starts
    Stores(stores::Stores),
}

fn main() -> Result<()> {
    let task = Task::parse();
    let shell = Shell::new()?;
    shell.change_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."));
    match task {
        Task::Capi(capi) => capi.run(&shell),
        Task::Chart => chart::run(&shell),
        Task::Codes => Ok(cmd!(shell, "cargo bench --package smalld-benches --bench codes").run()?),
        Task::Compare(compare) => compare.run(&shell),
        Task::Cross(cross) => cross.run(&shell),
        Task::Files(files) => files.run(&shell),
        Task::Fuzz(fuzz) => fuzz.run(&shell),
        Task::Media(media) => media.run(&shell),
        Task::Neon => neon::run(&shell),
        Task::OldestRust => oldest_rust::check(&shell),
        Task::Package => package::run(&shell),
        Task::Platforms(platforms) => platforms.run(&shell),
        Task::Python(python) => python.run(&shell),
        Task::Races => races::run(&shell),
        Task::Stores(stores) => stores.run(&shell),
    }
}

/// Where cargo puts what it builds.
fn target_folder(shell: &Shell) -> Result<PathBuf> {
    let metadata = cmd!(shell, "cargo metadata --format-version 1 --no-deps").read()?;
    let metadata: serde_json::Value = serde_json::from_str(&metadata)?;
    Ok(metadata["target_directory"].as_str().context("cargo names no target folder")?.into())
}

/// Builds the command as users get it, and returns its path.
fn build_smalld(shell: &Shell) -> Result<PathBuf> {
    cmd!(shell, "cargo build --release --package smalld-cli").run()?;
    Ok(target_folder(shell)?.join("release/smalld"))
}

/// Fails with advice unless each of `programs` is on the path.
fn require(programs: &[&str], install: &str) -> Result<()> {
    for program in programs {
        anyhow::ensure!(is_installed(program), "{program} is not installed; try: {install}");
    }
    Ok(())
}

fn is_installed(program: &str) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).any(|folder| folder.join(program).is_file())
}
