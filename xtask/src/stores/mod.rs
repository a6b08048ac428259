//! `cargo xtask stores`.

mod backend;
mod ceph;
mod cluster;
mod daemon;
mod kit;
mod seaweed;
mod servers;

use std::{
    fs::{self, Permissions},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};
use clap::Args;
use serde_json::json;
use xshell::{Shell, cmd};

use self::{
    cluster::Cluster,
    kit::{Kind, Kit},
};

const CONTENT_LEN: u64 = 500_000_000;
const SHARDS: usize = 14;

/// What a repair at 10+4 may cost, in shards: a little over 13/4 and 12/3.
const LIMIT_AT_13: f64 = 3.4;
const LIMIT_AT_12: f64 = 4.2;
const MOST_REQUESTS: usize = 400;

#[derive(Args)]
pub struct Stores {
    /// Use the command that `cargo test` builds, which spares a release build
    #[arg(long)]
    debug: bool,
    /// Also try Ceph's S3 gateway, with and without Object Lock
    #[arg(long)]
    ceph: bool,
    /// Only run the backend example on SeaweedFS
    #[arg(long, conflicts_with = "ceph")]
    example_only: bool,
}

impl Stores {
    pub fn run(self, shell: &Shell) -> Result<()> {
        backend::try_example(shell)?;
        if self.example_only {
            return Ok(());
        }
        if !self.debug {
            return self.measure(shell, crate::build_smalld(shell)?);
        }
        cmd!(shell, "cargo test --no-run --quiet").run()?;
        self.measure(shell, crate::target_folder(shell)?.join("debug/smalld"))
    }

    fn measure(&self, shell: &Shell, smalld: PathBuf) -> Result<()> {
        // Apache runs as another user, who may have no way into the checkout.
        let folder = tempfile::tempdir_in("/var/tmp")?;
        fs::set_permissions(&folder, Permissions::from_mode(0o755))?;
        let kit = Kit::prepare(shell, folder.path(), self.ceph)?;
        let _inside = shell.push_dir(folder.path());
        let mut kinds = vec![Kind::Nginx, Kind::Apache, Kind::Wsgidav, Kind::Moto];
        if self.ceph {
            kinds.extend([Kind::Ceph, Kind::CephWithObjectLock]);
        }
        for kind in kinds {
            try_out(shell, Cluster::start(shell, &smalld, &kit, &format!("{kind:?}"), &[kind])?)?;
        }
        measure_traffic(shell, &smalld, &kit)
    }
}

fn fill_file(shell: &Shell, len: u64) -> Result<()> {
    Ok(cmd!(shell, "sh -c").arg(format!("head -c {len} /dev/urandom > file")).quiet().run()?)
}

/// Every operation on one server, and a name that some misread.
fn try_out(shell: &Shell, mut cluster: Cluster<'_>) -> Result<()> {
    let kind = cluster.servers[0].kind;
    fill_file(shell, 20_000_000)?;
    cluster.encode(&[])?;
    cluster.encode(&["--force"])?;
    println!("{kind:?} alone, repair of shard 9: {}", cluster.repair(9, &[])?);
    cluster.smalld(&["verify"], None)?;

    cluster.servers[0]
        .curl(shell, "PUT", "/set/report")
        .args(["--data", "theirs", "--header", "Content-Type: text/plain"])
        .ignore_stdout()
        .run()?;
    let is_stored = cluster.encode(&["--name", "report;v2?", "--force"]).is_ok();
    ensure!(is_stored == (kind != Kind::Wsgidav), "only wsgidav should refuse that name");
    ensure!(
        cluster.servers[0].curl(shell, "GET", "/set/report").read()? == "theirs",
        "another file was replaced"
    );
    if kind.is_s3() {
        try_parts(shell, &mut cluster)?;
    }
    if kind == Kind::CephWithObjectLock {
        let mut get = cluster.servers[0].curl(shell, "GET", "/set/file.09.smalld");
        get = get.args(["--output", "/dev/null", "--dump-header", "-"]);
        ensure!(get.read()?.contains("x-amz-object-lock-mode: COMPLIANCE"), "a shard has no lock");
    }
    Ok(())
}

/// Shards that go up in three parts, first under their own names and then over those.
fn try_parts(shell: &Shell, cluster: &mut Cluster<'_>) -> Result<()> {
    for _ in 0..2 {
        cluster.encode(&["1+1", "--name", "large", "--force"])?;
    }
    cluster.smalld(&["verify", "--set", "large"], None)?;
    cluster.smalld(&["decode", "--set", "large", "--out", "large", "--force"], None)?;
    Ok(cmd!(shell, "cmp file large").quiet().run()?)
}

fn measure_traffic(shell: &Shell, smalld: &Path, kit: &Kit) -> Result<()> {
    let mut kinds = [Kind::Nginx; SHARDS];
    kinds[1] = Kind::NginxOverTls;
    kinds[12] = Kind::NginxOverTls;
    kinds[3] = Kind::Apache;
    kinds[9] = Kind::Apache;
    let mut cluster = Cluster::start(shell, smalld, kit, "many", &kinds)?;
    fill_file(shell, CONTENT_LEN)?;

    println!("{CONTENT_LEN} bytes at 10+4, a server for each shard. Sent, by the servers' logs:");
    println!("encode, d = 13: {}", cluster.encode(&["--helpers", "13"])?);
    for shard in 0..SHARDS {
        let run = cluster.repair(shard, &[])?;
        println!("repair shard {shard:2}: {run}");
        ensure!(run.shards <= LIMIT_AT_13, "that is more than {LIMIT_AT_13} shards");
        ensure!(run.requests <= MOST_REQUESTS, "that is more than {MOST_REQUESTS} requests");
    }

    // moto reads a whole object to serve a range of it, so it gets one shard, and only now.
    cluster.servers[2] =
        Cluster::start(shell, smalld, kit, "bucket", &[Kind::Moto])?.servers.remove(0);
    println!("encode over it, d = 12: {}", cluster.encode(&["--helpers", "12", "--force"])?);
    cluster.servers[5].stop();
    let around = cluster.repair(0, &["--no-hedge"])?;
    println!("repair shard 0, server 5 stopped: {around}");
    ensure!(around.shards <= LIMIT_AT_12, "that is more than {LIMIT_AT_12} shards");
    let outages = &around.report["outages"];
    let stopped = cluster.servers[5].location();
    ensure!(outages[0]["location"] == stopped, "the report does not name {stopped}: {outages}");

    [0, 7, 12].into_iter().for_each(|shard| cluster.servers[shard].stop());
    let decode = cluster.smalld(&["decode", "--no-hedge", "--out", "copy"], None)?;
    println!("decode, 4 servers stopped: {decode}");
    let unreachable = &decode.report["set"]["unreachable"];
    ensure!(*unreachable == json!([0, 5, 7, 12]), "it took {unreachable} for unreachable");
    Ok(cmd!(shell, "cmp file copy").run()?)
}
