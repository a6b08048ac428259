//! Runs `crates/backend-example` on SeaweedFS.

use std::{
    path::PathBuf,
    process::{Command, Stdio},
};

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use super::{kit::KEYS, seaweed::Seaweed};

/// Fails unless each folded heal reads fewer bytes than Reed-Solomon's. The example itself fails on
/// a wrong GET or heal.
pub fn try_example(shell: &Shell) -> Result<()> {
    let weed = Seaweed::install(shell)?;
    let mut example = Command::new(build(shell)?);
    let folder = tempfile::tempdir_in("/var/tmp")?;
    let server = Seaweed::start(shell, &weed, &folder.path().join("seaweed"))?;

    // Without keys the client would ask a cloud's metadata service for some. The user's own
    // settings, such as a proxy or another endpoint, must not reach it.
    example.env_clear().envs(KEYS).env("AWS_ENDPOINT", &server.endpoint);
    example.env("AWS_REGION", "us-east-1").env("AWS_ALLOW_HTTP", "true");
    example.arg(format!("s3://{}/example", Seaweed::BUCKET));
    let output = example.stderr(Stdio::inherit()).output()?;
    let report = String::from_utf8(output.stdout)?;
    print!("The backend example's heals on SeaweedFS:\n{report}");
    ensure!(output.status.success(), "the example failed with {}", output.status);
    check_savings(&report)
}

/// Builds it as its tests do, so that after them there is nothing to compile.
fn build(shell: &Shell) -> Result<PathBuf> {
    cmd!(shell, "cargo test --no-run --quiet --package smalld-backend-example").run()?;
    Ok(crate::target_folder(shell)?.join("debug/backend"))
}

fn check_savings(report: &str) -> Result<()> {
    let reed_solomon = most_bytes(report, "backblaze")?;
    let folded = most_bytes(report, "folded")?;
    ensure!(
        folded < reed_solomon,
        "a folded heal read {folded} bytes, and Reed-Solomon's {reed_solomon}"
    );
    Ok(())
}

/// The most that a heal in this family read, from lines such as `FAMILY … requests, N bytes, …`.
fn most_bytes(report: &str, family: &str) -> Result<u64> {
    let mut most = None;
    for line in report.lines().filter(|line| line.starts_with(family)) {
        let bytes = line.split(',').find_map(|field| field.trim().strip_suffix(" bytes"));
        let bytes: u64 = bytes.with_context(|| format!("no bytes in {line:?}"))?.parse()?;
        most = most.max(Some(bytes));
    }
    most.with_context(|| format!("the example reports no heal with a {family} code"))
}
