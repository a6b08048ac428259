//! `cargo xtask fuzz`.

use anyhow::Result;
use clap::Args;
use xshell::{Shell, cmd};

#[derive(Args)]
pub struct Fuzz {
    /// The targets to run [default: all]
    targets: Vec<String>,
    /// The time for each target
    #[arg(long, default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..))]
    seconds: u32,
}

impl Fuzz {
    pub fn run(mut self, shell: &Shell) -> Result<()> {
        crate::require(&["cargo-fuzz"], "cargo install cargo-fuzz")?;
        // Lets a stable compiler take the sanitizer's flags.
        let _unstable = shell.push_env("RUSTC_BOOTSTRAP", "1");
        if self.targets.is_empty() {
            self.targets =
                cmd!(shell, "cargo fuzz list").read()?.lines().map(String::from).collect();
        }
        let seconds = self.seconds.to_string();
        for target in self.targets {
            // The first folder gets the new inputs.
            let corpus = shell.create_dir(format!("fuzz/corpus/{target}"))?;
            let (seeds, longest) = match &*target {
                "shard_parser" => (Some("crates/store/tests/fixtures"), "20000"),
                "replies" => (Some("fuzz/seeds/replies"), "2000"),
                _ => (None, "512"),
            };
            cmd!(shell, "cargo fuzz run {target} {corpus} {seeds...} -- -max_total_time={seconds}")
                .args(["-timeout=30", "-len_control=0", &format!("-max_len={longest}")])
                // With the kernels' many branches, weighing the inputs would take most of the time.
                // And caches grow in most runs, so leaks are looked for only at the end.
                .args(["-entropic=0", "-detect_leaks=0"])
                .run()?;
        }
        Ok(())
    }
}
