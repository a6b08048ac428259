//! The codec through its public API.

mod against_reference;
mod check;
mod errors;
mod fingerprints;
mod folded;
mod foreign;
mod gaps;
mod lengths;
mod matrix;
mod no_parity;
mod patterns;
mod payload;
mod planning;
mod reference;
mod support;
mod tall;
mod text;
mod threads;
