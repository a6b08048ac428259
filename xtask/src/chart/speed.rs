//! Speed relative to ISA-L.

use std::fmt::Write;

use anyhow::{Context, Result, bail};
use serde::Deserialize;

/// The cases to draw, each with its label.
const CASES: [(&str, &str); 8] = [
    ("streaming-1m", "Small-d, streaming 1 MiB"),
    ("streaming-64k", "Small-d, streaming 64 KiB"),
    ("warm-256k", "Small-d 10+4, warm 256 KiB"),
    ("cached-64k", "Small-d, cached 64 KiB"),
    ("folded-4-streaming-1m", "α = 4, streaming 1 MiB"),
    ("folded-4-streaming-64k", "α = 4, streaming 64 KiB"),
    ("folded-4-warm-256k", "α = 4, warm 256 KiB"),
    ("folded-4-cached-64k", "α = 4, cached 64 KiB"),
];
const OPERATIONS: [(&str, &str); 3] =
    [("encode", "#4477aa"), ("decode", "#66ccee"), ("repair", "#ee7733")];

const LEFT: f64 = 240.0;
const TOP: f64 = 62.0;
const PLOT_WIDTH: f64 = 420.0;
const BAR: f64 = 18.0;
const GROUP: f64 = 3.0 * BAR + 16.0;

#[derive(Deserialize)]
struct Report {
    cpu: String,
    rows: Vec<Row>,
}

#[derive(Deserialize)]
struct Row {
    case: String,
    subject: String,
    against: String,
    timed: String,
    encode: Option<Ratio>,
    decode: Option<Ratio>,
    repair: Option<Ratio>,
}

#[derive(Clone, Copy, Deserialize)]
struct Ratio {
    median: f64,
    low: f64,
    high: f64,
}

pub fn chart(json: &str) -> Result<String> {
    let report: Report = serde_json::from_str(json)?;
    let ratios = |&(case, label)| {
        let is_wanted = |row: &&Row| {
            let is_over_isa_l = row.subject == "smalld" && row.against == "isa-l-best";
            row.case == case && is_over_isa_l && row.timed == "call"
        };
        let row = report.rows.iter().find(is_wanted).with_context(|| format!("no case {case}"))?;
        match (row.encode, row.decode, row.repair) {
            (Some(encode), Some(decode), Some(repair)) => Ok((label, [encode, decode, repair])),
            _ => bail!("case {case} lacks an operation"),
        }
    };
    let groups = CASES.iter().map(ratios).collect::<Result<Vec<_>>>()?;
    draw(&report.cpu, &groups)
}

fn draw(cpu: &str, groups: &[(&str, [Ratio; 3])]) -> Result<String> {
    let largest =
        groups.iter().flat_map(|group| group.1).map(|ratio| ratio.high).fold(1.0, f64::max);
    let x = |ratio: f64| (LEFT + ratio / largest * PLOT_WIDTH).round();
    let bottom = TOP + groups.len() as f64 * GROUP;
    let even = x(1.0);
    let subtitle = format!("{cpu}, one thread. Medians, with quartiles. Longer is faster.");
    let mut svg =
        super::begin(bottom + 24.0, "Speed of smalld relative to ISA-L Reed-Solomon", &subtitle);
    svg += &format!(
        r##"<path d="M{even} 54V{bottom}" stroke="#888" stroke-dasharray="4"/>
<text x="{even}" y="{}" text-anchor="middle" fill="#555">as fast as ISA-L</text>
"##,
        bottom + 15.0
    );
    for (group, (label, ratios)) in groups.iter().enumerate() {
        let top = TOP + group as f64 * GROUP;
        writeln!(svg, r#"<text x="12" y="{}">{label}</text>"#, top + BAR + 13.0)?;
        for (bar, (ratio, (name, colour))) in ratios.iter().zip(OPERATIONS).enumerate() {
            let y = top + bar as f64 * BAR;
            let (low, high) = (x(ratio.low), x(ratio.high));
            let width = x(ratio.median) - LEFT;
            let middle = y + 8.0;
            let baseline = y + 13.0;
            writeln!(
                svg,
                r##"<text x="{}" y="{baseline}" text-anchor="end" fill="#555">{name}</text>"##,
                LEFT - 6.0
            )?;
            writeln!(
                svg,
                r#"<rect x="{LEFT}" y="{y}" width="{width}" height="16" fill="{colour}"/>"#
            )?;
            writeln!(svg, r#"<path d="M{low} {middle}H{high}" stroke="black"/>"#)?;
            writeln!(svg, r#"<text x="{}" y="{baseline}">{:.2}</text>"#, high + 6.0, ratio.median)?;
        }
    }
    Ok(svg + "</svg>\n")
}
