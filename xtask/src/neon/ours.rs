//! smalld's inner loops, as the compiler emits them.

use anyhow::{Context, Result};
use xshell::Shell;

use super::assembly::{Loop, loops};
use crate::targets::AARCH64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variant {
    Plain,
    Eor3,
}

/// One of a kernel's functions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pass {
    pub variant: Variant,
    pub outputs: usize,
    /// Whether the last output is a plain sum of the terms. One function has the loops for both.
    pub is_closed: bool,
}

pub struct Ours {
    assembly: String,
}

impl Ours {
    pub fn compile(shell: &Shell) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("field.s");
        AARCH64
            .cargo(shell, "rustc")?
            .args(["--quiet", "--release", "--package", "smalld-field", "--"])
            // This mangling keeps the constant parameters in each function's name.
            .args(["-C", "codegen-units=1", "-C", "symbol-mangling-version=v0"])
            .arg(format!("--emit=asm={}", path.display()))
            .run()?;
        Ok(Self { assembly: shell.read_file(path)? })
    }

    /// The loop over single terms, for cached rows. If the compiler has made several, the longest.
    pub fn term_loop(&self, wanted: Pass) -> Result<Loop> {
        let is_it = |(function, body): &(&str, Loop)| {
            Pass::from_symbol(function).is_some_and(|(pass, unroll)| {
                let lookups = 2 * unroll * pass.products();
                pass == wanted && body.count("tbl") == lookups && body.count("prfm") == 0
            })
        };
        let candidates = loops(&self.assembly).into_iter().filter(is_it).map(|(_, body)| body);
        let longest = candidates.max_by_key(|body| body.instructions.len());
        longest.with_context(|| format!("found no inner loop for {wanted:?}"))
    }
}

impl Pass {
    /// The multiplications for each term.
    pub fn products(self) -> usize {
        self.outputs - usize::from(self.is_closed)
    }

    /// From a symbol like `…4NEON4passKj4_Kj2_Kb1_E…`, with the vectors in one of its blocks.
    fn from_symbol(symbol: &str) -> Option<(Self, usize)> {
        let (path, constants) = symbol.split_once("4passK")?;
        let variants = [("NEON", Variant::Plain), ("NEON_EOR3", Variant::Eor3)];
        let (_, variant) = variants.into_iter().find(|(name, _)| path.ends_with(name))?;
        let mut numbers = Vec::new();
        for constant in constants.split('K').take(3) {
            // A constant that equals the one before is written as a reference back to it.
            let digits = constant.get(1..)?.split('_').next()?;
            let is_repeated = constant.starts_with('B');
            numbers.push(if is_repeated { *numbers.last()? } else { digits.parse().ok()? });
        }
        let [outputs, unroll, closed] = numbers[..] else { return None };
        Some((Self { variant, outputs, is_closed: closed == 1 }, unroll))
    }
}
