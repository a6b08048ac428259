//! What is compared with what.

mod backends;
mod codes;
mod entries;
mod foreign;
mod lengths;

use crate::case::Case;

/// The groups that run only when they are asked for.
pub const ON_REQUEST: [&str; 3] = ["powers-of-two", "sweep", "quick"];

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
