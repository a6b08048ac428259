//! Python's arguments as Rust's values.
//!
//! Nothing is silently read as something that the caller did not mean, such as a mapping's keys as
//! its values, or an array's raw bytes as its numbers.

mod lists;
mod matrix;
mod numbers;
mod ranges;
mod shards;

use pyo3::{exceptions::PyTypeError, prelude::*};

pub use self::{
    lists::{ByShard, Indices, List, Ranking},
    matrix::Matrix,
    numbers::{shard_index, unsigned},
    ranges::{ranges, ranges_by_shard},
    shards::Shards,
};

/// What Python itself raises for a keyword that a function does not take.
pub fn unknown_keyword(keyword: &str, known: &str) -> PyErr {
    PyTypeError::new_err(format!("unexpected keyword argument '{keyword}': use {known}"))
}
