//! The parsers for what servers send. They know nothing of the rest, so a fuzz target can take this
//! folder as it is.

pub mod byteranges;
pub mod headers;
pub mod multistatus;
pub mod sieve;

use std::io;

/// Not `InvalidData`, which would speak against the stored bytes.
fn malformed(what: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("the answer is malformed: {what}"))
}
