//! When a request is tried again. This is the only policy, for every kind of request.

use std::{
    future, io,
    time::{Duration, Instant},
};

use http::StatusCode;

use super::timeout::{LONG_TIMEOUTS, Timeout};
use crate::storage::network::Network;

/// A few quick retries ride out a dropped connection. After them, other shards are a better bet.
const QUICK_RETRIES: u32 = 3;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(8);

/// A failure that a retry may not meet. It travels inside an [`io::Error`].
#[derive(Debug, Default, thiserror::Error)]
#[error("{cause}")]
pub(super) struct Transient {
    pub cause: String,
    pub is_busy: bool,
    /// Whether the server itself has answered, and so will not carry the request out later.
    pub is_settled: bool,
    pub retry_after: Option<Duration>,
}

impl Transient {
    fn inside(error: &io::Error) -> Option<&Self> {
        error.get_ref()?.downcast_ref()
    }
}

/// An error after which the request is tried again, a few times.
pub fn transient(cause: impl Into<String>) -> io::Error {
    io::Error::other(Transient { cause: cause.into(), ..Transient::default() })
}

/// Whether the server is throttling, so that it must not be sent a different request instead.
pub fn is_busy(error: &io::Error) -> bool {
    Transient::inside(error).is_some_and(|fault| fault.is_busy)
}

pub fn is_settled(error: &io::Error) -> bool {
    Transient::inside(error).is_some_and(|fault| fault.is_settled)
}

/// "Not implemented" and its like will not change. "Locked" (423) may only mean that another request
/// is at work on the same path.
pub(super) fn is_transient(status: StatusCode) -> bool {
    matches!(status.as_u16(), 408 | 423 | 429 | 500 | 502..=504 | 509 | 520..)
}

/// The tries that one request has left.
pub struct Retries<'a> {
    network: &'a Network,
    timeout: Timeout<'a>,
    pauses: u32,
    quick_retries: u32,
    /// Only the pauses for a busy server count, and not the time that the tries themselves take.
    waited: Duration,
}

impl<'a> Retries<'a> {
    pub(super) fn new(network: &'a Network, timeout: Timeout<'a>) -> Self {
        Self { network, timeout, pauses: 0, quick_retries: 0, waited: Duration::ZERO }
    }

    pub fn run<T>(mut self, mut attempt: impl FnMut() -> io::Result<T>) -> io::Result<T> {
        loop {
            match attempt() {
                Ok(outcome) => return Ok(outcome),
                Err(error) => self.pause_after(error)?,
            }
        }
    }

    /// Waits until it is time for the next try, or gives `error` back if there is to be none.
    pub fn pause_after(&mut self, error: io::Error) -> io::Result<()> {
        let pause = Transient::inside(&error).and_then(|fault| self.next_pause(fault));
        let Some(pause) = pause else { return Err(error) };
        if let Some(wire) = &self.network.wire {
            wire.pause(pause);
            return Ok(());
        }
        let end = Instant::now() + pause;
        self.timeout.wait(future::pending::<()>(), || end).map(drop)
    }

    /// A busy server is waited for if it says how long, or if there is no other to turn to.
    fn next_pause(&mut self, fault: &Transient) -> Option<Duration> {
        let usual = LONGEST_PAUSE.min(FIRST_PAUSE * (1 << self.pauses.min(8)));
        let pause = usual.max(fault.retry_after.unwrap_or_default());
        self.pauses += 1;

        let is_write = matches!(self.timeout, Timeout::Long(_));
        if fault.retry_after.is_some() || (fault.is_busy && is_write) {
            self.waited = self.waited.saturating_add(pause);
            (self.waited <= LONG_TIMEOUTS * self.network.timeout).then_some(pause)
        } else {
            self.quick_retries += 1;
            (self.quick_retries <= QUICK_RETRIES).then_some(pause)
        }
    }
}
