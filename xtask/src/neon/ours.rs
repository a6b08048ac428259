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

/// One of a kernel's inner loops.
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
            Function::from_symbol(function).is_some_and(|Function { variant, outputs, unroll }| {
                (variant, outputs) == (wanted.variant, wanted.outputs)
                    && body.count("tbl") == 2 * unroll * wanted.products()
                    && body.count("prfm") == 0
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
}

/// The compiled function of a pass.
struct Function {
    variant: Variant,
    outputs: usize,
    /// The vectors in one of its wide blocks.
    unroll: usize,
}

impl Function {
    /// From a symbol like `…11neon_kernel4passKj4_Kj2_E…`.
    fn from_symbol(symbol: &str) -> Option<Self> {
        let (path, constants) = symbol.split_once("4passK")?;
        let variants = [("neon_kernel", Variant::Plain), ("neon_eor3_kernel", Variant::Eor3)];
        let (_, variant) = variants.into_iter().find(|(name, _)| path.ends_with(name))?;
        let number = |constant: &str| constant.get(1..)?.split('_').next()?.parse().ok();
        let (first, second) = constants.split_once('K')?;
        let outputs = number(first)?;
        // A constant that equals the one before is written as a reference back to it.
        let unroll = if second.starts_with('B') { outputs } else { number(second)? };
        Some(Self { variant, outputs, unroll })
    }
}
