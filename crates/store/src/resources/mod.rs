//! What an operation may use, and how it spreads its work over memory and threads.

pub(crate) mod budget;
mod crew;
mod options;
pub(crate) mod pipeline;

pub(crate) use budget::Budget;
pub(crate) use crew::{Crew, Lines};
pub use options::Options;
