//! What the codec's fuzz targets do with an input. Each public module is one target, whose `run`
//! reads its choices from the input and panics if the codec is wrong.
//!
//! Choices are read in order, so changing one changes what the seeds mean. Afterwards, renew them as
//! `docs/testing.md` says.

#![allow(missing_docs, reason = "each module's own comment says what its `run` does")]

pub mod api;
pub mod check;
pub mod decode;
pub mod encode;
pub mod fingerprint;
pub mod gaps;
#[allow(unsafe_code, reason = "it calls the kernels")]
pub mod kernel;
pub mod range;
pub mod recovery;
pub mod reference;
pub mod repair;
mod setup;
pub mod update;
