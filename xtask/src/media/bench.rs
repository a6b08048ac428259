//! Runs the command against a simulated server.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
    sync::atomic::Ordering::Relaxed,
    time::Instant,
};

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use smalld_mock::Bytes;
use xshell::{Shell, cmd};

use super::paced::{Files, PacedServer};

pub const SHARDS: usize = 14;

/// A code at 10+4: its name, and its flags.
pub type Code = (&'static str, &'static [&'static str]);

/// The shard that is on the server, if the others are on disks.
pub const LONE_SHARD: usize = 1;

/// Where the shards are.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    /// Each in a folder of its own on the server, which stands for a server of its own.
    Servers,
    /// All in one folder on the server.
    Bucket,
    /// Each in a folder of its own on this machine, but for [`LONE_SHARD`].
    Disks,
}

impl Layout {
    /// On the server, or below the bench's own folder.
    pub fn folder_of(self, code: usize, shard: usize) -> String {
        match self {
            Self::Bucket => format!("/{code}/all"),
            Self::Servers | Self::Disks => format!("/{code}/{shard}"),
        }
    }

    pub fn path_of(self, code: usize, shard: usize) -> String {
        format!("{}/file.{shard:02}.smalld", self.folder_of(code, shard))
    }

    fn is_on_disk(self, shard: usize) -> bool {
        self == Self::Disks && shard != LONE_SHARD
    }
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
            let bytes = Bytes::from(bytes);
            for layout in [Layout::Servers, Layout::Bucket] {
                files.insert(layout.path_of(code, shard), bytes.clone());
            }
        }
        shell.remove_path(&shards)?;
    }
    shell.remove_path(content)?;
    Ok(files)
}

pub struct Bench<'a> {
    pub shell: &'a Shell,
    pub smalld: &'a Path,
    /// For uploads that wait, and for shards on disk.
    pub folder: &'a Path,
    pub server: &'a PacedServer,
    /// The server's, as the start of a URL.
    pub origin: &'a str,
    pub layout: Layout,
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
    /// Copies the shards that belong on disk there.
    pub fn lay_out(&self, code: usize) -> Result<()> {
        for shard in (0..SHARDS).filter(|&shard| self.layout.is_on_disk(shard)) {
            let path = self.layout.path_of(code, shard);
            let bytes = self.server.mock.lock().unwrap().files[&path].clone();
            self.shell.write_file(self.on_disk(&path), &*bytes)?;
            // Otherwise the sync of a rebuilt shard may have to wait for these.
            File::open(self.on_disk(&path))?.sync_all()?;
        }
        Ok(())
    }

    /// Deletes a shard, repairs it, and checks what has been put back.
    pub fn repair(&self, code: usize, shard: usize, flags: &[&str]) -> Result<Run> {
        let path = self.layout.path_of(code, shard);
        let mock = &self.server.mock;
        let original = mock.lock().unwrap().files.remove(&path).context("no such shard")?;
        self.shell.remove_path(self.on_disk(&path))?;
        let run = self.run(code, &[&["repair"], flags].concat())?;
        let mut rebuilt = mock.lock().unwrap().files.insert(path.clone(), original.clone());
        if self.layout.is_on_disk(shard) {
            rebuilt = Some(self.shell.read_binary_file(self.on_disk(&path))?.into());
        }
        ensure!(rebuilt == Some(original), "{path} was not rebuilt as it was");
        Ok(run)
    }

    pub fn run(&self, code: usize, arguments: &[&str]) -> Result<Run> {
        let Self { shell, smalld, folder, server, origin, layout } = *self;
        let location = |shard| match layout.is_on_disk(shard) {
            true => self.on_disk(&layout.folder_of(code, shard)),
            false => origin.to_owned() + &layout.folder_of(code, shard),
        };
        let mut locations: Vec<_> = (0..SHARDS).map(location).collect();
        locations.dedup();
        let command =
            cmd!(shell, "{smalld} --json --quiet {arguments...} {locations...}").env_clear();
        let command = command.env("AWS_ALLOW_HTTP", "true").env("TMPDIR", folder);

        let sent_before = server.sent.load(Relaxed);
        let start = Instant::now();
        let report = command.read()?;
        let seconds = start.elapsed().as_secs_f64();
        let sent = server.sent.load(Relaxed) - sent_before;
        let report: Value = serde_json::from_str(&report)?;
        let shard_len = report["set"]["shard_file_bytes"].as_f64().context("no shard length")?;
        Ok(Run { seconds, shards_sent: sent as f64 / shard_len, report })
    }

    fn on_disk(&self, path: &str) -> String {
        format!("{}{path}", self.folder.display())
    }
}

pub fn median(mut runs: Vec<Run>) -> Run {
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    runs.swap_remove(runs.len() / 2)
}

pub fn rounded(value: f64) -> f64 {
    (value * 1e3).round() / 1e3
}
