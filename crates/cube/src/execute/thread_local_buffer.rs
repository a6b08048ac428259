//! Allocations that a thread reuses from run to run.

use std::{cell::Cell, thread::LocalKey};

/// A vector that returns to thread-local storage when dropped, so that later runs do not allocate.
///
/// It is moved out of the thread's storage rather than borrowed: a caller's `AsRef` may start
/// another run, which then finds an empty vector.
pub(super) struct ThreadLocalBuffer<T: 'static> {
    storage: &'static LocalKey<Cell<Vec<T>>>,
    pub items: Vec<T>,
}

impl<T> ThreadLocalBuffer<T> {
    pub fn take(storage: &'static LocalKey<Cell<Vec<T>>>) -> Self {
        Self { storage, items: storage.try_with(Cell::take).unwrap_or_default() }
    }
}

impl<T> Drop for ThreadLocalBuffer<T> {
    fn drop(&mut self) {
        // On a thread that is ending, the vector is simply freed.
        let _ = self.storage.try_with(|storage| storage.set(std::mem::take(&mut self.items)));
    }
}
