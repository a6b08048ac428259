//! Bytes against ranges, for the codes at 10+4.

use std::fmt::Write;

use anyhow::Result;
use serde::Deserialize;

const LEFT: f64 = 60.0;
const BOTTOM: f64 = 380.0;

#[derive(Deserialize)]
struct Report {
    choices: Vec<Choice>,
}

/// A row of `smalld plan`.
#[derive(Deserialize)]
struct Choice {
    code: Code,
    repair_shards: f64,
    mean_ranges: f64,
}

#[derive(Deserialize)]
struct Code {
    family: String,
    helpers: usize,
    sub_chunks: usize,
}

fn x(ranges: f64) -> f64 {
    (LEFT + (ranges / 8.0).log2() * 120.0).round()
}

fn y(shards: f64) -> f64 {
    (BOTTOM - (shards - 2.0) * 37.0).round()
}

pub fn chart(json: &str) -> Result<String> {
    let Report { choices } = serde_json::from_str(json)?;
    let mut svg = super::begin(
        BOTTOM + 46.0,
        "What the repair of one shard reads at 10+4",
        "Means over the 14 shards. Dots are folded codes, with their sub-chunks. Lower left is better.",
    );
    for shards in [2, 4, 6, 8, 10] {
        let y = y(shards.into());
        writeln!(svg, r##"<path d="M{LEFT} {y}H695" stroke="#ddd"/>"##)?;
        writeln!(
            svg,
            r##"<text x="52" y="{}" text-anchor="end" fill="#555">{shards}</text>"##,
            y + 4.0
        )?;
    }
    for ranges in [10, 20, 50, 100, 200] {
        let (x, y) = (x(ranges.into()), BOTTOM + 18.0);
        writeln!(
            svg,
            r##"<text x="{x}" y="{y}" text-anchor="middle" fill="#555">{ranges}</text>"##
        )?;
    }
    writeln!(svg, r#"<text x="300" y="{}">ranges per stripe</text>"#, BOTTOM + 38.0)?;
    writeln!(svg, r#"<text transform="translate(22 280) rotate(-90)">shards' worth read</text>"#)?;

    for (helpers, colour) in [(10, "#555"), (11, "#228833"), (12, "#4477aa"), (13, "#ee7733")] {
        let series = || choices.iter().filter(|it| it.code.helpers == helpers);
        let place = |it: &Choice| (x(it.mean_ranges), y(it.repair_shards));
        let (folded, small_d): (Vec<_>, Vec<_>) =
            series().partition(|it| it.code.family == "folded");
        let points: String =
            folded.iter().map(|it| place(it)).map(|(x, y)| format!("{x},{y} ")).collect();
        writeln!(svg, r#"<g fill="{colour}">"#)?;
        writeln!(svg, r#"<polyline points="{points}" fill="none" stroke="{colour}"/>"#)?;
        for choice in folded {
            let ((x, y), label) = (place(choice), choice.code.sub_chunks);
            writeln!(svg, r#"<circle cx="{x}" cy="{y}" r="4"/>"#)?;
            writeln!(svg, r#"<text x="{}" y="{}">{label}</text>"#, x + 4.0, y - 6.0)?;
        }
        for choice in small_d {
            let (x, y) = place(choice);
            let label = if helpers == 10 {
                "Reed-Solomon".into()
            } else {
                format!("Small-d, d = {helpers}")
            };
            writeln!(
                svg,
                r#"<path d="M{x} {y}m-7 -7h14v14h-14z" fill="none" stroke="{colour}"/>"#
            )?;
            writeln!(svg, r#"<text x="{}" y="{}">{label}</text>"#, x + 11.0, y + 12.0)?;
        }
        writeln!(svg, "</g>")?;
    }
    Ok(svg + "</svg>\n")
}
