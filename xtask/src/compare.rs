//! `cargo xtask compare`.

use std::ffi::OsString;

use anyhow::Result;
use clap::Args;
use xshell::{Shell, cmd};

#[derive(Args)]
pub struct Compare {
    /// Passed on; try --help
    #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
    arguments: Vec<OsString>,
}

impl Compare {
    pub fn run(self, shell: &Shell) -> Result<()> {
        let install = "apt-get install nasm autoconf automake libtool libclang-dev";
        crate::require(&["nasm", "autoconf", "automake", "libtoolize"], install)?;
        let arguments = self.arguments;
        // Some peers allocate on every call. Keeping freed memory mapped spares them page faults,
        // and only glibc's main arena never gives any back.
        let run = cmd!(
            shell,
            "cargo run --release --manifest-path benches/compare/Cargo.toml -- {arguments...}"
        );
        let malloc = [
            ("MALLOC_MMAP_MAX_", "0"),
            ("MALLOC_TRIM_THRESHOLD_", "17179869184"),
            ("MALLOC_ARENA_MAX", "1"),
        ];
        Ok(run.envs(malloc).run()?)
    }
}
