//! The one place where rows become pointers.
//!
//! A step reads and writes scattered sub-chunks of several buffers, and threads write interleaved
//! parts of the same buffer, neither of which slices can express. So the buffers are borrowed, every
//! row is checked against them once, and the kernels get a table of pointers.
//!
//! | File | Job |
//! |---|---|
//! | [`binding`], [`padding`] | take an operation's buffers, which may end early |
//! | [`run`] | checks that the rows suit a schedule, and runs its steps |
//! | [`table`] | lists the pointers for one tile |
//! | [`probe`] | finds out whether the inputs are cached |
//! | [`rows`] | borrows the buffers, and checks that the rows lie within them |
//! | [`workers`], [`job_slot`] | share a run between threads |
//! | [`output`] | output buffers, which need not be initialised |

mod binding;
mod job_slot;
mod output;
mod padding;
mod probe;
mod rows;
mod run;
mod table;
mod workers;

pub use self::output::{Output, Space};
pub(crate) use self::{
    binding::Binding,
    output::{fill_in_steps, new_vectors},
    rows::Placement,
    run::Mismatch,
};
