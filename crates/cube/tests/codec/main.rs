//! The codec through its public API.

mod against_reference;
mod backend;
mod check;
mod errors;
mod fingerprints;
mod folded;
mod foreign;
mod gaps;
mod layout;
mod lengths;
mod matrix;
mod no_parity;
mod one_planner;
mod patterns;
mod payload;
mod planning;
mod recovery;
mod reference;
mod support;
mod tall;
mod text;
mod threads;
