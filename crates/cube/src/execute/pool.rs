//! The threads that a run may share its work with, if this process has any.

use std::{
    io,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

static IS_SWITCHED_OFF: AtomicBool = AtomicBool::new(false);

/// Sets how many threads large operations share, for the whole process. 0 means one per core, which
/// is the default.
///
/// With 1, all work stays on the calling thread, and no thread is ever started. Any other number
/// starts rayon's global pool, and fails if that is running already or cannot be started. Coding
/// works in either case.
pub fn set_threads(threads: usize) -> io::Result<()> {
    if threads != 1 {
        backend::start(threads)?;
    }
    IS_SWITCHED_OFF.store(threads == 1, Relaxed);
    Ok(())
}

/// The threads of the current rayon pool, which this starts if need be. If it is 1, rayon may be
/// unusable: its threads could not be started, or have been left behind by a fork.
#[doc(hidden)]
pub fn available_threads() -> usize {
    if IS_SWITCHED_OFF.load(Relaxed) { 1 } else { backend::threads() }
}

pub(super) use backend::spawn;

#[cfg(all(feature = "rayon", not(target_family = "wasm")))]
mod backend {
    use std::{
        error::Error,
        io,
        panic::catch_unwind,
        process,
        sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    };

    pub use rayon::spawn;

    // Nothing here takes a lock, since a fork could leave it locked for ever.

    /// The process that first asked for threads, or 0.
    static OWNER: AtomicU32 = AtomicU32::new(0);
    /// Whether this module has tried to start the global pool, or is trying now.
    static HAS_TRIED: AtomicBool = AtomicBool::new(false);
    static IS_RUNNING: AtomicBool = AtomicBool::new(false);

    fn is_forked() -> bool {
        let this = process::id();
        OWNER.compare_exchange(0, this, Relaxed, Relaxed).is_err_and(|owner| owner != this)
    }

    pub fn start(threads: usize) -> io::Result<()> {
        if is_forked() {
            return Err(io::Error::other(
                "the threads were started before this process was forked",
            ));
        }
        let is_first = !HAS_TRIED.swap(true, Relaxed);
        let started = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
        // Only the system's refusal has a source, and rayon never tries again after one. If the host
        // has tried before, asking for the pool is the only way to find out what came of it.
        let works = started.as_ref().err().is_none_or(|error| {
            is_first && error.source().is_none() && catch_unwind(rayon::current_num_threads).is_ok()
        });
        IS_RUNNING.fetch_or(works, Relaxed);
        started.map_err(io::Error::other)
    }

    /// A caller that comes while another is starting the pool gets one thread for this call.
    pub fn threads() -> usize {
        static HAS_STARTER: AtomicBool = AtomicBool::new(false);

        if is_forked() {
            return 1;
        }
        let is_in_a_pool = rayon::current_thread_index().is_some();
        if !is_in_a_pool && !HAS_TRIED.load(Relaxed) && !HAS_STARTER.swap(true, Relaxed) {
            let _ = start(0);
        }
        if is_in_a_pool || IS_RUNNING.load(Relaxed) { rayon::current_num_threads() } else { 1 }
    }
}

#[cfg(not(all(feature = "rayon", not(target_family = "wasm"))))]
mod backend {
    use std::io;

    pub fn start(_: usize) -> io::Result<()> {
        Err(io::Error::new(io::ErrorKind::Unsupported, "this build of smalld has no threads"))
    }

    pub fn threads() -> usize {
        1
    }

    pub fn spawn(job: impl FnOnce()) {
        job();
    }
}
