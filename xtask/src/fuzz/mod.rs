//! `cargo xtask fuzz`.

mod coverage;
mod seeds;

use anyhow::Result;
use clap::Args;
use xshell::{Shell, cmd};

/// The targets that need the feature `store`.
const STORE_TARGETS: [&str; 2] = ["shard_parser", "simulator"];

#[derive(Args)]
pub struct Fuzz {
    /// The targets [default: all]
    targets: Vec<String>,
    /// The time for each target
    #[arg(long, default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..))]
    seconds: u32,
    /// Instead, replace the codec's seeds by a few inputs of the corpus that reach all that it does
    #[arg(long, conflicts_with = "seconds")]
    renew_seeds: bool,
    /// Instead, report the lines of the field and the codec that the seeds do not reach
    #[arg(long, exclusive = true)]
    coverage: bool,
}

impl Fuzz {
    pub fn run(mut self, shell: &Shell) -> Result<()> {
        if self.coverage {
            return coverage::report(shell);
        }
        crate::require(&["cargo-fuzz"], "cargo install cargo-fuzz")?;
        // Lets a stable compiler take the sanitizer's flags.
        let _unstable = shell.push_env("RUSTC_BOOTSTRAP", "1");
        // libFuzzer's own C++ would inherit those flags, and spend its time checking itself.
        let flags = shell.var("CXXFLAGS").unwrap_or_default();
        let _uninstrumented = shell.push_env("CXXFLAGS", flags + " -fno-sanitize=address");
        if self.targets.is_empty() {
            let all = cmd!(shell, "cargo fuzz list").read()?;
            self.targets = all.lines().map(String::from).collect();
        }
        let needs_store = self.targets.iter().any(|target| STORE_TARGETS.contains(&&**target));
        let features = (!needs_store).then_some("--no-default-features");
        for target in &self.targets {
            let corpus = shell.create_dir(format!("fuzz/corpus/{target}"))?;
            seeds::unpack(shell, target, &corpus)?;
            if self.renew_seeds {
                seeds::renew(shell, target, features, &corpus)?;
                continue;
            }
            let (more_seeds, longest) = match target.as_str() {
                "shard_parser" => (Some("crates/store/tests/fixtures"), 20_000),
                "replies" => (Some("fuzz/seeds/replies"), 2000),
                _ => (None, 128),
            };
            // The store has no unsafe code, and the simulator's input no numbers to guess. With the
            // sanitizer and the tracing of comparisons, it would take five times as long.
            let is_plain = target == "simulator";
            let flags =
                if is_plain { &["--sanitizer=none", "--no-trace-compares"][..] } else { &[] };
            // The first folder gets the new inputs.
            cmd!(
                shell,
                "cargo fuzz run {features...} {flags...} {target} {corpus} {more_seeds...} --"
            )
            .arg(format!("-max_total_time={}", self.seconds))
            .arg(format!("-max_len={longest}"))
            .args(["-timeout=120", "-len_control=0", "-print_final_stats=1"])
            // With the kernels' many branches, weighing the inputs would take most of the time.
            // And caches grow in most runs, so leaks are looked for only at the end.
            .args(["-entropic=0", "-detect_leaks=0"])
            .run()?;
        }
        Ok(())
    }
}
