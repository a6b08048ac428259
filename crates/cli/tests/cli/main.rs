//! The `smalld` binary as a user or a script meets it.

mod files;
mod folded;
#[cfg(feature = "remote")]
mod servers;
mod support;
