//! Memory that a thread keeps from run to run.

use std::{cell::Cell, thread::LocalKey};

/// A vector that goes back to its thread when dropped, so that a warm run does not allocate.
///
/// It is moved out of the thread's storage rather than borrowed: a caller's `AsRef` may start
/// another run, which then finds an empty vector.
pub(super) struct Recycled<T: 'static> {
    home: &'static LocalKey<Cell<Vec<T>>>,
    pub items: Vec<T>,
}

impl<T> Recycled<T> {
    pub fn take(home: &'static LocalKey<Cell<Vec<T>>>) -> Self {
        Self { home, items: home.try_with(Cell::take).unwrap_or_default() }
    }
}

impl<T> Drop for Recycled<T> {
    fn drop(&mut self) {
        // On a thread that is ending, the vector is simply freed.
        let _ = self.home.try_with(|home| home.set(std::mem::take(&mut self.items)));
    }
}
