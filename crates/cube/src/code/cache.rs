//! Compiled schedules, kept within a bound in bytes.
//!
//! A fork copies the cache's lock but not the thread that holds it, so a child process must never
//! wait for a lock that it has inherited. If it finds one taken, it starts a cache of its own.

use std::{
    mem, process,
    sync::{Arc, LockResult, RwLock, TryLockResult},
};

use foldhash::quality::RandomState;
use once_cell::race::OnceBox;
use quick_cache::{OptionsBuilder, Weighter, unsync};

use super::read::Read;
use crate::{compile::Task, schedule::Schedule};

/// A schedule, and its inputs in the form that plans hand out.
#[derive(Debug)]
pub(crate) struct Compiled {
    pub schedule: Schedule,
    pub reads: Arc<[Read]>,
}

#[derive(Clone)]
struct Bytes;

impl Weighter<Task, Arc<Compiled>> for Bytes {
    fn weight(&self, _: &Task, compiled: &Arc<Compiled>) -> u64 {
        // The cache's tables grow by doubling and remember some evicted keys.
        let overhead = 4 * size_of::<Task>() + size_of::<Compiled>();
        (overhead + size_of_val(&*compiled.reads) + compiled.schedule.heap_bytes()) as u64
    }
}

type Entries = unsync::Cache<Task, Arc<Compiled>, Bytes, RandomState>;

pub(crate) struct Cache {
    entries: RwLock<Entries>,
    max_bytes: usize,
    /// The process that made this cache, and the only one that may wait for its lock.
    process: u32,
    /// The cache that a forked child uses instead of this one.
    replacement: OnceBox<Cache>,
}

impl Cache {
    pub fn new(max_bytes: usize) -> Self {
        Self {
            entries: no_entries(max_bytes),
            max_bytes,
            process: process::id(),
            replacement: OnceBox::new(),
        }
    }

    /// Threads that miss on the same task at once each compile it, so none waits for another.
    pub fn get_or_insert(&self, task: &Task, compile: impl FnOnce() -> Compiled) -> Arc<Compiled> {
        if let Some(compiled) = self.lock(RwLock::try_read, RwLock::read).get(task) {
            return compiled.clone();
        }
        let compiled = Arc::new(compile());
        self.lock(RwLock::try_write, RwLock::write).insert(task.clone(), compiled.clone());
        compiled
    }

    pub fn bytes(&self) -> usize {
        self.lock(RwLock::try_read, RwLock::read).weight() as usize
    }

    /// Locks the entries that this process uses. Asking for the process's id takes a system call,
    /// so that is done only if the lock is taken.
    fn lock<'a, Guard>(
        &'a self,
        try_lock: impl Fn(&'a RwLock<Entries>) -> TryLockResult<Guard>,
        wait: impl Fn(&'a RwLock<Entries>) -> LockResult<Guard>,
    ) -> Guard {
        if let Some(replacement) = self.replacement.get() {
            return replacement.lock(try_lock, wait);
        }
        if let Ok(guard) = try_lock(&self.entries) {
            return guard;
        }
        if process::id() == self.process {
            return wait(&self.entries).expect("no thread panics while it holds the lock");
        }
        self.replacement.get_or_init(|| Box::new(Self::new(self.max_bytes))).lock(try_lock, wait)
    }
}

impl Drop for Cache {
    fn drop(&mut self) {
        // Only a fork can leave the lock taken now. The entries may then be half changed, and so
        // unsafe to free.
        if self.entries.try_write().is_err() {
            mem::forget(mem::replace(&mut self.entries, no_entries(0)));
        }
    }
}

fn no_entries(max_bytes: usize) -> RwLock<Entries> {
    let mut options = OptionsBuilder::new();
    options.estimated_items_capacity(256).weight_capacity(max_bytes as u64);
    let options = options.build().expect("both capacities are set");
    RwLock::new(Entries::with_options(options, Bytes, RandomState::default(), Default::default()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Code, compile::Goal};

    #[test]
    fn a_forked_child_caches_plans_although_it_inherits_a_taken_lock() {
        let code = Code::new(4, 2, 5).unwrap();
        let task = Task::encode(code.geometry(), Goal::Write);
        for is_held_by_a_writer in [false, true] {
            let mut cache = Cache::new(1 << 20);
            cache.process = !process::id();
            if is_held_by_a_writer {
                mem::forget(cache.entries.write());
            } else {
                mem::forget(cache.entries.read());
            }

            let first = cache.get_or_insert(&task, || code.compile(&task));
            let second = cache.get_or_insert(&task, || panic!("it was not cached"));
            assert!(Arc::ptr_eq(&first, &second));
            assert!(cache.bytes() > 0);
        }
    }
}
