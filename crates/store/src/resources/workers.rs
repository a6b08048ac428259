//! Runs the I/O of an operation side by side.

use std::{
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering},
    },
    thread,
};

use rayon::prelude::*;

use crate::{error::Result, storage::Location, sync::lock};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Workers {
    /// Disks keep a core busy, so they are served by the current rayon pool.
    #[default]
    Cores,
    /// A request mostly waits, so each of this many has a thread of its own.
    Connections(usize),
}

impl Workers {
    pub fn for_locations<'a>(locations: impl IntoIterator<Item = &'a Location>) -> Self {
        let limits = locations.into_iter().filter_map(|it| Some(it.server()?.network.connections));
        limits.min().map_or(Self::Cores, Self::Connections)
    }

    /// The results of `work` on each item, in order. Connections also start in that order.
    pub fn map<T: Send, R: Send>(self, items: Vec<T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
        let threads = match self {
            _ if items.len() < 2 => 1,
            Self::Cores if smalld::available_threads() == 1 => 1,
            Self::Cores => return items.into_par_iter().map(&work).collect(),
            Self::Connections(limit) => limit.min(items.len()),
        };
        let mut results: Vec<_> = items.iter().map(|_| None).collect();
        let queue = Mutex::new(items.into_iter().zip(&mut results));
        let next = || lock(&queue).next();
        let serve = || {
            while let Some((item, result)) = next() {
                *result = Some(work(item));
            }
        };
        thread::scope(|scope| {
            for _ in 1..threads {
                // If the system has no more threads, fewer do the work.
                let _ = thread::Builder::new().spawn_scoped(scope, serve);
            }
            serve();
        });
        results.into_iter().flatten().collect()
    }

    /// Starts no more work once some has failed.
    pub fn try_for_each<T: Send>(
        self,
        items: impl IntoIterator<Item = T>,
        work: impl Fn(T) -> Result<()> + Sync,
    ) -> Result<()> {
        let failed = AtomicBool::new(false);
        let attempt = |item| match failed.load(Ordering::Relaxed) {
            true => Ok(()),
            false => work(item).inspect_err(|_| failed.store(true, Ordering::Relaxed)),
        };
        self.map(items.into_iter().collect(), attempt).into_iter().collect()
    }
}
