//! How a run goes about memory, which depends on where its rows are.

use smalld_field::raw::BEYOND_CACHE;

use super::settings::{Settings, Warmth};

/// Runs on fewer bytes are over before prefetching could pay.
const TINY: usize = 32 << 10;

/// About what a core's own caches hold. It need not fit the CPU: near this size, taking
/// [`Traffic::Cached`] for [`Traffic::Warm`] or the reverse costs about 5%.
const OWN_CACHE: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Traffic {
    /// The rows are in this core's own caches, so nothing is prefetched.
    Cached,
    /// The rows are in the cache that the cores share, and the outputs are left there. Each step
    /// prefetches only its own rows.
    Warm,
    /// The rows are in memory. Each step prefetches those of later steps.
    Prefetched,
    /// The same, except that outputs bypass the caches.
    Streamed,
}

impl Traffic {
    /// For rows of `bytes` in all. The two questions about them are asked only if the answer matters.
    ///
    /// A caller that has just written or read its inputs will soon read the outputs as well, so
    /// those of a warm run are never streamed, however large it is.
    pub fn choose(
        bytes: usize,
        settings: Settings,
        inputs_feel_warm: impl FnOnce() -> bool,
        outputs_can_stream: impl FnOnce() -> bool,
    ) -> Self {
        if bytes < TINY {
            return Self::Cached;
        }
        let is_warm = match settings.warmth {
            Warmth::Unknown => inputs_feel_warm(),
            Warmth::Warm => true,
            Warmth::Cold => false,
        };
        if is_warm {
            if bytes > OWN_CACHE { Self::Warm } else { Self::Cached }
        } else if bytes > BEYOND_CACHE
            && settings.kernel.has_non_temporal_stores()
            && outputs_can_stream()
        {
            Self::Streamed
        } else {
            Self::Prefetched
        }
    }

    pub fn is_cold(self) -> bool {
        matches!(self, Self::Prefetched | Self::Streamed)
    }

    pub fn streams(self) -> bool {
        self == Self::Streamed
    }
}

#[cfg(test)]
mod tests {
    use smalld_field::Kernel;

    use super::*;

    #[test]
    fn only_large_cold_runs_stream_and_a_caller_who_knows_is_believed() {
        for kernel in Kernel::available() {
            let choose = |bytes, warmth, feel_warm: Option<bool>| {
                let settings = Settings { kernel, thread_limit: None, warmth };
                Traffic::choose(bytes, settings, || feel_warm.expect("no probe is needed"), || true)
            };
            let coldest = if kernel.has_non_temporal_stores() {
                Traffic::Streamed
            } else {
                Traffic::Prefetched
            };
            for (bytes, warm, cold) in [
                (100 << 10, Traffic::Cached, Traffic::Prefetched),
                (14 << 20, Traffic::Warm, coldest),
            ] {
                assert_eq!(choose(bytes, Warmth::Unknown, Some(true)), warm);
                assert_eq!(choose(bytes, Warmth::Warm, None), warm);
                assert_eq!(choose(bytes, Warmth::Unknown, Some(false)), cold);
                assert_eq!(choose(bytes, Warmth::Cold, None), cold);
            }
            assert_eq!(choose(1000, Warmth::Unknown, None), Traffic::Cached);
        }
    }
}
