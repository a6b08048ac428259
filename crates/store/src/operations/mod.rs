//! The public operations, one to a file.

mod decode;
mod encode;
mod range;
mod repair;
mod verify;

pub use encode::{Encoded, encode};
pub use repair::Repaired;
pub use verify::{Health, Verified};
