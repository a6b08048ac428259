//! The record of one operation, from which the checks work.

use smalld_store::Error;

use crate::{
    operation::{Claim, Operation},
    world::{Call, Fault, Files},
};

/// An operation that has run, and has not been checked yet.
pub(crate) struct Attempt<'a> {
    pub operation: &'a Operation,
    /// `None` if the process was killed.
    pub result: Option<Result<Claim, Error>>,
    pub calls: Vec<Call>,
    /// The fault that was injected, and the call that met it.
    pub failed_call: Option<(Fault, Call)>,
    pub has_cut_power: bool,
    pub files_before: Files,
    /// Taken before any power cut, since a cut also changes other sets.
    pub files_after: Files,
    pub uploads_before: usize,
}
