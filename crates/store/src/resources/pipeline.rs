//! Overlaps the reading of stripes with the writing of those before.

use std::{collections::VecDeque, panic::resume_unwind, thread};

use crate::{
    error::{During, Result},
    sync::join,
};

/// Passes buffers from `fill` to `drain`, in order and each with what `fill` says of it, until `fill`
/// gives `None` or either fails.
///
/// With two buffers or more they run side by side. Each may use the rest of the rayon pool.
pub(crate) fn run<T: Send>(
    buffers: &mut [Vec<u8>],
    mut fill: impl FnMut(&mut [u8]) -> Result<Option<T>> + Send,
    mut drain: impl FnMut(&mut [u8], T) -> Result<()> + Send,
) -> Result<()> {
    let mut filled = fill(&mut buffers[0])?;
    while let Some(item) = filled {
        filled = if let [current, next, ..] = buffers {
            let (drained, filled) = join(|| drain(current, item), || fill(next));
            std::mem::swap(current, next);
            drained.and(filled)?
        } else {
            drain(&mut buffers[0], item)?;
            fill(&mut buffers[0])?
        };
    }
    Ok(())
}

/// As [`run`], for a `fetch` that mostly waits. Each buffer is filled on a thread of its own, so
/// the requests of later stripes keep the link busy while a stripe's last ones end.
pub(crate) fn run_ahead<J: Send, T: Send>(
    buffers: &mut [Vec<u8>],
    mut jobs: impl Iterator<Item = J>,
    fetch: impl Fn(&mut [u8], &J) -> Result<T> + Sync,
    mut drain: impl FnMut(&mut [u8], J, T) -> Result<()>,
) -> Result<()> {
    let fetch = &fetch;
    let mut free: Vec<_> = buffers.iter_mut().collect();
    thread::scope(|scope| {
        let mut in_flight = VecDeque::new();
        loop {
            for (buffer, job) in free.drain(..).zip(&mut jobs) {
                let work = move || (fetch(buffer, &job), buffer, job);
                in_flight.push_back(
                    thread::Builder::new().spawn_scoped(scope, work).during("start a thread")?,
                );
            }
            let Some(oldest) = in_flight.pop_front() else { return Ok(()) };
            let (fetched, buffer, job) = oldest.join().unwrap_or_else(|panic| resume_unwind(panic));
            drain(buffer, job, fetched?)?;
            free.push(buffer);
        }
    })
}
