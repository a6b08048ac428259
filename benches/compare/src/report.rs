//! Medians and spreads, as a table and as JSON.

use std::{collections::BTreeMap, ops::Range, process::Command};

use serde::Serialize;

use crate::{
    case::{Case, Samples, Versus},
    contender::Speeds,
    shape::Operation,
    workload::Access,
};

#[derive(Serialize)]
pub struct Report {
    cpu: String,
    kernel: &'static str,
    rounds: usize,
    rows: Vec<Row>,
}

#[derive(Serialize)]
struct Row {
    case: String,
    subject: String,
    against: String,
    timed: Timed,
    #[serde(flatten)]
    ratios: BTreeMap<Operation, Ratio>,
}

/// Which of a timing's [`Speeds`] a row compares.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Timed {
    Call,
    Loop,
}

/// Each round gives one ratio, the geometric mean over the codes. These are their quartiles.
#[derive(Serialize)]
struct Ratio {
    median: f64,
    low: f64,
    high: f64,
    subject_gb_per_s: f64,
    against_gb_per_s: f64,
}

impl Report {
    pub fn new(rounds: usize) -> Self {
        let cpu = cpu_name();
        let kernel = smalld::Kernel::from_env().expect("SMALLD_KERNEL names a kernel").name();
        println!(
            "{cpu}, {kernel}: median ratio (quartiles) and GB/s of each side, {rounds} rounds"
        );
        Self { cpu, kernel, rounds, rows: Vec::new() }
    }

    /// Records and prints a case, given the samples of each of its shapes.
    pub fn add(&mut self, case: &Case, samples: &[Samples], per_code: bool) {
        for versus in &case.ratios {
            let has_loop = case.entries[versus.subject].workload.access == Access::Warm;
            let measures = if has_loop { &[Timed::Call, Timed::Loop][..] } else { &[Timed::Call] };
            for &timed in measures {
                let row = Row::new(case, versus, timed, samples);
                row.print(&case.name);
                self.rows.push(row);
                if per_code {
                    for (shape, samples) in case.shapes.iter().zip(samples.chunks(1)) {
                        Row::new(case, versus, timed, samples)
                            .print(&format!("  {}", shape.params));
                    }
                }
            }
        }
    }
}

/// Virtual machines often hide the model's name, so its numbers follow.
fn cpu_name() -> String {
    if cfg!(target_os = "macos")
        && let Ok(output) = Command::new("sysctl").args(["-n", "machdep.cpu.brand_string"]).output()
    {
        return String::from_utf8_lossy(&output.stdout).trim().to_owned();
    }
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        let mut fields = info.lines().filter_map(|line| line.split_once(": "));
        fields.find(|(key, _)| key.trim() == name).map(|(_, value)| value)
    };
    let name = field("model name").unwrap_or(std::env::consts::ARCH);
    match (field("cpu family"), field("model"), field("CPU part")) {
        (Some(family), Some(model), _) => format!("{name} (family {family}, model {model})"),
        (_, _, Some(part)) => format!("{name} (part {part})"),
        _ => name.to_owned(),
    }
}

impl Row {
    fn new(case: &Case, versus: &Versus, timed: Timed, samples: &[Samples]) -> Self {
        let mut ratios = BTreeMap::new();
        for (index, &operation) in case.operations.iter().enumerate() {
            let speeds = |entries| mean_speeds(samples, index, entries, timed);
            let subject = speeds(versus.subject..versus.subject + 1);
            ratios.insert(operation, Ratio::new(subject, speeds(versus.against.clone())));
        }
        let best = if versus.against.len() > 1 { "-best" } else { "" };
        Self {
            case: case.name.clone(),
            subject: case.entries[versus.subject].name.clone(),
            against: case.entries[versus.against.start].name.clone() + best,
            timed,
            ratios,
        }
    }

    fn print(&self, label: &str) {
        let whole = if self.timed == Timed::Loop { ", loop" } else { "" };
        print!("{label:33} {:36}", format!("{} / {}{whole}", self.subject, self.against));
        for (operation, ratio) in &self.ratios {
            let Ratio { median, low, high, subject_gb_per_s: ours, against_gb_per_s: theirs } =
                ratio;
            print!(" {operation:?} {median:4.2} ({low:.2}-{high:.2}) {ours:5.1}/{theirs:<5.1}");
        }
        println!();
    }
}

impl Ratio {
    /// From each side's speed in each round.
    fn new(subject: Vec<f64>, against: Vec<f64>) -> Self {
        let ratios = subject.iter().zip(&against).map(|(ours, theirs)| ours / theirs);
        let [low, median, high] = quartiles(ratios.collect());
        Self {
            median,
            low,
            high,
            subject_gb_per_s: quartiles(subject)[1],
            against_gb_per_s: quartiles(against)[1],
        }
    }
}

/// By round, in GB/s: the geometric mean over the shapes, each with the fastest of `entries`.
fn mean_speeds(
    shapes: &[Samples],
    operation: usize,
    entries: Range<usize>,
    timed: Timed,
) -> Vec<f64> {
    let speed = |it: &Speeds| if timed == Timed::Loop { it.whole_loop } else { it.call } / 1e9;
    let median = |rounds: &Vec<f64>| quartiles(rounds.clone())[1];
    let fastest = |samples: &Samples| {
        let candidates = samples[operation][entries.clone()].iter();
        let candidates = candidates.map(|rounds| Vec::from_iter(rounds.iter().map(speed)));
        candidates.max_by(|a, b| median(a).total_cmp(&median(b))).unwrap()
    };
    let shapes = Vec::from_iter(shapes.iter().map(fastest));
    let mean = |round: usize| {
        let logs = shapes.iter().map(|rounds| rounds[round].ln());
        (logs.sum::<f64>() / shapes.len() as f64).exp()
    };
    (0..shapes[0].len()).map(mean).collect()
}

fn quartiles(mut values: Vec<f64>) -> [f64; 3] {
    values.sort_by(f64::total_cmp);
    [1, 2, 3].map(|quarter| (values[(values.len() - 1) * quarter / 4] * 1e3).round() / 1e3)
}
