//! The operations. Each turns a request into tasks, and binds the caller's buffers to their
//! schedules.

mod bytes;
mod encode;
mod gaps;
mod options;
mod patch;
mod payload;
mod planner;
mod range;
mod request;
mod slices;
mod update;
mod verify;
mod whole;
mod window;

pub use self::{
    bytes::ShardRanges, encode::Encoder, gaps::Gaps, options::PlanOptions, patch::PatchPlan,
    range::RangePlan, update::UpdatePlan, verify::Verdict, whole::Plan,
};
