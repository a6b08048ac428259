//! What a failure to read says about what is stored.

use std::io::{self, ErrorKind::*};

use rustix::io::Errno;

use super::location::Location;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FailureKind {
    /// The bytes are gone or bad.
    Damage,
    /// The place is down, slow or forbidden, and what it holds may well be whole.
    Outage,
    /// This machine is short of something, which says nothing of the place.
    Local,
}

impl FailureKind {
    pub fn of(error: &io::Error) -> Self {
        match (error.kind(), Errno::from_io_error(error)) {
            (NotFound | NotADirectory | IsADirectory, _) => Self::Damage,
            (InvalidData | UnexpectedEof, _) => Self::Damage,
            // A bad sector, a file system's own checksum, or a link that leads nowhere.
            (_, Some(Errno::IO | Errno::BADMSG | Errno::LOOP | Errno::NAMETOOLONG)) => Self::Damage,
            #[cfg(target_os = "linux")]
            (_, Some(Errno::UCLEAN | Errno::NODATA)) => Self::Damage,
            (OutOfMemory, _) => Self::Local,
            (_, Some(Errno::MFILE | Errno::NFILE | Errno::NOBUFS)) => Self::Local,
            _ => Self::Outage,
        }
    }
}

impl Location {
    /// Whether `error` says only that a disk cannot read the bytes that were asked for.
    pub(crate) fn is_bad_sector(&self, error: &io::Error) -> bool {
        !self.is_remote()
            && FailureKind::of(error) == FailureKind::Damage
            && error.kind() != NotFound
    }
}
