//! Medians and spreads, as a table and as JSON.

use std::ops::Range;

use serde::Serialize;

use crate::{
    Samples,
    cases::{Case, Versus},
    contender::Operation,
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
    encode: Ratio,
    decode: Ratio,
    repair: Ratio,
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

impl Ratio {
    fn new(codes: &[Vec<Vec<Vec<f64>>>], operation: usize, versus: &Versus) -> Self {
        let speeds = |entries: Range<usize>| -> Vec<f64> {
            let median = |rounds: &Vec<f64>| quartiles(rounds.clone())[1];
            let fastest = |code: &Vec<Vec<Vec<f64>>>| {
                let candidates = code[operation][entries.clone()].iter();
                candidates.max_by(|a, b| median(a).total_cmp(&median(b))).unwrap().clone()
            };
            let codes: Vec<_> = codes.iter().map(fastest).collect();
            let mean = |round: usize| {
                let logs = codes.iter().map(|rounds| rounds[round].ln());
                (logs.sum::<f64>() / codes.len() as f64).exp() / 1e9
            };
            (0..codes[0].len()).map(mean).collect()
        };
        let subject = speeds(versus.subject..versus.subject + 1);
        let against = speeds(versus.against.clone());
        let [low, median, high] =
            quartiles(subject.iter().zip(&against).map(|(a, b)| a / b).collect());
        Self {
            median,
            low,
            high,
            subject_gb_per_s: quartiles(subject)[1],
            against_gb_per_s: quartiles(against)[1],
        }
    }

    fn cell(&self) -> String {
        let Self { median, low, high, subject_gb_per_s: ours, against_gb_per_s: theirs } = self;
        format!("{median:5.2} ({low:.2}-{high:.2}) {ours:5.1}/{theirs:<5.1}")
    }
}

fn quartiles(mut values: Vec<f64>) -> [f64; 3] {
    values.sort_by(f64::total_cmp);
    [1, 2, 3].map(|quarter| (values[(values.len() - 1) * quarter / 4] * 1e3).round() / 1e3)
}

impl Report {
    pub fn new(rounds: usize) -> Self {
        let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
        let cpu = model.map_or(std::env::consts::ARCH, |(_, name)| name).to_owned();
        println!("median ratio (quartiles) and GB/s of each side, over {rounds} rounds on {cpu}");
        println!("{:63}{:32}{:32}repair", "", "encode", "decode");
        Self { cpu, kernel: smalld::Kernel::best().name(), rounds, rows: Vec::new() }
    }

    /// Records and prints a case.
    pub fn add(&mut self, case: &Case, samples: &Samples, per_code: bool) {
        for versus in &case.ratios {
            let name = |entry: usize| case.entries[entry].name.clone();
            let best = if versus.against.len() > 1 { "-best" } else { "" };
            let (subject, against) = (name(versus.subject), name(versus.against.start) + best);
            let row = |label: &str, codes| {
                let ratios =
                    Operation::ALL.map(|operation| Ratio::new(codes, operation as usize, versus));
                let cells = ratios.each_ref().map(Ratio::cell).join("   ");
                println!("{label:27}{:35}{cells}", format!("{subject} / {against}"));
                ratios
            };
            let [encode, decode, repair] = row(&case.name, samples);
            for (shape, code) in case.shapes.iter().zip(samples.chunks(1)).filter(|_| per_code) {
                row(&format!("  {shape}"), code);
            }
            self.rows.push(Row {
                case: case.name.clone(),
                subject,
                against,
                encode,
                decode,
                repair,
            });
        }
    }
}
