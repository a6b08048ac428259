//! Runs the requests of a search in parallel, and can stop waiting for slow servers.

use std::{
    collections::HashSet,
    io::{self, ErrorKind},
    sync::{Arc, Mutex, Weak, mpsc},
    thread,
    time::{Duration, Instant},
};

use crate::{
    error::Error,
    resources::{
        Workers,
        stragglers::{Lag, TICK},
    },
    storage::{Entry, Location},
    sync::lock,
};

/// Which servers a search waits for.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Wait {
    #[default]
    ForAll,
    /// Once half of the responses are in, it stops waiting for those that take far longer.
    ForMost,
}

#[derive(Default)]
pub(super) struct RequestRunner {
    workers: Workers,
    wait: Wait,
    /// The length of the longest shard so far.
    file_len: u64,
    /// The folders in which a request has timed out. Their other files fail at once, so that
    /// timeouts do not add up.
    timed_out: Arc<Mutex<HashSet<Location>>>,
    /// Each request that is still running holds a clone of this.
    running: Arc<()>,
    /// Set once the search has stopped waiting for some requests.
    pub stragglers: Option<Weak<()>>,
}

impl RequestRunner {
    pub fn new(locations: &[Location], wait: Wait) -> Self {
        Self { workers: Workers::for_locations(locations), wait, ..Self::default() }
    }

    /// Calls `request` for each of `entries`. `file_len` gets the length of a shard file from a
    /// result, which sets how soon a server counts as slow.
    pub fn ask<R: Send + 'static>(
        &mut self,
        entries: Vec<Entry>,
        request: fn(&Entry) -> io::Result<R>,
        file_len: fn(&R) -> u64,
    ) -> Vec<io::Result<R>> {
        let timed_out = self.timed_out.clone();
        let work = move |entry: Entry| {
            let is_listed_file = entry.stat.is_some();
            let folder =
                if is_listed_file { entry.location.folder() } else { entry.location.clone() };
            if lock(&timed_out).contains(&folder) {
                return Err(io::Error::new(ErrorKind::TimedOut, "its folder has timed out"));
            }
            let answer = request(&entry);
            if answer.as_ref().is_err_and(|error| error.kind() == ErrorKind::TimedOut) {
                lock(&timed_out).insert(folder);
            }
            answer
        };
        let workers = self.workers;
        if self.wait == Wait::ForAll || !matches!(workers, Workers::Connections(2..)) {
            return workers.map(entries, work);
        }

        // A listing cannot be stopped, so this thread may outlive the search.
        let numbered = entries.clone().into_iter().enumerate();
        let (sender, answered) = mpsc::channel();
        let running = self.running.clone();
        let serve = move || {
            let _running = running;
            let answer = |(at, entry)| sender.send((at, work(entry))).map_err(|_| Error::Cancelled);
            let _ = workers.try_for_each(numbered, answer);
        };
        let start = Instant::now();
        match thread::Builder::new().spawn(serve.clone()) {
            Ok(_) => drop(serve),
            Err(_) => serve(),
        }

        let mut answers: Vec<_> = entries.iter().map(|_| None).collect();
        let mut lag = Lag { waited: Duration::ZERO, usual: Duration::ZERO };
        loop {
            match answered.recv_timeout(TICK) {
                Ok((at, answer)) => {
                    lag.usual = start.elapsed();
                    self.file_len = self.file_len.max(answer.as_ref().map_or(0, file_len));
                    answers[at] = Some(answer);
                }
                Err(mpsc::RecvTimeoutError::Disconnected) => break,
                Err(mpsc::RecvTimeoutError::Timeout) => {
                    lag.waited = start.elapsed();
                    if lag.is_late(self.file_len) && may_stop_waiting(&entries, &answers) {
                        self.stragglers = Some(Arc::downgrade(&self.running));
                        break;
                    }
                }
            }
        }
        let too_slow = || Err(io::Error::other(lag.to_string()));
        answers.into_iter().map(|answer| answer.unwrap_or_else(too_slow)).collect()
    }
}

fn may_stop_waiting<R>(entries: &[Entry], answers: &[Option<R>]) -> bool {
    let open: Vec<_> = entries.iter().zip(answers).filter(|(_, answer)| answer.is_none()).collect();
    (1..=entries.len() / 2).contains(&open.len())
        && open.iter().all(|(it, _)| it.location.may_hedge())
}
