//! `cargo xtask compare`.

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use clap::Args;
use xshell::{Shell, cmd};

const BENCHMARK: &str = "benches/compare";

/// Some peers allocate on every call. Keeping freed memory mapped spares them page faults, and only
/// glibc's main arena never gives any back.
const MALLOC_SETTINGS: [(&str, &str); 3] = [
    ("MALLOC_MMAP_MAX_", "0"),
    ("MALLOC_TRIM_THRESHOLD_", "17179869184"),
    ("MALLOC_ARENA_MAX", "1"),
];

#[derive(Args)]
pub struct Compare {
    /// Time the working tree beside this commit or tag
    #[arg(long, value_name = "REVISION")]
    beside: Option<String>,
    /// Passed on; try --help
    #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
    arguments: Vec<OsString>,
}

impl Compare {
    pub fn run(self, shell: &Shell) -> Result<()> {
        // ISA-L is built from source, and only its x86 code needs nasm.
        let install = if cfg!(target_os = "macos") {
            "brew install nasm autoconf automake libtool"
        } else {
            "apt-get install nasm autoconf automake libtool libclang-dev"
        };
        crate::require(&["autoconf", "automake"], install)?;
        if cfg!(target_arch = "x86_64") {
            crate::require(&["nasm"], install)?;
        }
        let benchmark = shell.current_dir().join(BENCHMARK).canonicalize()?;
        let run =
            cmd!(shell, "cargo run --release --target-dir {benchmark}/target --manifest-path");
        let run =
            match &self.beside {
                None => run.arg(benchmark.join("Cargo.toml")).arg("--"),
                Some(revision) => run
                    .arg(manifest_with_release(shell, &benchmark, revision)?)
                    .args(["--features", "release", "--", "--beside", revision]),
            };
        Ok(run.args(self.arguments).envs(MALLOC_SETTINGS).run()?)
    }
}

/// Writes a copy of the benchmark's manifest that also depends on the libraries at `revision`.
///
/// The checked-in manifest cannot do so, since cargo needs every path dependency to exist.
fn manifest_with_release(shell: &Shell, benchmark: &Path, revision: &str) -> Result<PathBuf> {
    let commit = format!("{revision}^{{commit}}");
    let commit = cmd!(shell, "git rev-parse --verify --quiet {commit}")
        .read()
        .with_context(|| format!("there is no commit or tag {revision:?}"))?;
    let release = benchmark.join("target/releases").join(&commit);
    unpack_libraries(shell, &commit, &release)?;

    let [field, codec] = ["crates/field", "crates/cube"].map(|folder| release.join(folder));
    let main = benchmark.join("src/main.rs");
    let mut manifest = shell.read_file(benchmark.join("Cargo.toml"))?;
    manifest = manifest.replace("\"../../", &format!("\"{}/../../", benchmark.display()));
    manifest += &format!(
        r#"
[[bin]]
name = "smalld-compare-beside"
path = {main:?}

[dependencies.released]
package = "smalld"
path = {codec:?}

[dependencies.released-field]
package = "smalld-field"
path = {field:?}
"#
    );
    let folder = benchmark.join("target/beside");
    shell.write_file(folder.join("Cargo.toml"), manifest)?;
    shell.copy_file(benchmark.join("Cargo.lock"), &folder)?;
    Ok(folder.join("Cargo.toml"))
}

/// Gives the libraries version 0.0.0, since a lock file cannot hold two packages of one name and
/// version.
fn unpack_libraries(shell: &Shell, commit: &str, folder: &Path) -> Result<()> {
    let archive =
        cmd!(shell, "git archive {commit} Cargo.toml crates/field crates/cube").output()?;
    shell.create_dir(folder)?;
    cmd!(shell, "tar --extract --directory {folder}").stdin(archive.stdout).quiet().run()?;

    let manifest = shell.read_file(folder.join("Cargo.toml"))?;
    let version = manifest.lines().find_map(|line| line.strip_prefix("version = \""));
    let version = version.context("the release's manifest has no version")?;
    Ok(shell.write_file(folder.join("Cargo.toml"), manifest.replace(version, "0.0.0\""))?)
}
