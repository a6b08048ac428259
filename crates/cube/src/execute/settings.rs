//! The caller's choices for all runs of a code.

use std::num::NonZeroUsize;

use smalld_field::Kernel;

/// A hint for prefetching and non-temporal stores: whether the buffers are in the CPU's caches when
/// a call starts.
///
/// It changes the speed of a call, and never its result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Warmth {
    /// Each call finds out, by timing a few reads of its buffers.
    #[default]
    Unknown,
    /// In the CPU's caches: the caller has just filled the inputs, and reads the outputs next.
    /// Outputs are left in the caches. This slows a stripe that is too large for them.
    Warm,
    /// In memory: a device wrote the inputs, or the outputs are not read soon. Inputs are
    /// prefetched, and large outputs bypass the caches.
    Cold,
}

/// How to run a schedule. Nothing here changes a byte of the result.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub kernel: Kernel,
    /// The most threads that share one run, counting the caller's. `None` allows the whole pool.
    pub thread_limit: Option<NonZeroUsize>,
    pub warmth: Warmth,
}
