//! Repairs and decodes while one server is slow.

use std::{path::Path, time::Duration};

use anyhow::{Result, ensure};
use serde_json::{Value, json};
use xshell::Shell;

use super::{
    bench::{Bench, Code, LONE_SHARD, Layout, Run, encode, median, rounded},
    medium::Medium,
    paced::{PacedServer, Straggler},
};

static MEDIUM: Medium = Medium {
    name: "10 Gbit/s, 10 ms a request",
    link_rate: 1250e6,
    latency: Duration::from_millis(10),
    disk: None,
    rounds: 1,
};

const SLOW: Duration = Duration::from_millis(1500);

const CODES: [Code; 2] =
    [("Small-d", &["--helpers", "12"]), ("Clay", &["--helpers", "12", "--family", "clay"])];

const REPAIR: &[&str] = &["repair"];
const REPAIR_NAMED: &[&str] = &["repair", "--shard", "0"];
const DECODE: &[&str] = &["decode", "--out", "/dev/null"];

/// A command that is timed with and without a slow server. Shard 0 is the one to repair.
struct Trial {
    layout: Layout,
    /// Its place in [`CODES`].
    code: usize,
    arguments: &'static [&'static str],
    /// Each is slow in turn. Shard 1 is in the column of shard 0, and shard 5 is not.
    slow_shards: &'static [usize],
}

const TRIALS: [Trial; 9] = [
    Trial { layout: Layout::Servers, code: 0, arguments: REPAIR, slow_shards: &[1, 5] },
    Trial { layout: Layout::Servers, code: 1, arguments: REPAIR, slow_shards: &[1, 5] },
    Trial { layout: Layout::Servers, code: 0, arguments: REPAIR_NAMED, slow_shards: &[1] },
    Trial { layout: Layout::Servers, code: 0, arguments: DECODE, slow_shards: &[1] },
    Trial { layout: Layout::Bucket, code: 0, arguments: REPAIR, slow_shards: &[1] },
    Trial { layout: Layout::Bucket, code: 0, arguments: REPAIR_NAMED, slow_shards: &[1] },
    Trial { layout: Layout::Bucket, code: 0, arguments: DECODE, slow_shards: &[1] },
    Trial { layout: Layout::Disks, code: 0, arguments: REPAIR, slow_shards: &[LONE_SHARD] },
    Trial { layout: Layout::Disks, code: 0, arguments: DECODE, slow_shards: &[LONE_SHARD] },
];

/// The state of the servers in one run of a trial.
struct Case {
    name: String,
    flags: &'static [&'static str],
    straggler: Option<Straggler>,
}

impl Trial {
    /// The others are compared with the first.
    fn cases(&self) -> Vec<Case> {
        let healthy = |name: &str, flags| Case { name: name.into(), flags, straggler: None };
        let mut cases =
            vec![healthy("healthy, --no-hedge", &["--no-hedge"][..]), healthy("healthy", &[])];
        for &shard in self.slow_shards {
            let path = match self.layout {
                Layout::Bucket => self.layout.path_of(self.code, shard),
                Layout::Servers | Layout::Disks => self.layout.folder_of(self.code, shard) + "/",
            };
            for (words, from_the_start) in [("slow", true), ("slow to read", false)] {
                let straggler =
                    Some(Straggler { path: path.clone(), latency: SLOW, from_the_start });
                cases.push(Case { name: format!("{shard} {words}"), flags: &[], straggler });
            }
        }
        cases
    }

    fn run(&self, bench: &Bench<'_>, case: &Case) -> Result<Run> {
        bench.server.straggler.lock().unwrap().clone_from(&case.straggler);
        let arguments = [self.arguments, case.flags].concat();
        let run = match arguments[0] {
            "repair" => bench.repair(self.code, 0, &arguments[1..])?,
            _ => bench.run(self.code, &arguments)?,
        };
        if let Some(Straggler { path, from_the_start: true, .. }) = &case.straggler {
            let outages = run.report["outages"].to_string();
            let is_named = outages.contains(path.trim_end_matches('/'));
            ensure!(
                is_named || run.seconds > SLOW.as_secs_f64(),
                "the slow server is not named: {outages}"
            );
        }
        Ok(run)
    }
}

pub fn measure(
    shell: &Shell,
    smalld: &Path,
    folder: &Path,
    bytes: u64,
    rounds: u8,
) -> Result<Vec<Value>> {
    let (server, origin) =
        PacedServer::start(&MEDIUM, encode(shell, smalld, folder, &CODES, bytes)?)?;
    println!("{bytes} bytes at 10+4, d = 12. {}, and {SLOW:?} for a slow server:", MEDIUM.name);
    println!("{:67}{:>8}{:>7}{:>8}", "", "seconds", "ratio", "shards");
    let mut rows = Vec::new();
    for trial in &TRIALS {
        let bench =
            Bench { shell, smalld, folder, server: &server, origin: &origin, layout: trial.layout };
        bench.lay_out(trial.code)?;
        let cases = trial.cases();
        let mut runs = vec![Vec::new(); cases.len()];
        for _ in 0..rounds {
            for (case, runs) in cases.iter().zip(&mut runs) {
                runs.push(trial.run(&bench, case)?);
            }
        }

        let layout = match trial.layout {
            Layout::Servers => "14 servers",
            Layout::Bucket => "one bucket",
            Layout::Disks => "1 server, 13 disks",
        };
        let operation =
            if trial.arguments == DECODE { "decode".into() } else { trial.arguments.join(" ") };
        let code = CODES[trial.code].0;
        let healthy = median(runs[0].clone()).seconds;
        for (Case { name, .. }, runs) in cases.into_iter().zip(runs) {
            let sent = runs.iter().map(|run| run.shards_sent).sum::<f64>() / runs.len() as f64;
            let seconds = median(runs).seconds;
            let ratio = seconds / healthy;
            println!(
                "{layout:20}{code:9}{operation:18}{name:20}{seconds:8.2}{ratio:7.2}{sent:8.2}"
            );
            rows.push(json!({
                "layout": layout,
                "code": code,
                "operation": operation,
                "case": name,
                "seconds": rounded(seconds),
                "ratio": rounded(ratio),
                "mean_shards_sent": rounded(sent),
            }));
        }
    }
    Ok(rows)
}
