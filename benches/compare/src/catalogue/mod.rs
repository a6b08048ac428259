//! What is compared with what.

mod backends;
mod codes;
mod entries;
mod foreign;
mod lengths;

use crate::case::Case;

/// The groups that run only when they are asked for.
pub const ON_REQUEST: [&str; 3] = ["powers-of-two", "sweep", "quick"];

/// The cases that the name `summary` stands for. They describe a CPU in one short table.
pub const SUMMARY: [&str; 9] = [
    "small-d-streaming-1m",
    "folded-4-streaming-1m",
    "folded-16-streaming-1m",
    "folded-4-streaming-64k",
    "folded-4-page-aligned-1m",
    "folded-4-warm-1m",
    "folded-16-warm-1m",
    "warm-1m",
    "backblaze-10+4-1m-streaming",
];

/// Every case that this CPU runs, by group.
pub fn groups() -> Vec<(&'static str, Vec<Case>)> {
    vec![
        ("peers", codes::peers()),
        ("sizes", codes::sizes()),
        ("page-aligned", lengths::page_aligned()),
        ("odd-lengths", lengths::odd_lengths()),
        ("losses", codes::losses()),
        ("threads", codes::threads()),
        ("kernels", codes::kernels()),
        ("warm", backends::warm()),
        ("fingerprints", backends::fingerprints()),
        ("payloads", backends::payloads()),
        ("foreign", foreign::all()),
        ("powers-of-two", lengths::powers_of_two()),
        ("sweep", lengths::sweep()),
        ("quick", backends::quick()),
    ]
}
