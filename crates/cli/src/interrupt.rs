//! Turns Ctrl-C and SIGTERM into a request to stop, so that hidden files and uploads are removed.

use std::{
    fs::File,
    io::{self, Read},
    sync::{
        Arc, LazyLock,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
    thread,
    time::Duration,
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

/// Asks `outcome` until it has one, or a signal has come. A blocking call would outlast the signal.
pub fn wait_for<T>(mut outcome: impl FnMut() -> io::Result<Option<T>>) -> io::Result<T> {
    loop {
        check()?;
        if let Some(outcome) = outcome()? {
            return Ok(outcome);
        }
        thread::sleep(Duration::from_millis(2));
    }
}

/// Fails once a signal has come.
pub fn check() -> io::Result<()> {
    match SIGNAL.load(Ordering::SeqCst) {
        0 => Ok(()),
        _ => Err(io::Error::other("interrupted")),
    }
}

/// A file whose reads fail once a signal has come, even while it is a pipe with nothing to give.
pub struct Interruptible<'a>(pub &'a File);

impl Read for Interruptible<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let tick = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };
        wait_for(|| {
            let ready = poll(&mut [PollFd::new(self.0, PollFlags::IN)], Some(&tick))?;
            Ok((ready > 0).then_some(()))
        })?;
        self.0.read(buffer)
    }
}
