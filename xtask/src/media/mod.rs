//! `cargo xtask media`.

mod medium;
mod server;

use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
    sync::Arc,
    time::Instant,
};

use anyhow::{Context, Result, ensure};
use clap::Args;
use serde_json::{Value, json};
use xshell::{Shell, cmd};

use self::{
    medium::MEDIA,
    server::{Files, Server},
};

const SHARDS: usize = 14;

/// The codes at 10+4, each with its flags. The others are compared with the first.
const CODES: [(&str, &[&str]); 5] = [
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
}

impl Media {
    pub fn run(self, shell: &Shell) -> Result<()> {
        let smalld = crate::build_smalld(shell)?;
        let folder = tempfile::tempdir_in(crate::target_folder(shell)?)?;
        let files = encode(shell, &smalld, folder.path(), self.bytes)?;

        println!("{} bytes at 10+4. Time over Reed-Solomon's for the same shard:", self.bytes);
        let mut media = Vec::new();
        for medium in &MEDIA {
            let server = Server::start(medium, files.clone())?;
            let bench = Bench { shell, smalld: &smalld, spool: folder.path(), server: &server };
            let mut runs = vec![vec![Vec::new(); SHARDS]; CODES.len()];
            // The codes take turns, and each shard starts with another.
            for turn in 0..medium.rounds * SHARDS {
                for code in (0..CODES.len()).map(|code| (code + turn) % CODES.len()) {
                    runs[code][turn % SHARDS].push(bench.repair(code, turn % SHARDS)?);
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
            let report = json!({ "content_bytes": self.bytes, "media": media, "choices": choices });
            shell.write_file(path, format!("{report:#}\n"))?;
        }
        Ok(())
    }
}

fn path_of(code: usize, shard: usize) -> String {
    format!("/{code}/{shard}/file.{shard:02}.smalld")
}

/// The shards of every code, for random content.
fn encode(shell: &Shell, smalld: &Path, folder: &Path, len: u64) -> Result<Files> {
    let (content, shards) = (folder.join("file"), folder.join("shards"));
    io::copy(&mut File::open("/dev/urandom")?.take(len), &mut File::create(&content)?)?;
    let mut files = Files::new();
    for (code, (_, flags)) in CODES.into_iter().enumerate() {
        cmd!(shell, "{smalld} encode {content} {flags...} --out {shards} --quiet").quiet().run()?;
        for shard in 0..SHARDS {
            let bytes = shell.read_binary_file(shards.join(format!("file.{shard:02}.smalld")))?;
            files.insert(path_of(code, shard), Arc::new(bytes));
        }
        shell.remove_path(&shards)?;
    }
    shell.remove_path(content)?;
    Ok(files)
}

struct Bench<'a> {
    shell: &'a Shell,
    smalld: &'a Path,
    spool: &'a Path,
    server: &'a Server,
}

#[derive(Clone, Copy)]
struct Run {
    seconds: f64,
    shards_read: f64,
}

impl Bench<'_> {
    /// Deletes a shard, times the command from start to exit, and checks what it has put back.
    fn repair(&self, code: usize, shard: usize) -> Result<Run> {
        let Self { shell, smalld, spool, server } = *self;
        let path = path_of(code, shard);
        let original = server.files.lock().unwrap().remove(&path).context("no such shard")?;
        let folders = (0..SHARDS).map(|shard| format!("{}/{code}/{shard}", server.origin));
        let repair = cmd!(shell, "{smalld} repair --json {folders...}").env_clear();
        let repair = repair.env("AWS_ALLOW_HTTP", "true").env("TMPDIR", spool);

        let start = Instant::now();
        let report = repair.read()?;
        let seconds = start.elapsed().as_secs_f64();

        let rebuilt = server.files.lock().unwrap().insert(path.clone(), original.clone());
        ensure!(rebuilt == Some(original), "{path} was not rebuilt as it was");
        let report: Value = serde_json::from_str(&report)?;
        Ok(Run { seconds, shards_read: report["shards_read"].as_f64().context("no traffic")? })
    }
}

/// Prints and returns the figures of each code. `runs` is by code, shard and round.
fn summarise(runs: Vec<Vec<Vec<Run>>>) -> Vec<Value> {
    let median = |mut rounds: Vec<Run>| {
        rounds.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        rounds[rounds.len() / 2]
    };
    let runs: Vec<Vec<_>> =
        runs.into_iter().map(|it| it.into_iter().map(median).collect()).collect();
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let rounded = |value: f64| (value * 1e3).round() / 1e3;
    let summary = |((name, _), shards): ((&str, _), &Vec<Run>)| {
        let seconds: Vec<_> = shards.iter().map(|run| rounded(run.seconds)).collect();
        let ratios: Vec<_> = seconds.iter().zip(&runs[0]).map(|(it, rs)| it / rs.seconds).collect();
        let worst = ratios.iter().copied().fold(0.0, f64::max);
        println!("{name:16}{:9.2}{:7.2}{worst:7.2}", mean(&seconds), mean(&ratios));
        let read: Vec<_> = shards.iter().map(|run| run.shards_read).collect();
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
