//! Repairs and decodes while one server is slow.

use std::{path::Path, time::Duration};

use anyhow::{Result, ensure};
use serde_json::{Value, json};
use xshell::Shell;

use super::{
    bench::{Bench, Code, encode, median, rounded},
    medium::Medium,
    server::{Server, Straggler},
};

static MEDIUM: Medium = Medium {
    name: "10 Gbit/s, 10 ms a request",
    link_rate: 1250e6,
    latency: Duration::from_millis(10),
    disk: None,
    rounds: 5,
};

const SLOW: Duration = Duration::from_millis(1500);

const CODES: [Code; 2] =
    [("Small-d", &["--helpers", "12"]), ("Clay", &["--helpers", "12", "--family", "clay"])];

/// Each with its flags, and the slow shard and whether the search meets it. The others are compared
/// with the first. Shard 0 is the one to repair, and shard 1 is in its column.
type Case = (&'static str, &'static [&'static str], Option<(usize, bool)>);
const CASES: [Case; 6] = [
    ("healthy, --no-hedge", &["--no-hedge"], None),
    ("healthy", &[], None),
    ("5 slow", &[], Some((5, true))),
    ("5 slow to read", &[], Some((5, false))),
    ("1 slow", &[], Some((1, true))),
    ("1 slow to read", &[], Some((1, false))),
];

pub fn measure(shell: &Shell, smalld: &Path, folder: &Path, bytes: u64) -> Result<Vec<Value>> {
    let server = Server::start(&MEDIUM, encode(shell, smalld, folder, &CODES, bytes)?)?;
    let bench = Bench { shell, smalld, spool: folder, server: &server };
    println!("{bytes} bytes at 10+4, d = 12. {}, and {SLOW:?} for a slow server:", MEDIUM.name);
    println!("{:40}{:>8}{:>7}{:>8}", "", "seconds", "ratio", "shards");
    let mut rows = Vec::new();
    for (code, operation) in [(0, "repair"), (1, "repair"), (0, "decode"), (1, "decode")] {
        let mut runs = vec![Vec::new(); CASES.len()];
        for at in (0..MEDIUM.rounds).flat_map(|_| 0..CASES.len()) {
            let (_, flags, slow) = CASES[at];
            let straggler = slow.map(|(shard, from_the_start)| Straggler {
                folder: format!("/{code}/{shard}/"),
                latency: SLOW,
                from_the_start,
            });
            server.straggler.lock().unwrap().clone_from(&straggler);
            let run = match operation {
                "repair" => bench.repair(code, 0, flags)?,
                _ => bench.run(code, &[&["decode", "--out", "/dev/null"], flags].concat())?,
            };
            let outages = run.report["outages"].to_string();
            let is_named =
                straggler.is_none_or(|it| outages.contains(it.folder.trim_end_matches('/')));
            ensure!(
                is_named || run.seconds > SLOW.as_secs_f64(),
                "the slow server is not named: {outages}"
            );
            runs[at].push(run);
        }
        let healthy = median(runs[0].clone()).seconds;
        for ((case, ..), runs) in CASES.into_iter().zip(runs) {
            let sent = runs.iter().map(|run| run.shards_sent).sum::<f64>() / runs.len() as f64;
            let (name, seconds) = (CODES[code].0, median(runs).seconds);
            println!(
                "{name:9}{operation:8}{case:23}{seconds:8.2}{:7.2}{sent:8.2}",
                seconds / healthy
            );
            rows.push(json!({
                "code": name,
                "operation": operation,
                "case": case,
                "seconds": rounded(seconds),
                "ratio": rounded(seconds / healthy),
                "mean_shards_sent": rounded(sent),
            }));
        }
    }
    Ok(rows)
}
