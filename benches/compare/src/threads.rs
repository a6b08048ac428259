//! Where contenders run.
//!
//! Cores of a shared host differ in speed from minute to minute, so all single-threaded work, and
//! the caller of all other work, is pinned to one of them.

use std::sync::LazyLock;

use core_affinity::CoreId;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// A pool of one thread on the last core, and one on the first.
static PINNED: LazyLock<[ThreadPool; 2]> = LazyLock::new(|| {
    // Threads inherit their creator's pinning, so the global pool comes first.
    ThreadPoolBuilder::new().num_threads(2).build_global().unwrap();
    let cores = core_affinity::get_core_ids().unwrap_or_default();
    let pin = |core: Option<CoreId>| _ = core.map(core_affinity::set_for_current);
    let (first, last) = (cores.first().copied(), cores.last().copied());
    pin(last);
    let pool = |core| ThreadPoolBuilder::new().num_threads(1).start_handler(move |_| pin(core));
    [last, first].map(|core| pool(core).build().unwrap())
});

#[derive(Clone, Copy)]
pub enum Threads {
    One,
    /// Called from outside the pool, as by most programs. That makes sharing work dearest.
    Two,
    /// Two cores, each with stripes of its own.
    StripePerCore,
}

impl Threads {
    /// How many sets of stripes are worked on at once.
    pub fn lanes(self) -> usize {
        if let Self::StripePerCore = self { 2 } else { 1 }
    }

    /// Runs `work` on all `lanes` side by side.
    pub fn run<L: Send>(self, lanes: &mut [L], work: impl Fn(&mut L) + Sync) {
        let [pool, other] = &*PINNED;
        match (self, lanes) {
            (Self::Two, [lane]) => work(lane),
            (_, [lane]) => pool.install(|| work(lane)),
            (_, [lane, second]) => other.in_place_scope(|scope| {
                scope.spawn(|_| work(second));
                pool.install(|| work(lane));
            }),
            _ => unreachable!("there are one or two lanes"),
        }
    }
}
