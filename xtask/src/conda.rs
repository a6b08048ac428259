//! Programs from conda-forge, which are installed in the target folder.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

/// Installs `packages` in a folder called `name`, unless it has `program` already, and gives its path.
pub fn environment(
    shell: &Shell,
    name: &str,
    program: &str,
    packages: &[String],
) -> Result<PathBuf> {
    let prefix = crate::target_folder(shell)?.join(name);
    if prefix.join("bin").join(program).exists() {
        return Ok(prefix);
    }
    ensure!(
        crate::is_installed("micromamba"),
        "micromamba is not on the path, and this task needs it to install {} from conda-forge; \
         see https://mamba.readthedocs.io/en/latest/installation/micromamba-installation.html",
        packages.join(" and ")
    );
    let options = ["--quiet", "--yes", "--override-channels", "--channel", "conda-forge"];
    cmd!(shell, "micromamba create {options...} --prefix {prefix} {packages...}").run()?;
    Ok(prefix)
}
