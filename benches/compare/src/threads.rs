//! Where contenders run.
//!
//! Cores of a shared host differ in speed from minute to minute, so all single-threaded work, and
//! the caller of all other work, is pinned to one of them.

use std::sync::LazyLock;

use rayon::{ThreadPool, ThreadPoolBuilder};

static ONE: LazyLock<ThreadPool> = LazyLock::new(|| {
    // Threads inherit their creator's pinning, so the global pool comes first.
    ThreadPoolBuilder::new().num_threads(2).build_global().unwrap();
    if let Some(&core) = core_affinity::get_core_ids().unwrap_or_default().last() {
        core_affinity::set_for_current(core);
    }
    ThreadPoolBuilder::new().num_threads(1).build().unwrap()
});

#[derive(Clone, Copy)]
pub enum Threads {
    One,
    /// Called from outside the pool, as by most programs. That makes sharing work dearest.
    Two,
}

impl Threads {
    pub fn run<T: Send>(self, work: impl FnOnce() -> T + Send) -> T {
        let one = LazyLock::force(&ONE);
        match self {
            Self::One => one.install(work),
            Self::Two => work(),
        }
    }
}
