//! Error codes and messages, and the barrier that no panic crosses.

use std::{
    cell::RefCell,
    ffi::{CString, c_char},
    panic::{AssertUnwindSafe, catch_unwind},
};

use smalld::Error;

/// `SMALLD_OK`, or one of the errors. Later versions may add errors.
pub type smalld_status = i32;

/// Success.
pub const SMALLD_OK: smalld_status = 0;
/// A pointer is null or misaligned, or buffers overlap.
pub const SMALLD_ERROR_POINTER: smalld_status = 1;
/// No such code is supported.
pub const SMALLD_ERROR_PARAMETERS: smalld_status = 2;
/// `SMALLD_KERNEL` or `smalld_builder_kernel` names a kernel that cannot be used.
pub const SMALLD_ERROR_KERNEL: smalld_status = 3;
/// A shard index is out of range, given twice, or lacking.
pub const SMALLD_ERROR_INDEX: smalld_status = 4;
/// Too many shards are lost.
pub const SMALLD_ERROR_TOO_FEW_SHARDS: smalld_status = 5;
/// A count, a length or a range is invalid, such as one that is outside a shard or cuts a stripe.
pub const SMALLD_ERROR_LENGTH: smalld_status = 6;
/// The threads have already started, or cannot be started.
pub const SMALLD_ERROR_THREADS: smalld_status = 7;
/// A fault in the library. The outputs are undefined.
pub const SMALLD_ERROR_INTERNAL: smalld_status = 8;
/// The shards disagree, and too few are spare to tell which are corrupt.
pub const SMALLD_ERROR_INCONSISTENT: smalld_status = 9;
/// What some helpers sent does not match their fingerprints.
pub const SMALLD_ERROR_WRONG_HELPERS: smalld_status = 10;
/// A rebuilt shard does not match its fingerprint, although its helpers do. The outputs are zeroed.
pub const SMALLD_ERROR_WRONG_RESULT: smalld_status = 11;
/// Planning around this damage would take too much time or memory. Nothing is known to be lost: ask
/// for fewer bytes at a time.
pub const SMALLD_ERROR_TOO_FRAGMENTED: smalld_status = 12;
/// Lengths or a text make no layout, or a stream encoder got data after the end of a shard.
pub const SMALLD_ERROR_LAYOUT: smalld_status = 13;
/// A recovery was told of a reply or a bad range that it had not asked for.
pub const SMALLD_ERROR_NOT_REQUESTED: smalld_status = 14;
/// There is no memory for a result or a copy that the library would own.
pub const SMALLD_ERROR_MEMORY: smalld_status = 15;

thread_local!(static LAST_ERROR: RefCell<CString> = RefCell::default());

pub(crate) struct Failure(pub smalld_status, pub String);

pub(crate) type Result<T> = std::result::Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::ShardCounts { .. }
            | Error::Helpers { .. }
            | Error::SubChunks { .. }
            | Error::Cost { .. }
            | Error::Parse { .. }
            | Error::Matrix { .. }
            | Error::Folded { .. } => SMALLD_ERROR_PARAMETERS,
            Error::Kernel(_) => SMALLD_ERROR_KERNEL,
            Error::Index { .. } | Error::Duplicate { .. } | Error::Incomplete { .. } => {
                SMALLD_ERROR_INDEX
            }
            Error::TooFewShards { .. } | Error::Undetermined { .. } | Error::Lost { .. } => {
                SMALLD_ERROR_TOO_FEW_SHARDS
            }
            Error::Inconsistent { .. } => SMALLD_ERROR_INCONSISTENT,
            Error::WrongHelpers { .. } => SMALLD_ERROR_WRONG_HELPERS,
            Error::WrongResult { .. } => SMALLD_ERROR_WRONG_RESULT,
            Error::TooFragmented { .. } => SMALLD_ERROR_TOO_FRAGMENTED,
            Error::Layout { .. } => SMALLD_ERROR_LAYOUT,
            Error::NotRequested { .. } => SMALLD_ERROR_NOT_REQUESTED,
            Error::OutOfMemory { .. } => SMALLD_ERROR_MEMORY,
            _ => SMALLD_ERROR_LENGTH,
        };
        Self(status, error.to_string())
    }
}

/// Runs the body of a C function.
pub(crate) fn guard(body: impl FnOnce() -> Result<()>) -> smalld_status {
    let Failure(status, message) = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return SMALLD_OK,
        Ok(Err(failure)) => failure,
        Err(panic) => {
            let text = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref().copied());
            Failure(SMALLD_ERROR_INTERNAL, format!("internal error: {}", text.unwrap_or("unknown")))
        }
    };
    // On a thread that is ending, only the status is left.
    let _ = LAST_ERROR.try_with(|last| last.replace(CString::new(message).unwrap_or_default()));
    status
}

/// A short description of `status`. The text is static.
#[unsafe(no_mangle)]
pub extern "C" fn smalld_status_message(status: smalld_status) -> *const c_char {
    match status {
        SMALLD_OK => c"success",
        SMALLD_ERROR_POINTER => c"bad pointer",
        SMALLD_ERROR_PARAMETERS => c"unsupported code",
        SMALLD_ERROR_KERNEL => c"unusable kernel",
        SMALLD_ERROR_INDEX => c"bad shard index",
        SMALLD_ERROR_TOO_FEW_SHARDS => c"too few shards",
        SMALLD_ERROR_LENGTH => c"bad count, length or range",
        SMALLD_ERROR_THREADS => c"cannot set up the threads",
        SMALLD_ERROR_INTERNAL => c"internal error",
        SMALLD_ERROR_INCONSISTENT => c"inconsistent shards",
        SMALLD_ERROR_WRONG_HELPERS => c"wrong bytes from a helper",
        SMALLD_ERROR_WRONG_RESULT => c"wrong result",
        SMALLD_ERROR_TOO_FRAGMENTED => c"damage too fragmented to plan around",
        SMALLD_ERROR_LAYOUT => c"invalid layout",
        SMALLD_ERROR_NOT_REQUESTED => c"reply not requested",
        SMALLD_ERROR_MEMORY => c"out of memory",
        _ => c"unknown status",
    }
    .as_ptr()
}

/// This thread's last error in full, with its numbers. The text is valid until the thread's next
/// error or its end, and is never null.
#[unsafe(no_mangle)]
pub extern "C" fn smalld_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status() {
        assert_eq!(guard(|| panic!("on purpose")), SMALLD_ERROR_INTERNAL);
        LAST_ERROR.with_borrow(|last| assert_eq!(last.to_str(), Ok("internal error: on purpose")));
    }
}
