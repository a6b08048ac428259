//! The operations. Each turns a request into tasks, and binds the caller's buffers to their
//! schedules.

mod encode;
mod options;
mod planner;
mod range;
mod request;
mod slices;
mod update;
mod verify;
mod whole;
mod window;

pub use self::{
    encode::Encoder, options::PlanOptions, range::RangePlan, update::UpdatePlan, verify::Verdict,
    whole::Plan, window::ShardRanges,
};
