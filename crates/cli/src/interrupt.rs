//! Turns Ctrl-C and SIGTERM into a request to stop, so that uploads are aborted, not abandoned.

use std::{
    fs::File,
    io::{self, Read},
    sync::{
        Arc, LazyLock,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use signal_hook::{
    consts::{SIGINT, SIGTERM},
    flag,
};

use crate::failure::{Failure, Result};

/// The signal that has come, or 0.
static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// From now on the first signal only sets the flag. A second ends the process at once.
pub fn catch() -> Result<Arc<AtomicBool>> {
    let cancel = Arc::new(AtomicBool::new(false));
    let register = |signal| {
        flag::register_conditional_default(signal, cancel.clone())?;
        flag::register_usize(signal, SIGNAL.clone(), signal as usize)?;
        flag::register(signal, cancel.clone()).map(drop)
    };
    [SIGINT, SIGTERM].into_iter().try_for_each(register).map_err(Failure::io("catch signals"))?;
    Ok(cancel)
}

/// Ends the process as the signal would have, which is what a shell looks for.
pub fn end_if_signalled() {
    if let signal @ 1.. = SIGNAL.load(Ordering::SeqCst) {
        let _ = signal_hook::low_level::emulate_default_handler(signal as i32);
    }
}

/// A file whose reads fail once a signal has come, even while it is a pipe with nothing to give.
pub struct Interruptible<'a>(pub &'a File);

impl Read for Interruptible<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let tick = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };
        while SIGNAL.load(Ordering::SeqCst) == 0 {
            if poll(&mut [PollFd::new(self.0, PollFlags::IN)], Some(&tick))? > 0 {
                return self.0.read(buffer);
            }
        }
        Err(io::Error::other("interrupted"))
    }
}
