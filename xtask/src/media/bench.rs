//! Runs the command against a simulated server.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Instant,
};

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use xshell::{Shell, cmd};

use super::server::{Files, Server};

pub const SHARDS: usize = 14;

/// A code at 10+4: its name, and its flags.
pub type Code = (&'static str, &'static [&'static str]);

fn path_of(code: usize, shard: usize) -> String {
    format!("/{code}/{shard}/file.{shard:02}.smalld")
}

/// The shards of every code, for random content.
pub fn encode(
    shell: &Shell,
    smalld: &Path,
    folder: &Path,
    codes: &[Code],
    len: u64,
) -> Result<Files> {
    let (content, shards) = (folder.join("file"), folder.join("shards"));
    io::copy(&mut File::open("/dev/urandom")?.take(len), &mut File::create(&content)?)?;
    let mut files = Files::new();
    for (code, (_, flags)) in codes.iter().copied().enumerate() {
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

pub struct Bench<'a> {
    pub shell: &'a Shell,
    pub smalld: &'a Path,
    pub spool: &'a Path,
    pub server: &'a Server,
}

#[derive(Clone)]
pub struct Run {
    /// From start to exit.
    pub seconds: f64,
    /// By the server's count.
    pub shards_sent: f64,
    pub report: Value,
}

impl Bench<'_> {
    /// Deletes a shard, repairs it, and checks what has been put back.
    pub fn repair(&self, code: usize, shard: usize, flags: &[&str]) -> Result<Run> {
        let (path, files) = (path_of(code, shard), &self.server.files);
        let original = files.lock().unwrap().remove(&path).context("no such shard")?;
        let run = self.run(code, &[&["repair"], flags].concat())?;
        let rebuilt = files.lock().unwrap().insert(path.clone(), original.clone());
        ensure!(rebuilt == Some(original), "{path} was not rebuilt as it was");
        Ok(run)
    }

    pub fn run(&self, code: usize, arguments: &[&str]) -> Result<Run> {
        let Self { shell, smalld, spool, server } = *self;
        let folders = (0..SHARDS).map(|shard| format!("{}/{code}/{shard}", server.origin));
        let command =
            cmd!(shell, "{smalld} --json --quiet {arguments...} {folders...}").env_clear();
        let command = command.env("AWS_ALLOW_HTTP", "true").env("TMPDIR", spool);

        let (start, before) = (Instant::now(), server.sent.load(Relaxed));
        let report = command.read()?;
        let (seconds, sent) = (start.elapsed().as_secs_f64(), server.sent.load(Relaxed) - before);
        let report: Value = serde_json::from_str(&report)?;
        let shard_len = report["set"]["shard_file_bytes"].as_f64().context("no shard length")?;
        Ok(Run { seconds, shards_sent: sent as f64 / shard_len, report })
    }
}

pub fn median(mut runs: Vec<Run>) -> Run {
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    runs.swap_remove(runs.len() / 2)
}

pub fn rounded(value: f64) -> f64 {
    (value * 1e3).round() / 1e3
}
