//! Locks and flags that threads share.

use std::sync::{
    Arc, Mutex, MutexGuard, PoisonError,
    atomic::{AtomicBool, Ordering},
};
use std::task::Waker;

/// A panic in one thread is passed on when it is joined, so poison needs no second report.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn is_set(flag: &Option<Arc<AtomicBool>>) -> bool {
    flag.as_ref().is_some_and(|flag| flag.load(Ordering::SeqCst))
}

/// Tells a request that its answer is no longer wanted.
#[derive(Default)]
pub(crate) struct Stop {
    is_set: AtomicBool,
    waker: Mutex<Option<Waker>>,
}

impl Stop {
    pub fn set(&self) {
        self.is_set.store(true, Ordering::SeqCst);
        lock(&self.waker).take().into_iter().for_each(Waker::wake);
    }

    pub fn is_set(&self) -> bool {
        self.is_set.load(Ordering::SeqCst)
    }

    /// As [`is_set`](Self::is_set), and has `waker` woken when that changes.
    #[cfg(feature = "remote")]
    pub fn watch(&self, waker: &Waker) -> bool {
        *lock(&self.waker) = Some(waker.clone());
        self.is_set()
    }
}

/// As `rayon::join`, but also where there are no threads to be had.
pub(crate) fn join<A: Send, B: Send>(
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if smalld::available_threads() > 1 { rayon::join(a, b) } else { (a(), b()) }
}
