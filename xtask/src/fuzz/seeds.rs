//! The seeds of the codec's targets: a file for each, with an input on each line, in hexadecimal.

use std::{collections::BTreeSet, path::Path};

use anyhow::Result;
use xshell::{Shell, cmd};

fn file(target: &str) -> String {
    format!("fuzz/seeds/{target}.hex")
}

fn exist(shell: &Shell, target: &str) -> bool {
    shell.path_exists(file(target))
}

/// Adds the target's seeds, if it has any, to its `corpus`.
pub fn unpack(shell: &Shell, target: &str, corpus: &Path) -> Result<()> {
    if exist(shell, target) {
        for (index, seed) in shell.read_file(file(target))?.lines().enumerate() {
            shell.write_file(corpus.join(format!("seed-{index}")), hex::decode(seed)?)?;
        }
    }
    Ok(())
}

/// Replaces the target's seeds, if it has any, by inputs that take every branch that `corpus` takes.
pub fn renew(shell: &Shell, target: &str, features: Option<&str>, corpus: &Path) -> Result<()> {
    if !exist(shell, target) {
        return Ok(());
    }
    let chosen = shell.create_temp_dir()?;
    let chosen = chosen.path();
    cmd!(shell, "cargo fuzz run {features...} {target} {chosen} {corpus} -- -set_cover_merge=1")
        // How often a branch is taken does not count.
        .args(["-use_counters=0", "-detect_leaks=0"])
        .run()?;
    let mut lines = BTreeSet::new();
    for input in shell.read_dir(chosen)? {
        lines.insert(hex::encode(shell.read_binary_file(input)?) + "\n");
    }
    Ok(shell.write_file(file(target), String::from_iter(lines))?)
}
