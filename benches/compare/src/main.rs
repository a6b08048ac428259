//! smalld beside its peers, interleaved in one process. Run it with `cargo xtask compare`.

mod case;
mod catalogue;
mod codecs;
mod contender;
mod memory;
mod report;
mod shape;
mod threads;
mod workload;

use std::{path::PathBuf, process::ExitCode};

use clap::Parser;

use crate::{case::Case, memory::Memory, report::Report, threads::Threads};

#[derive(Parser)]
#[command(bin_name = "cargo xtask compare")]
struct Arguments {
    /// Run only these cases or groups; `summary` gives one short table, and `quick` checks every
    /// kind of contender in little memory
    cases: Vec<String>,
    /// List the groups and their cases
    #[arg(long)]
    list: bool,
    /// Leave out the peers, and time the working tree beside this commit or tag; must come first
    #[arg(long, value_name = "REVISION")]
    beside: Option<String>,
    /// Timed rounds per code and operation
    #[arg(long, default_value_t = 25, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// Also print each code's figures
    #[arg(long)]
    per_code: bool,
    /// Write every figure to this file
    #[arg(long)]
    json: Option<PathBuf>,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    if arguments.list {
        println!("summary: {}", catalogue::SUMMARY.join(", "));
        for (group, cases) in catalogue::groups() {
            let names = Vec::from_iter(cases.into_iter().map(|case| case.name));
            println!("{group}: {}", names.join(", "));
        }
        return ExitCode::SUCCESS;
    }
    let cases = match select(&arguments.cases) {
        Ok(cases) => cases,
        Err(unknown) => {
            eprintln!("there is no case or group {unknown:?} on this CPU; try --list");
            return ExitCode::from(2);
        }
    };

    let cases = match (&arguments.beside, cfg!(feature = "release")) {
        (None, _) => cases,
        (Some(_), true) => cases.into_iter().map(Case::beside_release).collect(),
        (Some(revision), false) => {
            eprintln!("this build has no release; run `cargo xtask compare --beside {revision}`");
            return ExitCode::from(2);
        }
    };

    let rounds = arguments.rounds.into();
    let mut memory: [Memory; Threads::MOST_CALLERS] = Default::default();
    let mut report = Report::new(rounds);
    for case in &cases {
        report.add(case, &case.measure(rounds, &mut memory), arguments.per_code);
    }
    if let Some(path) = arguments.json {
        let json = serde_json::to_string_pretty(&report).expect("a report is plain data") + "\n";
        if let Err(error) = std::fs::write(&path, json) {
            eprintln!("cannot write {}: {error}", path.display());
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

/// The cases that `names` ask for, or a name that means nothing. No names ask for all groups
/// but those that run only on request.
fn select(names: &[String]) -> Result<Vec<Case>, &str> {
    let mut names = Vec::from_iter(names.iter().map(String::as_str));
    if names.contains(&"summary") {
        names.retain(|&name| name != "summary");
        names.extend(catalogue::SUMMARY);
    }
    let mut unmatched = names.clone();
    let mut selected = Vec::new();
    for (group, cases) in catalogue::groups() {
        for case in cases {
            let names_it = |name: &&str| *name == group || *name == case.name;
            unmatched.retain(|name| !names_it(name));
            let is_default = names.is_empty() && !catalogue::ON_REQUEST.contains(&group);
            if is_default || names.iter().any(names_it) {
                selected.push(case);
            }
        }
    }
    unmatched.first().map_or(Ok(selected), |name| Err(name))
}
