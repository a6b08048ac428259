//! Lends a borrowed job to workers of the current rayon pool.
//!
//! A rayon scope would wait for every job that it has spawned to start, and so for a pool that is
//! asleep or busy. Here the caller waits only for workers that have actually joined in.

use std::{
    any::Any,
    panic::{AssertUnwindSafe, catch_unwind, resume_unwind},
    sync::{
        Arc, Condvar, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use crate::execute::pool;

/// How long the caller spins for the workers to finish before it sleeps. Without spinning, two
/// threads are about 5% slower on 1 MiB shards.
const SPIN_TIME: Duration = Duration::from_micros(100);

type Job<'a> = &'a (dyn Fn() + Sync);

/// Holds the current job of one calling thread, for workers to join.
#[derive(Default)]
pub(super) struct JobSlot {
    state: Mutex<State>,
    /// The workers that are in the job. It changes only under the lock.
    active_workers: AtomicUsize,
    worker_left: Condvar,
}

#[derive(Default)]
struct State {
    job: Option<Job<'static>>,
    /// Workers that were spawned and have not started yet. A worker that starts too late for its own
    /// job joins the next job, so that spawned work does not pile up in a busy pool.
    pending_workers: usize,
    panic: Option<Box<dyn Any + Send>>,
}

/// When dropped, empties the slot and waits for the workers that are running its job.
struct JobGuard<'a>(&'a JobSlot);

impl JobSlot {
    /// Runs `job` here, and on each of up to `workers` threads that starts before the job has ended.
    pub fn run(self: Arc<Self>, workers: usize, job: Job<'_>) {
        // This comes first, so that the slot is emptied whatever happens from here on.
        let guard = JobGuard(&self);

        let mut state = self.lock();
        assert!(state.job.is_none(), "a job does not share its own work");
        // SAFETY: a worker reads the job and increments `active_workers` under one lock, and
        // decrements it after its last use of the job. `guard` empties the slot and waits for that
        // count to be zero before this call returns or unwinds.
        state.job = Some(unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(job) });
        // A worker's panic is still here if the previous job panicked on the calling thread too.
        state.panic = None;
        let to_spawn = workers.saturating_sub(state.pending_workers);
        state.pending_workers += to_spawn;
        drop(state);

        for _ in 0..to_spawn {
            let slot = Arc::clone(&self);
            pool::spawn(move || slot.join());
        }
        job();
        drop(guard);

        let panic = self.lock().panic.take();
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }

    /// Runs on a spawned worker, and joins the current job if there is one.
    fn join(&self) {
        let mut state = self.lock();
        state.pending_workers -= 1;
        let Some(job) = state.job else { return };
        self.active_workers.fetch_add(1, Relaxed);
        drop(state);

        let outcome = catch_unwind(AssertUnwindSafe(job));

        let mut state = self.lock();
        if let Err(panic) = outcome {
            state.panic.get_or_insert(panic);
        }
        self.active_workers.fetch_sub(1, Relaxed);
        drop(state);
        self.worker_left.notify_one();
    }

    fn has_workers(&self) -> bool {
        self.active_workers.load(Relaxed) > 0
    }

    #[cfg(all(test, feature = "rayon"))]
    pub fn pending_workers(&self) -> usize {
        self.lock().pending_workers
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for JobGuard<'_> {
    fn drop(&mut self) {
        let slot = self.0;
        // From here on no worker can join, so their number only falls.
        slot.lock().job = None;

        let start = Instant::now();
        while slot.has_workers() && start.elapsed() < SPIN_TIME {
            std::hint::spin_loop();
        }
        // Even after the spin, it is the lock that makes the workers' writes visible here.
        let mut state = slot.lock();
        while slot.has_workers() {
            state = slot.worker_left.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
    }
}
