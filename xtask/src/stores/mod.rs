//! `cargo xtask stores`.

mod servers;

use std::{fmt, path::PathBuf, thread, time::Duration};

use anyhow::{Context, Result, ensure};
use clap::Args;
use serde_json::{Value, json};
use xshell::{Shell, cmd};

use self::servers::{KEYS, Kind, Kit, Server};

const CONTENT_LEN: u64 = 500_000_000;
const SHARDS: usize = 14;

/// What a repair at 10+4 may cost, in shards: a little over 13/4 and 12/3.
const LIMIT_AT_13: f64 = 3.4;
const LIMIT_AT_12: f64 = 4.2;

/// moto reads a whole object to serve a range of it, so it gets one.
fn kind_for(shard: usize) -> Kind {
    match shard {
        2 => Kind::S3,
        1 | 12 => Kind::WebDavOverTls,
        _ => Kind::WebDav,
    }
}

#[derive(Args)]
pub struct Stores {
    /// Use the command that `cargo test` builds, which spares a release build
    #[arg(long)]
    debug: bool,
}

impl Stores {
    pub fn run(self, shell: &Shell) -> Result<()> {
        if !self.debug {
            return measure(shell, crate::build_smalld(shell)?);
        }
        cmd!(shell, "cargo test --no-run --quiet").run()?;
        measure(shell, crate::target_folder(shell)?.join("debug/smalld"))
    }
}

fn measure(shell: &Shell, smalld: PathBuf) -> Result<()> {
    let folder = tempfile::tempdir_in(crate::target_folder(shell)?)?;
    let kit = Kit::prepare(shell, folder.path())?;
    let start =
        |shard| Server::start(&kit, kind_for(shard), folder.path().join(format!("{shard}")));
    let servers = (0..SHARDS).map(start).collect::<Result<Vec<_>>>()?;
    servers.iter().try_for_each(|server| server.create_bucket(shell))?;
    let mut cluster = Cluster { shell, smalld, kit, servers };
    let _inside = shell.push_dir(folder.path());
    cmd!(shell, "sh -c").arg(format!("head -c {CONTENT_LEN} /dev/urandom > file")).quiet().run()?;

    println!("{CONTENT_LEN} bytes at 10+4, a server for each shard. Sent, by the servers' logs:");
    println!("encode, d = 13: {}", cluster.encode(&["--helpers", "13"])?);
    for shard in 0..SHARDS {
        let usual = cluster.repair(shard, &[])?;
        println!("repair shard {shard:2}, default cost: {usual}");
        ensure!(shard > 0 || usual.shards <= LIMIT_AT_13, "that is more than {LIMIT_AT_13} shards");
        let least = cluster.repair(shard, &["--request-cost", "0"])?;
        println!("repair shard {shard:2}, cost 0:       {least}");
        ensure!(least.shards <= LIMIT_AT_13, "that is more than {LIMIT_AT_13} shards");
    }

    println!("encode over it, d = 12: {}", cluster.encode(&["--helpers", "12", "--force"])?);
    cluster.servers[5].stop();
    let around = cluster.repair(0, &[])?;
    println!("repair shard 0, server 5 stopped: {around}");
    ensure!(around.shards <= LIMIT_AT_12, "that is more than {LIMIT_AT_12} shards");
    let (outages, stopped) = (&around.report["outages"], cluster.servers[5].location());
    ensure!(outages[0]["location"] == stopped, "the report does not name {stopped}: {outages}");

    [0, 7, 12].into_iter().for_each(|shard| cluster.servers[shard].stop());
    let decode = cluster.smalld(&["decode", "--out", "copy"], None)?;
    println!("decode, 4 servers stopped: {decode}");
    let unreachable = &decode.report["set"]["unreachable"];
    ensure!(*unreachable == json!([0, 5, 7, 12]), "it took {unreachable} for unreachable");
    Ok(cmd!(shell, "cmp file copy").run()?)
}

struct Cluster<'a> {
    shell: &'a Shell,
    smalld: PathBuf,
    kit: Kit,
    servers: Vec<Server>,
}

/// One command, and what the servers say that they sent for it.
struct Run {
    report: Value,
    /// The bodies of all answers, listings too, in shards.
    shards: f64,
    requests: usize,
    /// From GNU time.
    usage: String,
}

impl fmt::Display for Run {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { shards, requests, usage, .. } = self;
        write!(formatter, "{shards:5.2} shards' worth in {requests:4} requests ({usage})")
    }
}

impl Cluster<'_> {
    fn encode(&mut self, flags: &[&str]) -> Result<Run> {
        self.smalld(&[&["encode", "file"], flags].concat(), Some("--out"))
    }

    /// Deletes `shard`, and checks that a repair puts the same bytes back and writes no other.
    fn repair(&mut self, shard: usize, flags: &[&str]) -> Result<Run> {
        let (shell, path) = (self.shell, format!("/set/file.{shard:02}.smalld"));
        self.servers[shard].curl(shell, "GET", &path).args(["--output", "original"]).run()?;
        self.servers[shard].curl(shell, "DELETE", &path).ignore_stdout().run()?;
        let run = self.smalld(&[&["repair"], flags].concat(), None)?;
        let written = &run.report["written"];
        ensure!(written.as_array().map(Vec::len) == Some(1), "it wrote {written}");
        self.servers[shard].curl(shell, "GET", &path).args(["--output", "rebuilt"]).run()?;
        cmd!(shell, "cmp original rebuilt").quiet().run()?;
        Ok(run)
    }

    /// Runs the command on all locations, each after `flag`.
    fn smalld(&mut self, arguments: &[&str], flag: Option<&str>) -> Result<Run> {
        self.take_logs()?;
        let (shell, smalld) = (self.shell, &self.smalld);
        let locations = self
            .servers
            .iter()
            .flat_map(|it| flag.map(String::from).into_iter().chain([it.location()]));
        let report =
            cmd!(shell, "/usr/bin/time -o usage -f '%e s, %M KiB' {smalld} --json --quiet")
                .args(arguments)
                .args(locations)
                .env_clear()
                .envs(KEYS)
                .env("AWS_ALLOW_HTTP", "true")
                .env("SSL_CERT_FILE", &self.kit.certificate)
                .env("TMPDIR", shell.current_dir())
                .read()?;
        let report: Value = serde_json::from_str(&report)?;
        let sizes = self.take_logs()?;
        let (sent, read) = (sizes.iter().sum::<u64>(), report["bytes_read"].as_u64().unwrap_or(0));
        ensure!(sent >= read, "the logs show {sent} bytes, but smalld has read {read}");
        let shard_len = report["set"]["shard_file_bytes"].as_f64().context("no shard length")?;
        let usage = shell.read_file("usage")?.trim().to_owned();
        Ok(Run { report, shards: sent as f64 / shard_len, requests: sizes.len(), usage })
    }

    /// A server logs an answer after it has sent it, so this waits until the logs are still.
    fn take_logs(&mut self) -> Result<Vec<u64>> {
        let mut sizes = Vec::new();
        loop {
            thread::sleep(Duration::from_millis(100));
            let before = sizes.len();
            self.servers
                .iter_mut()
                .try_for_each(|it| it.take_log().map(|new| sizes.extend(new)))?;
            if sizes.len() == before {
                return Ok(sizes);
            }
        }
    }
}
