//! When a request is sent again.

use std::time::{Duration, SystemTime};

use http::{StatusCode, header::RETRY_AFTER, response::Parts};
use object_store::client::{HttpError, HttpErrorKind};
use tokio::time::Instant;

use super::replies::headers::retry_after;

/// A few quick retries ride out a dropped connection. After them, other shards are a better bet.
pub(super) const QUICK_RETRIES: u32 = 3;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(8);

pub(super) struct Backoff {
    is_write: bool,
    retries: u32,
    deadline: Instant,
}

impl Backoff {
    /// For a request that may take `patience` in all.
    pub fn new(is_write: bool, patience: Duration) -> Self {
        Self { is_write, retries: 0, deadline: Instant::now() + patience }
    }

    /// The pause before the next try after this `answer`. `None` if there should be none.
    ///
    /// A busy server is waited for if it says how long, and by a write in any case, since that has
    /// no other server to turn to.
    pub fn pause<B>(&mut self, answer: &Result<(Parts, B), HttpError>) -> Option<Duration> {
        let answer = match answer {
            Ok((head, _)) if may_pass(head.status) => Some(head),
            Err(error) if error.kind() == HttpErrorKind::Request => None,
            _ => return None,
        };
        let is_busy = answer.is_some_and(|it| matches!(it.status.as_u16(), 429 | 503));
        let asked = answer.and_then(|it| it.headers.get(RETRY_AFTER)?.to_str().ok());
        let asked = asked.and_then(|it| retry_after(it, SystemTime::now()));
        let usual = LONGEST_PAUSE.min(FIRST_PAUSE * (1 << self.retries.min(8)));
        let pause = asked.map_or(usual, |asked| asked.max(usual));
        self.retries += 1;
        let go_on = match asked.is_some() || is_busy && self.is_write {
            true => pause < self.deadline.saturating_duration_since(Instant::now()),
            false => self.retries <= QUICK_RETRIES,
        };
        go_on.then_some(pause)
    }
}

/// "Not implemented" and its like will not change.
fn may_pass(status: StatusCode) -> bool {
    matches!(status.as_u16(), 408 | 429 | 500 | 502..=504 | 509 | 520..)
}
