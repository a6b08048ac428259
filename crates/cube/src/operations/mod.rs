//! The public operations, a file for each. They check the caller's arguments, have `planner`
//! choose the tasks, and bind the caller's buffers to their schedules.

mod around;
mod check;
mod encode;
mod encoder;
mod payload;
mod phrases;
mod plan;
mod range;
mod rebuild;
mod run_checked;
mod update;

pub use self::{
    around::PatchPlan,
    check::{Finding, Verdict},
    encoder::Encoder,
    plan::Plan,
    range::RangePlan,
    update::UpdatePlan,
};
