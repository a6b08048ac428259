//! Describes one of smalld's own contenders, so that either version of the library can make it.

use smalld::{Kernel, Warmth};

/// The default is smalld with its default settings, and plans made ahead.
#[derive(Clone, Copy, Default)]
pub struct Recipe {
    pub calls: Calls,
    pub kernel: Option<Kernel>,
    pub warmth: Warmth,
}

/// Which part of the library is timed.
#[derive(Clone, Copy, Default)]
pub enum Calls {
    /// Encodes, and runs plans that were made ahead.
    #[default]
    Planned,
    /// The same, but a decode may choose among all survivors.
    AllSurvivors,
    /// The same, with the Clay code that has as many shards and helpers.
    Clay,
    /// Plans within each call.
    Unplanned,
    /// The kernel alone, on ISA-L's matrices.
    BareKernel,
    /// Also takes the fingerprints of all shards.
    Fingerprints,
    /// `encode_payload` and `decode_payload`.
    Payloads,
    /// The least that the payload calls could cost.
    CodecAndCopy,
}

impl From<Calls> for Recipe {
    fn from(calls: Calls) -> Self {
        Self { calls, ..Self::default() }
    }
}

impl From<Kernel> for Recipe {
    fn from(kernel: Kernel) -> Self {
        Self { kernel: Some(kernel), ..Self::default() }
    }
}

impl From<Warmth> for Recipe {
    fn from(warmth: Warmth) -> Self {
        Self { warmth, ..Self::default() }
    }
}
