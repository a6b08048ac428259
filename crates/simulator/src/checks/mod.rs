//! The store's promises, as checks: those for an [`operation`], those for the [`readers`] of a
//! damaged set, and the [`healing`] that must be possible after either.

/// Returns from a check with this problem, unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($problem:tt)+) => {
        if !$condition {
            return Err(format!($($problem)+));
        }
    };
}

mod healing;
mod operation;
mod readers;
mod redundancy;

pub(crate) use healing::{after_remount, recode_keeps_content};
pub(crate) use operation::{after_operation, of_the_run};
pub(crate) use readers::after_damage;

/// The error says which promise is broken.
pub(crate) type Verdict<T = ()> = Result<T, String>;
