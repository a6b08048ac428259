//! The `smalld` binary as a user or a script meets it.

mod corrupt_shards;
mod files;
mod folded;
mod formats;
mod hints;
mod inputs;
mod machine;
mod many_sets;
mod placement;
mod producers;
mod recode;
#[cfg(feature = "remote")]
mod servers;
mod support;
mod typing;
