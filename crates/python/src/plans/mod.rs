//! Plans: what to fetch, and then what to compute. Each file adds its way of planning to `Code`.

mod options;
mod patch;
mod range;
mod ranges;
mod update;
mod whole;

pub use self::{
    options::Options, patch::PatchPlan, range::RangePlan, update::UpdatePlan, whole::Plan,
};
