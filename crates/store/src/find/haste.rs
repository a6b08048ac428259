//! Does the requests of a search, and leaves those behind that lag.

use std::{
    collections::VecDeque,
    sync::{
        Arc, Mutex, Weak,
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::{Duration, Instant},
};

use crate::{
    resources::lag,
    storage::{Location, distinct},
    sync::lock,
};

/// What a search that is in a hurry knows of the requests that it has not waited for.
#[derive(Default)]
pub(super) struct Haste {
    /// Each is gone once its requests have ended.
    pub stragglers: Vec<Weak<()>>,
}

impl Haste {
    /// The results of `work` on up to `limit` items at once, each of which has a folder. If most servers are done, and the rest take
    /// far longer, their items get the words for that instead. `file_len` tells from a result how long
    /// shards are.
    pub fn map<T: Send + 'static, R: Send + 'static>(
        &mut self,
        limit: usize,
        items: Vec<(Location, T)>,
        work: impl Fn(T) -> R + Send + Sync + 'static,
        file_len: impl Fn(&R) -> u64,
    ) -> Vec<Result<R, String>> {
        let (folders, items): (Vec<_>, Vec<_>) = items.into_iter().unzip();
        let queue = Arc::new(Mutex::new(VecDeque::from_iter(items.into_iter().enumerate())));
        let (work, alive, (done, answers)) = (Arc::new(work), Arc::new(()), mpsc::channel());
        let serve = (queue.clone(), alive.clone());
        let serve = move || {
            let (queue, _alive) = &serve;
            for (at, item) in std::iter::from_fn(|| lock(queue).pop_front()) {
                let _ = done.send((at, work(item)));
            }
        };
        let start = Instant::now();
        let threads =
            (0..limit.min(folders.len())).map(|_| thread::Builder::new().spawn(serve.clone()));
        if threads.flatten().count() == 0 {
            serve();
        }
        drop(serve);

        let servers = distinct(folders.iter().filter(|it| it.is_remote()).cloned()).len();
        let mut results: Vec<_> = folders.iter().map(|_| None).collect();
        let (mut usual, mut longest) = (Duration::ZERO, 0);
        loop {
            match answers.recv_timeout(lag::patience(usual, longest) - usual) {
                Ok((at, result)) => {
                    (usual, longest) = (start.elapsed(), longest.max(file_len(&result)));
                    results[at] = Some(result);
                }
                Err(RecvTimeoutError::Disconnected) => break,
                Err(RecvTimeoutError::Timeout) => {
                    let open = folders.iter().zip(&results).filter(|it| it.1.is_none());
                    let open = distinct(open.map(|it| it.0.clone()));
                    let may_wait = |it: &Location| it.storage.network().is_some_and(|it| it.hedge);
                    if 2 * open.len() <= servers && open.iter().all(may_wait) {
                        lock(&queue).clear();
                        self.stragglers.push(Arc::downgrade(&alive));
                        break;
                    }
                }
            }
        }
        let cause = lag::too_slow(start.elapsed(), usual);
        results.into_iter().map(|it| it.ok_or_else(|| cause.clone())).collect()
    }
}
