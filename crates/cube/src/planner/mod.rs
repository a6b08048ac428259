//! The choice of what to read.
//!
//! A [`Request`] lists the tasks that would get some shards from others, and [`Costs`] prices
//! them. [`whole`] takes the cheapest for whole shards, without allocating. [`partial`] does the
//! same for any wanted bytes around any unreadable ones.

mod costs;
mod local_groups;
mod options;
pub(crate) mod partial;
mod request;
pub(crate) mod whole;

pub use self::options::PlanOptions;
pub(crate) use self::{
    costs::{Costs, Price},
    request::Request,
};
