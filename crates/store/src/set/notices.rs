//! What was passed over, or could not be reached.

use std::fmt;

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
}

impl fmt::Display for Outage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "cannot reach {}: {}", self.location, self.cause)
    }
}
