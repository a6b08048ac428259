//! What an operation may use, and how it spreads its work over memory and threads.

pub(crate) mod budget;
mod crew;
pub(crate) mod lag;
mod lines;
mod options;
pub(crate) mod pipeline;

pub(crate) use budget::Budget;
pub(crate) use crew::Crew;
pub(crate) use lines::{Lines, Ticket};
pub use options::Options;
