//! Runs the I/O of an operation side by side.

use std::{
    sync::{
        Condvar, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    thread,
};

use rayon::prelude::*;

use crate::{error::Result, storage::Location, sync::lock};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Crew {
    /// Disks keep a core busy, so they are served by the current rayon pool.
    #[default]
    Cores,
    /// A request mostly waits, so each of this many has a thread of its own.
    Connections(usize),
}

impl Crew {
    pub fn for_locations<'a>(locations: impl IntoIterator<Item = &'a Location>) -> Self {
        let limits = locations.into_iter().filter_map(|it| Some(it.storage.network()?.connections));
        limits.min().map_or(Self::Cores, Self::Connections)
    }

    /// The results of `work` on each item, in order. Connections also start in that order.
    pub fn map<T: Send, R: Send>(self, items: Vec<T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
        self.map_sharing(&Lines::default(), items, work)
    }

    /// As [`map`](Self::map), but all calls with the same `lines` keep to the limit together. One
    /// gets the connections that those before it have no more use for.
    pub fn map_sharing<T: Send, R: Send>(
        self,
        lines: &Lines,
        items: Vec<T>,
        work: impl Fn(T) -> R + Sync,
    ) -> Vec<R> {
        let limit = match self {
            _ if items.is_empty() => return Vec::new(),
            Self::Cores => return items.into_par_iter().map(&work).collect(),
            Self::Connections(limit) => limit,
        };
        let mut results: Vec<_> = items.iter().map(|_| None).collect();
        let threads = limit.min(items.len());
        let queue = Mutex::new(items.into_iter().zip(&mut results));
        let next = || lock(&queue).next();
        let serve = |_: Line<'_>| {
            std::iter::from_fn(next).for_each(|(item, result)| *result = Some(work(item)));
        };
        thread::scope(|scope| {
            let turn = lock(&lines.turn);
            for _ in (1..threads).take_while(|_| lock(&queue).len() > 0) {
                let line = lines.take(limit);
                // If the system has no more threads, fewer do the work.
                _ = thread::Builder::new().spawn_scoped(scope, move || serve(line));
            }
            let line = lines.take(limit);
            drop(turn);
            serve(line);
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

/// Counts the connections that are in use.
#[derive(Default)]
pub(crate) struct Lines {
    busy: Mutex<usize>,
    freed: Condvar,
    /// Held by the one caller that is taking lines.
    turn: Mutex<()>,
}

struct Line<'a>(&'a Lines);

impl Lines {
    fn take(&self, limit: usize) -> Line<'_> {
        let busy = self.freed.wait_while(lock(&self.busy), |busy| *busy >= limit);
        *busy.unwrap_or_else(PoisonError::into_inner) += 1;
        Line(self)
    }
}

impl Drop for Line<'_> {
    fn drop(&mut self) {
        *lock(&self.0.busy) -= 1;
        self.0.freed.notify_one();
    }
}
