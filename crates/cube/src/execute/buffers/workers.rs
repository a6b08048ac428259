//! Hands out pieces of work to the calling thread and to the workers that join it.

use std::{
    ops::Range,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use super::job_slot::JobSlot;

thread_local!(static JOB_SLOT: Arc<JobSlot> = Arc::default());

/// Calls `work` on disjoint pieces of `0..len`, sized for `threads` threads, until a call gives a
/// result or all pieces are done. Pieces start at multiples of `grain`. All calls have ended when this
/// returns.
///
/// The caller starts at once. Each thread takes its share of what is left, so a worker that is slow
/// to wake gets less, or nothing.
pub(super) fn find_map<T: Send + Sync>(
    threads: usize,
    len: usize,
    grain: usize,
    work: impl Fn(Range<usize>) -> Option<T> + Sync,
) -> Option<T> {
    let pieces = Pieces { next: AtomicUsize::new(0), len, grain, threads };
    let found = OnceLock::new();
    let serve = || {
        while found.get().is_none()
            && let Some(piece) = pieces.claim()
        {
            if let Some(result) = work(piece) {
                // If another thread has found one meanwhile, either will do.
                _ = found.set(result);
            }
        }
    };

    let most_pieces = len.div_ceil(grain);
    let workers = threads.min(most_pieces).saturating_sub(1);
    match JOB_SLOT.try_with(Arc::clone) {
        Ok(slot) => slot.run(workers, &serve),
        // A thread that is ending has no job slot left, and works alone.
        Err(_) => serve(),
    }
    found.into_inner()
}

/// The part of `0..len` that no thread has claimed yet.
struct Pieces {
    next: AtomicUsize,
    len: usize,
    grain: usize,
    threads: usize,
}

impl Pieces {
    /// No two calls get the same piece, since each moves `next` past its own in one atomic step.
    fn claim(&self) -> Option<Range<usize>> {
        let advance = |start| if start < self.len { Some(self.end_of_piece(start)) } else { None };
        let start = self.next.fetch_update(Relaxed, Relaxed, advance).ok()?;
        Some(start..self.end_of_piece(start))
    }

    /// One thread's share of what is left, in whole grains.
    fn end_of_piece(&self, start: usize) -> usize {
        let share = (self.len - start) / self.threads;
        let grains = (share / self.grain).max(1);
        self.len.min(start + grains * self.grain)
    }
}

#[cfg(all(test, feature = "rayon"))]
mod tests {
    use std::{
        panic::{AssertUnwindSafe, catch_unwind},
        sync::{Barrier, Mutex},
        time::Duration,
    };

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
            let pending = rayon::scope(|scope| {
                for _ in 0..2 {
                    scope.spawn(|_| {
                        busy.wait();
                        done.wait();
                    });
                }
                busy.wait();
                for _ in 0..100 {
                    find_map(3, 10, 1, |piece| (piece.end == 10).then_some(()));
                }
                let pending = JOB_SLOT.with(|slot| slot.pending_workers());
                done.wait();
                pending
            });
            assert_eq!(pending, 2);
        });
    }

    #[test]
    fn a_panic_on_either_side_reaches_the_caller_once_all_have_left() {
        in_pool(|| {
            for panicking in [&[0][..], &[1], &[0, 1]] {
                let both = Barrier::new(2);
                let ended = AtomicUsize::new(0);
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
