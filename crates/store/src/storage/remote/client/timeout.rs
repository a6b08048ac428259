//! How long a request is waited for, and the waiting itself, from blocking code.

use std::{
    io,
    pin::pin,
    sync::atomic::AtomicBool,
    time::{Duration, Instant},
};

use super::runtime::Shared;
use crate::sync::is_set;

/// The long timeout, as a multiple of the short one. It applies where no other server can take
/// over.
pub(super) const LONG_TIMEOUTS: u32 = 4;

/// How often a wait looks at its flag. A stripe that has outrun a slow server ends this much later.
const TICK: Duration = Duration::from_millis(5);

/// How long a request may stall. Each kind may have a flag that cancels the request.
#[derive(Clone, Copy)]
pub enum Timeout<'a> {
    /// For a read, where other shards can replace this one.
    Short(Option<&'a AtomicBool>),
    /// For a write, and for the reads that check it.
    Long(Option<&'a AtomicBool>),
}

impl Timeout<'_> {
    pub const SHORT: Self = Self::Short(None);
    pub const LONG: Self = Self::Long(None);

    /// How long a request may make no progress.
    pub(super) fn limit(self, timeout: Duration) -> Duration {
        match self {
            Self::Short(_) => timeout,
            Self::Long(_) => LONG_TIMEOUTS * timeout,
        }
    }

    /// Blocks until `future` is ready. Returns `None` if the `deadline`, which may move, comes first.
    pub(super) fn wait<T>(
        self,
        future: impl Future<Output = T>,
        deadline: impl Fn() -> Instant,
    ) -> io::Result<Option<T>> {
        let _timers_and_sockets = Shared::get()?.runtime.enter();
        let mut future = pin!(future);
        let (Self::Short(flag) | Self::Long(flag)) = self;
        while !flag.is_some_and(is_set) {
            let next_look = match flag {
                Some(_) => deadline().min(Instant::now() + TICK),
                None => deadline(),
            };
            let step = tokio::time::timeout_at(next_look.into(), &mut future);
            // Not the runtime's own `block_on`, which panics if the caller is in another runtime.
            match pollster::block_on(tokio::task::unconstrained(step)) {
                Ok(outcome) => return Ok(Some(outcome)),
                Err(_) if deadline() <= Instant::now() => return Ok(None),
                Err(_) => {}
            }
        }
        Err(io::Error::other("the answer is no longer wanted"))
    }
}
