//! The C functions give what the Rust API gives, and refuse bad pointers.

#![allow(
    unsafe_code,
    clippy::undocumented_unsafe_blocks,
    reason = "every pointer here is to a local"
)]

mod codes;
mod files;
mod integrity;
mod operations;
mod random_stripes;
mod refusals;
mod support;
