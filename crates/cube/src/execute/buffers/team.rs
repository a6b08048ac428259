//! Shares work between the calling thread and the current rayon pool.
//!
//! A rayon scope would wait for every job that it has spawned to start, and so for a pool that is
//! asleep or busy. Here the caller waits only for workers that have actually joined in.

use std::{
    any::Any,
    ops::Range,
    panic::{AssertUnwindSafe, catch_unwind, resume_unwind},
    sync::{
        Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use crate::execute::pool;

/// How long the caller spins for the last pieces of others before it sleeps. Without that, two
/// threads are about 5% slower on 1 MiB shards.
const PATIENCE: Duration = Duration::from_micros(100);

thread_local!(static BOARD: Arc<Board> = Arc::default());

/// Calls `work` on disjoint pieces of `0..len`, sized for `threads` threads, until one gives a result
/// or they cover it. They start at multiples of `grain`, and all have ended when this returns.
///
/// The caller starts at once. Each thread takes its share of what is left, so a worker that is slow
/// to wake gets less, or nothing.
pub(super) fn find_map<T: Send + Sync>(
    threads: usize,
    len: usize,
    grain: usize,
    work: impl Fn(Range<usize>) -> Option<T> + Sync,
) -> Option<T> {
    let (next, found) = (AtomicUsize::new(0), OnceLock::new());
    let end_from = |start: usize| len.min(start + ((len - start) / threads / grain).max(1) * grain);
    let claim = |start| (start < len && found.get().is_none()).then(|| end_from(start));
    let serve = || {
        while let Ok(start) = next.fetch_update(Relaxed, Relaxed, claim) {
            if let Some(result) = work(start..end_from(start)) {
                _ = found.set(result);
            }
        }
    };
    // A thread that is ending has no board left, and works alone.
    match BOARD.try_with(Arc::clone) {
        Ok(board) => board.run(threads.min(len.div_ceil(grain)).saturating_sub(1), &serve),
        Err(_) => serve(),
    }
    found.into_inner()
}

type Job<'a> = &'a (dyn Fn() + Sync);

/// Where one calling thread posts its jobs, one after the other.
#[derive(Default)]
struct Board {
    state: Mutex<State>,
    /// The workers that are in the job. It changes only under the lock.
    at_work: AtomicUsize,
    left: Condvar,
}

#[derive(Default)]
struct State {
    job: Option<Job<'static>>,
    /// Workers that were asked for and have not come. One that is too late for its own job serves
    /// the next, so requests do not pile up in a busy pool.
    invited: usize,
    panic: Option<Box<dyn Any + Send>>,
}

/// Takes the job down when it is dropped, and waits for the workers that are in it.
struct Posting<'a>(&'a Board);

impl Board {
    /// Runs `job` here, and on as many of `workers` as come before it has ended.
    fn run(self: Arc<Self>, workers: usize, job: Job<'_>) {
        let posting = Posting(&self);
        let mut state = self.lock();
        assert!(state.job.is_none(), "a job does not share its own work");
        // SAFETY: a worker takes the job from the board and counts itself in under one lock, and
        // counts itself out after its last use. `posting` takes the job down and waits for that
        // count to be zero before this call returns or unwinds.
        state.job = Some(unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(job) });
        // If the last job panicked here too, this was never taken.
        state.panic = None;
        let lacking = workers.saturating_sub(state.invited);
        state.invited += lacking;
        drop(state);

        for board in (0..lacking).map(|_| self.clone()) {
            pool::spawn(move || board.help());
        }
        job();
        drop(posting);
        let panic = self.lock().panic.take();
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }

    fn help(&self) {
        let mut state = self.lock();
        state.invited -= 1;
        let Some(job) = state.job else { return };
        self.at_work.fetch_add(1, Relaxed);
        drop(state);

        let outcome = catch_unwind(AssertUnwindSafe(job));

        let mut state = self.lock();
        state.panic = state.panic.take().or(outcome.err());
        self.at_work.fetch_sub(1, Relaxed);
        drop(state);
        self.left.notify_one();
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Posting<'_> {
    fn drop(&mut self) {
        let (board, start) = (self.0, Instant::now());
        let is_busy = || board.at_work.load(Relaxed) > 0;
        board.lock().job = None;
        while is_busy() && start.elapsed() < PATIENCE {
            std::hint::spin_loop();
        }
        // Even after the spin, it is the lock that makes the workers' writes visible here.
        let mut state = board.lock();
        while is_busy() {
            state = board.left.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
    }
}

#[cfg(all(test, feature = "rayon"))]
mod tests {
    use std::sync::Barrier;

    use super::*;

    fn in_pool(test: impl FnOnce() + Send) {
        rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap().install(test);
    }

    #[test]
    fn the_pieces_cover_everything_once() {
        in_pool(|| {
            for (len, grain) in [(0, 1), (1, 64), (1000, 1), (1000, 64), (4096, 2048)].repeat(200) {
                let pieces = Mutex::new(Vec::new());
                find_map(3, len, grain, |piece| {
                    assert_eq!(piece.start % grain, 0);
                    pieces.lock().unwrap().extend(piece);
                    None::<()>
                });
                let mut pieces = pieces.into_inner().unwrap();
                pieces.sort_unstable();
                assert!(pieces.into_iter().eq(0..len));
            }
        });
    }

    #[test]
    fn a_busy_pool_is_neither_waited_for_nor_flooded() {
        in_pool(|| {
            let (busy, done) = (Barrier::new(3), Barrier::new(3));
            let invited = rayon::scope(|scope| {
                (0..2).for_each(|_| scope.spawn(|_| _ = (busy.wait(), done.wait())));
                busy.wait();
                (0..100)
                    .for_each(|_| _ = find_map(3, 10, 1, |piece| (piece.end == 10).then_some(())));
                let invited = BOARD.with(|board| board.lock().invited);
                done.wait();
                invited
            });
            assert_eq!(invited, 2);
        });
    }

    #[test]
    fn a_panic_on_either_side_reaches_the_caller_once_all_have_left() {
        in_pool(|| {
            for panicking in [&[0][..], &[1], &[0, 1]] {
                let (both, ended) = (Barrier::new(2), AtomicUsize::new(0));
                let work = |piece: Range<usize>| {
                    both.wait();
                    assert!(!panicking.contains(&piece.start), "on purpose");
                    std::thread::sleep(Duration::from_millis(20));
                    ended.fetch_add(1, Relaxed);
                    None::<()>
                };
                assert!(catch_unwind(AssertUnwindSafe(|| find_map(2, 2, 1, work))).is_err());
                assert_eq!(ended.into_inner(), 2 - panicking.len());
                assert_eq!(find_map(2, 2, 1, |_| None::<()>), None);
            }
        });
    }
}
