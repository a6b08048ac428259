//! `cargo xtask oldest-rust`, and the toolchain that it uses.

use std::path::PathBuf;

use anyhow::{Context, Result};
use xshell::{Cmd, Shell, cmd};

/// The crates that programs link to. The store and the command may need a newer Rust.
const LIBRARIES: [&str; 4] = ["smalld-field", "smalld", "smalld-capi", "smalld-python"];

/// Checks that the libraries compile with the Rust version that the codec declares. Cargo refuses
/// any of them, and any dependency, that declares a newer one.
pub fn check(shell: &Shell) -> Result<()> {
    let packages = LIBRARIES.into_iter().flat_map(|name| ["--package", name]);
    let check = Toolchain::install(shell)?.cargo(shell, "check")?;
    Ok(check.args(["--locked", "--all-features"]).args(packages).run()?)
}

/// The oldest Rust that the codec supports, with the source of its standard library.
pub struct Toolchain {
    sysroot: PathBuf,
}

impl Toolchain {
    /// Takes it from conda-forge if micromamba is at hand, and otherwise from rustup.
    pub fn install(shell: &Shell) -> Result<Self> {
        let manifest = shell.read_file("crates/cube/Cargo.toml")?;
        let version = manifest.lines().find_map(|line| line.strip_prefix("rust-version = "));
        let version = version.context("the codec declares no Rust version")?.trim_matches('"');

        if !crate::is_installed("micromamba") {
            let options = ["--profile", "minimal", "--component", "rust-src", "--no-self-update"];
            cmd!(shell, "rustup toolchain install {version} {options...}").run()?;
            let sysroot = cmd!(shell, "rustup run {version} rustc --print sysroot").read()?;
            return Ok(Self { sysroot: sysroot.into() });
        }
        let name = format!("rust-{version}");
        let packages = [format!("rust={version}"), format!("rust-src={version}")];
        let sysroot = crate::conda::environment(shell, &name, "cargo", &packages)?;
        Ok(Self { sysroot })
    }

    /// It builds in a folder of its own, since two compilers would invalidate each other's work.
    pub fn cargo<'a>(&self, shell: &'a Shell, subcommand: &str) -> Result<Cmd<'a>> {
        let bin = self.sysroot.join("bin");
        let folder = crate::target_folder(shell)?.join("oldest-rust");
        let cargo = cmd!(shell, "{bin}/cargo {subcommand} --target-dir {folder}");
        Ok(cargo.env("RUSTC", bin.join("rustc")))
    }
}
