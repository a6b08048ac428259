//! What was passed over, or could not be reached.

use std::{fmt, io};

use crate::storage::Location;

/// A location that looks as if it should have been used, and was not.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Skipped {
    /// The file or folder.
    pub location: Location,
    /// Why not.
    pub reason: String,
}

impl fmt::Display for Skipped {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "skipped {}: {}", self.location, self.reason)
    }
}

/// A location that is down, slow, failing or forbidden. What it holds is not thereby lost.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outage {
    /// The file or folder.
    pub location: Location,
    /// What happened.
    pub cause: String,
    /// The class of that cause, such as `TimedOut` or `PermissionDenied`.
    pub kind: io::ErrorKind,
}

impl Outage {
    pub(crate) fn new(location: Location, error: &io::Error) -> Self {
        Self { location, cause: error.to_string(), kind: error.kind() }
    }
}

impl fmt::Display for Outage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "cannot reach {}: {}", self.location, self.cause)
    }
}
