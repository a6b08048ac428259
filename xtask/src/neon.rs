//! `cargo xtask neon`: a static count, since emulated time means nothing.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use crate::cross::cargo_for_aarch64;

/// The bytes of one NEON register.
const VECTOR: usize = 16;

pub fn run(shell: &Shell) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("field.s");
    cargo_for_aarch64(shell, "rustc")?
        .args(["--release", "--package", "smalld-field", "--"])
        // This mangling keeps the constant parameters in each function's name.
        .args(["-C", "codegen-units=1", "-C", "symbol-mangling-version=v0"])
        .arg(format!("--emit=asm={}", path.display()))
        .run()?;
    let assembly = cmd!(shell, "cat {path}").read()?;

    println!("Instructions per input byte in the loop over single terms, for cached rows:");
    println!(
        "{:10}{:>8}{:>8}{:>14}{:>10}{:>8}",
        "kernel", "outputs", "closed", "instructions", "per byte", "spills"
    );
    let mut rows = BTreeSet::new();
    for function in assembly.split(".cfi_endproc") {
        let Some(pass) = function.lines().find_map(Pass::from_label) else { continue };
        let lookups = 2 * pass.unroll * (pass.outputs - usize::from(pass.closed));
        let is_term_loop =
            |body: &&Vec<&str>| count(body, "tbl") == lookups && count(body, "prfm") == 0;
        let loops = loops(function);
        if let Some(body) =
            loops.iter().filter(|_| lookups > 0).filter(is_term_loop).max_by_key(|it| it.len())
        {
            let spills =
                body.iter().filter(|line| line.contains("[sp") || line.contains("[x29")).count();
            rows.insert((pass, body.len(), spills));
        }
    }
    ensure!(!rows.is_empty(), "found no inner loop in the assembly");
    let is_spilling = rows.iter().any(|&(.., spills)| spills > 0);
    for (Pass { kernel, outputs, closed, unroll }, instructions, spills) in rows {
        let per_byte = instructions as f64 / (unroll * VECTOR) as f64;
        println!("{kernel:10}{outputs:8}{closed:>8}{instructions:14}{per_byte:10.2}{spills:8}");
    }
    ensure!(!is_spilling, "a loop spills registers; lower its unroll");
    Ok(())
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Pass {
    kernel: &'static str,
    outputs: usize,
    closed: bool,
    unroll: usize,
}

impl Pass {
    /// From a label like `…4NEON4passKj4_Kj2_Kb1_E…:`.
    fn from_label(line: &str) -> Option<Self> {
        let (path, constants) = line.strip_suffix(':')?.split_once("4passK")?;
        let kernel = ["NEON_EOR3", "NEON"].into_iter().find(|name| path.ends_with(name))?;
        let mut numbers = Vec::new();
        for constant in constants.split('K').take(3) {
            // A constant that equals the one before is written as a reference back to it.
            let digits = constant.get(1..)?.split('_').next()?;
            numbers.push(if constant.starts_with('B') {
                *numbers.last()?
            } else {
                digits.parse().ok()?
            });
        }
        let [outputs, unroll, closed] = numbers[..] else { return None };
        Some(Self { kernel, outputs, closed: closed == 1, unroll })
    }
}

/// The instructions of each basic block that ends by branching to its own start.
fn loops(function: &str) -> Vec<Vec<&str>> {
    let (mut found, mut label, mut body) = (Vec::new(), "", Vec::new());
    for line in function.lines().map(str::trim) {
        if let Some(name) = line.strip_suffix(':') {
            (label, body) = (name, Vec::new());
        } else if !line.starts_with(['.', '/']) {
            body.push(line);
            if !label.is_empty() && line.ends_with(label) {
                found.push(body.clone());
            }
        }
    }
    found
}

fn count(body: &[&str], mnemonic: &str) -> usize {
    body.iter().filter(|line| line.starts_with(mnemonic)).count()
}
