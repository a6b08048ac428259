//! smalld beside its peers, interleaved in one process. Run it with `cargo xtask compare`.

mod cases;
mod codecs;
mod contender;
mod report;
mod shape;
mod threads;
mod workload;

use std::{path::PathBuf, process::ExitCode};

use clap::Parser;

use crate::{cases::Case, contender::Operation, report::Report};

#[derive(Parser)]
#[command(bin_name = "cargo xtask compare")]
struct Arguments {
    /// Run only the cases with these names
    cases: Vec<String>,
    /// Timed rounds per code and operation
    #[arg(long, default_value_t = 25, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// Also print each code's figures
    #[arg(long)]
    per_code: bool,
    /// Write the JSON to this file instead of printing it
    #[arg(long)]
    json: Option<PathBuf>,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let mut cases = cases::all();
    let names: Vec<_> = cases.iter().map(|case| case.name.clone()).collect();
    if let Some(unknown) = arguments.cases.iter().find(|name| !names.contains(name)) {
        eprintln!("there is no case {unknown:?}; this CPU runs: {}", names.join(", "));
        return ExitCode::from(2);
    }
    cases.retain(|case| arguments.cases.is_empty() || arguments.cases.contains(&case.name));

    shuffle_heap();
    let mut report = Report::new(arguments.rounds.into());
    for case in &cases {
        report.add(case, &measure(case, arguments.rounds.into()), arguments.per_code);
    }
    let json = serde_json::to_string_pretty(&report).expect("a report is plain data") + "\n";
    match arguments.json {
        None => print!("{json}"),
        Some(path) => {
            if let Err(error) = std::fs::write(&path, json) {
                eprintln!("cannot write {}: {error}", path.display());
                return ExitCode::FAILURE;
            }
        }
    }
    ExitCode::SUCCESS
}

/// Backs the heap in random order, and leaves it to the allocator, which is told to keep it.
///
/// The system hands out its most fragmented memory first. Whoever allocated first would be stuck
/// with that, and stream up to a fifth slower.
fn shuffle_heap() {
    let mut heap: Vec<u8> = Vec::with_capacity(8 << 30);
    let mut pieces: Vec<_> = heap.spare_capacity_mut().chunks_mut(2 << 20).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut pieces);
    for piece in pieces {
        std::hint::black_box(piece).iter_mut().step_by(4096).for_each(|byte| _ = byte.write(1));
    }
    std::hint::black_box(&heap);
}

/// Bytes per second, by code, operation, contender and round.
type Samples = Vec<Vec<Vec<Vec<f64>>>>;

fn measure(case: &Case, rounds: usize) -> Samples {
    let measure_code = |&shape| {
        let mut contenders: Vec<_> =
            case.entries.iter().map(|entry| entry.prepare(shape)).collect();
        let count = contenders.len();
        let measure_operation = |operation| {
            let mut samples = vec![Vec::new(); count];
            // Each round starts with another contender, so that none always follows the same one.
            for index in
                (0..rounds).flat_map(|round| (0..count).map(move |at| (round + at) % count))
            {
                samples[index].push(contenders[index].time(operation));
            }
            contenders.iter_mut().for_each(|contender| contender.check(operation));
            samples
        };
        Operation::ALL.map(measure_operation).into()
    };
    case.shapes.iter().map(measure_code).collect()
}
