//! Whether a run prefetches and uses non-temporal stores, which depends on where its rows are.

use smalld_field::raw::BEYOND_CACHE;

use super::settings::{Settings, Warmth};

/// A run on fewer bytes ends before prefetching could pay.
const TINY: usize = 32 << 10;

/// About the size of a core's L1 and L2 caches. It need not match the CPU: near this size, the wrong
/// choice between [`MemoryMode::PrivateCache`] and [`MemoryMode::SharedCache`] costs about 5% of the speed.
const PRIVATE_CACHE_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum MemoryMode {
    /// The rows are in this core's L1 or L2 cache, so nothing is prefetched.
    PrivateCache,
    /// The rows are in the last-level cache, and the outputs are left there. Each step prefetches
    /// only its own rows.
    SharedCache,
    /// The rows are in memory. Each step prefetches the rows of later steps.
    Prefetch,
    /// As `Prefetch`, and the outputs get non-temporal stores, which bypass the caches.
    NonTemporal,
}

impl MemoryMode {
    /// Chooses for a run whose rows have `bytes` in all. The closures take time, so each is called
    /// only if its answer matters.
    ///
    /// A caller that has just written or read its inputs will soon read the outputs as well. So a
    /// run on cached inputs never uses non-temporal stores, however large it is.
    pub fn choose(
        bytes: usize,
        settings: Settings,
        inputs_are_cached: impl FnOnce() -> bool,
        outputs_suit_non_temporal: impl FnOnce() -> bool,
    ) -> Self {
        if bytes < TINY {
            return Self::PrivateCache;
        }
        let is_warm = match settings.warmth {
            Warmth::Unknown => inputs_are_cached(),
            Warmth::Warm => true,
            Warmth::Cold => false,
        };
        if is_warm {
            if bytes > PRIVATE_CACHE_BYTES { Self::SharedCache } else { Self::PrivateCache }
        } else if bytes > BEYOND_CACHE
            && settings.kernel.has_non_temporal_stores()
            && outputs_suit_non_temporal()
        {
            Self::NonTemporal
        } else {
            Self::Prefetch
        }
    }

    pub fn is_cold(self) -> bool {
        matches!(self, Self::Prefetch | Self::NonTemporal)
    }

    pub fn is_non_temporal(self) -> bool {
        self == Self::NonTemporal
    }
}

#[cfg(test)]
mod tests {
    use smalld_field::Kernel;

    use super::*;

    #[test]
    fn only_large_cold_runs_are_non_temporal_and_a_hint_skips_the_probe() {
        for kernel in Kernel::available() {
            let choose = |bytes, warmth, probed: Option<bool>| {
                let settings = Settings { kernel, thread_limit: None, warmth };
                MemoryMode::choose(bytes, settings, || probed.expect("no probe is needed"), || true)
            };
            let coldest = if kernel.has_non_temporal_stores() {
                MemoryMode::NonTemporal
            } else {
                MemoryMode::Prefetch
            };
            for (bytes, warm, cold) in [
                (100 << 10, MemoryMode::PrivateCache, MemoryMode::Prefetch),
                (14 << 20, MemoryMode::SharedCache, coldest),
            ] {
                assert_eq!(choose(bytes, Warmth::Unknown, Some(true)), warm);
                assert_eq!(choose(bytes, Warmth::Warm, None), warm);
                assert_eq!(choose(bytes, Warmth::Unknown, Some(false)), cold);
                assert_eq!(choose(bytes, Warmth::Cold, None), cold);
            }
            assert_eq!(choose(1000, Warmth::Unknown, None), MemoryMode::PrivateCache);
        }
    }
}
