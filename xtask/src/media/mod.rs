//! `cargo xtask media`.

mod bench;
mod growth;
mod medium;
mod paced;
mod stragglers;

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde_json::{Value, json};
use xshell::{Shell, cmd};

use self::{
    bench::{Bench, Code, Layout, Run, SHARDS, encode, median, rounded},
    medium::MEDIA,
    paced::PacedServer,
};

/// The others are compared with the first.
const CODES: [Code; 5] = [
    ("Reed-Solomon", &["--helpers", "10"]),
    ("Small-d", &[]),
    ("Clay", &["--family", "clay"]),
    ("folded, α = 16", &["--sub-chunks", "16"]),
    ("folded, α = 4", &["--sub-chunks", "4"]),
];

#[derive(Args)]
pub struct Media {
    /// The length of the content
    #[arg(long, default_value_t = 400_000_000)]
    bytes: u64,
    /// Write every figure to this file
    #[arg(long)]
    json: Option<PathBuf>,
    /// Stop after the runs with a slow server
    #[arg(long, conflicts_with = "json")]
    only_stragglers: bool,
    /// How often each of those runs
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u8).range(1..))]
    straggler_rounds: u8,
    /// Only show how the time grows with the folders, the damaged files and the cut shards
    #[arg(long, conflicts_with_all = ["json", "only_stragglers"])]
    only_growth: bool,
    /// Measure this command [default: a release build of it]
    #[arg(long)]
    smalld: Option<PathBuf>,
}

impl Media {
    pub fn run(self, shell: &Shell) -> Result<()> {
        let smalld = self.smalld.map_or_else(|| crate::build_smalld(shell), Ok)?;
        let folder = tempfile::tempdir_in(crate::target_folder(shell)?)?;
        if self.only_growth {
            return growth::measure(shell, &smalld, folder.path());
        }
        let stragglers =
            stragglers::measure(shell, &smalld, folder.path(), self.bytes, self.straggler_rounds)?;
        if self.only_stragglers {
            return Ok(());
        }
        let files = encode(shell, &smalld, folder.path(), &CODES, self.bytes)?;

        println!("\n{} bytes at 10+4. Time over Reed-Solomon's for the same shard:", self.bytes);
        let mut media = Vec::new();
        for medium in &MEDIA {
            let (server, origin) = PacedServer::start(medium, files.clone())?;
            let bench = Bench {
                shell,
                smalld: &smalld,
                folder: folder.path(),
                server: &server,
                origin: &origin,
                layout: Layout::Servers,
            };
            let mut runs = vec![vec![Vec::new(); SHARDS]; CODES.len()];
            // The codes take turns, and each shard starts with another.
            for turn in 0..medium.rounds * SHARDS {
                for code in (0..CODES.len()).map(|code| (code + turn) % CODES.len()) {
                    runs[code][turn % SHARDS].push(bench.repair(code, turn % SHARDS, &[])?);
                }
            }
            println!("\n{}\n{:16}{:>9}{:>7}{:>7}", medium.name, "", "seconds", "mean", "worst");
            media.push(json!({ "medium": medium.name, "codes": summarise(runs) }));
        }

        if let Some(path) = self.json {
            let mut choices = Vec::new();
            for family in ["small-d", "folded"] {
                let plan = cmd!(shell, "{smalld} plan --json --family {family}").read()?;
                choices.push(serde_json::from_str::<Value>(&plan)?["codes"].take());
            }
            let choices: Value =
                choices.iter().filter_map(Value::as_array).flatten().cloned().collect();
            let report = json!({ "content_bytes": self.bytes, "media": media, "stragglers": stragglers, "choices": choices });
            shell.write_file(path, format!("{report:#}\n"))?;
        }
        Ok(())
    }
}

/// Prints and returns the figures of each code. `runs` is by code, shard and round.
fn summarise(runs: Vec<Vec<Vec<Run>>>) -> Vec<Value> {
    let runs: Vec<Vec<_>> =
        runs.into_iter().map(|it| it.into_iter().map(median).collect()).collect();
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let summary = |((name, _), shards): ((&str, _), &Vec<Run>)| {
        let seconds: Vec<_> = shards.iter().map(|run| rounded(run.seconds)).collect();
        let ratios: Vec<_> = seconds.iter().zip(&runs[0]).map(|(it, rs)| it / rs.seconds).collect();
        let worst = ratios.iter().copied().fold(0.0, f64::max);
        println!("{name:16}{:9.2}{:7.2}{worst:7.2}", mean(&seconds), mean(&ratios));
        let read: Vec<_> = shards.iter().map(|run| run.shards_sent).collect();
        json!({
            "code": name,
            "mean_ratio": rounded(mean(&ratios)),
            "worst_ratio": rounded(worst),
            "mean_shards_read": rounded(mean(&read)),
            "seconds_by_shard": seconds,
        })
    };
    CODES.into_iter().zip(&runs).map(summary).collect()
}
