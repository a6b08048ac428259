//! Standard input and output as carriers of content.
//!
//! Before `main`, Rust's runtime opens `/dev/null` in place of a standard stream that is closed. A
//! decode would then discard its content, and an encode store an empty file, both with success. So
//! the streams are looked at earlier still.

use std::{
    path::Path,
    sync::atomic::{AtomicBool, Ordering},
};

use rustix::{io::fcntl_getfd, stdio};

use crate::failure::{Exit, Failure, Result};

static STDIN_WAS_CLOSED: AtomicBool = AtomicBool::new(false);
static STDOUT_WAS_CLOSED: AtomicBool = AtomicBool::new(false);

// SAFETY: the loader calls each entry of this section as a C function, before `main`. This one takes
// no arguments, cannot panic, and uses nothing that the runtime sets up.
#[used]
#[expect(unsafe_code, reason = "the C runtime has the only hook that runs before Rust's")]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static BEFORE_MAIN: extern "C" fn() = note_closed_streams;

extern "C" fn note_closed_streams() {
    STDIN_WAS_CLOSED.store(fcntl_getfd(stdio::stdin()).is_err(), Ordering::Relaxed);
    STDOUT_WAS_CLOSED.store(fcntl_getfd(stdio::stdout()).is_err(), Ordering::Relaxed);
}

/// Fails if `path` stands for standard input, and that is closed.
pub fn check_input(path: &Path) -> Result<()> {
    let names = ["-", "/dev/stdin", "/dev/fd/0", "/proc/self/fd/0"];
    check(path, names, &STDIN_WAS_CLOSED, "cannot read the content: standard input is closed")
}

/// Fails if `path` stands for standard output, and that is closed.
pub fn check_output(path: &Path) -> Result<()> {
    let names = ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"];
    check(path, names, &STDOUT_WAS_CLOSED, "cannot write the content: standard output is closed")
}

fn check(path: &Path, names: [&str; 4], was_closed: &AtomicBool, message: &str) -> Result<()> {
    if was_closed.load(Ordering::Relaxed) && names.iter().any(|name| path == Path::new(name)) {
        return Err(Failure::new(Exit::Io, message));
    }
    Ok(())
}
