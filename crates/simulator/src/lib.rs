//! Runs the store's real operations over disks and servers in memory, and makes them fail.
//!
//! A [`World`] has the places, and answers each storage call or gives it a [`Fault`]. A
//! [`Simulation`] keeps sets in one, applies [`Damage`] and [`Operation`]s to them, and checks the
//! store's promises after each. [`sweep()`] fails every call of one operation in turn, and [`play`]
//! takes a whole sequence from a seed or a fuzzer.
//!
//! Nothing waits, and everything happens on the calling thread, so a failure replays.

// Each module imports only from those before it in this order: `world`, `choices`, `damage`,
// `subject`, `operation`, `attempt`, `checks`, `simulation`, `sweep`, `sequence`.
mod attempt;
mod checks;
mod choices;
mod damage;
mod operation;
mod sequence;
mod simulation;
mod subject;
mod sweep;
mod world;

pub use damage::Damage;
pub use operation::{Operation, Repair};
pub use sequence::{play, play_seed};
pub use simulation::Simulation;
pub use subject::Content;
pub use sweep::{Tally, sweep};
pub use world::{Call, Class, Effect, Fault, FaultMode, File, Files, Run, StorageKind, World};
