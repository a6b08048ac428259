//! The hidden names under which files are written, and what killed runs leave of them.
//!
//! On disk, a hidden file is locked while its process lives. That tells the leftovers of a killed
//! run from the files of a running one, and keeps two runs from writing the same output. Servers
//! have no such locks, so writers check just before they publish that nothing has changed.

use std::{
    ffi::OsStr,
    fs::{File, TryLockError},
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
};

use twox_hash::XxHash3_64;

use crate::{
    Location,
    crew::Crew,
    error::{During, Error, Result},
    location::Entry,
};

const PREFIX: &str = "smalld-";

/// The kind of a hidden file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Worthless once its process has ended.
    Temporary,
    /// A shard of a new set, which counts as soon as one of its siblings is published.
    Pending,
}

impl Stage {
    pub fn of(path: &Path) -> Option<Self> {
        let (hash, rest) = undotted(path).strip_prefix(PREFIX.as_bytes())?.split_at_checked(16)?;
        let is_hidden = hash.iter().all(u8::is_ascii_hexdigit) && rest.starts_with(b"-");
        [Self::Temporary, Self::Pending]
            .into_iter()
            .find(|it| is_hidden && rest.ends_with(it.suffix().as_bytes()))
    }

    pub fn suffix(self) -> &'static str {
        match self {
            Self::Temporary => ".tmp",
            Self::Pending => ".pending",
        }
    }
}

/// On disk a hidden name starts with a dot. Not so on servers, some of which would not list it.
fn undotted(path: &Path) -> &[u8] {
    let name = path.file_name().unwrap_or_default().as_bytes();
    name.strip_prefix(b".").unwrap_or(name)
}

/// The start of the hidden names for output called `stem`. A hash keeps them short.
pub(crate) fn prefix(stem: &OsStr) -> String {
    format!("{PREFIX}{:016x}-", XxHash3_64::oneshot(stem.as_bytes()))
}

/// A new name for a file on a server.
#[cfg(feature = "remote")]
pub(crate) fn hidden_name(prefix: &str, stage: Stage) -> std::io::Result<String> {
    Ok(format!("{prefix}{:016x}{}", getrandom::u64()?, stage.suffix()))
}

/// The files of others that bear on output called `stem`.
#[derive(PartialEq)]
pub(crate) struct Survey {
    /// Those that are named like its shards.
    pub shards: Vec<Entry>,
    /// The pending shards of killed runs, which only the caller can judge.
    pub pending: Vec<Entry>,
}

impl Survey {
    /// Also clears `folders` of the temporary files of killed runs. Fails if a run is at work.
    ///
    /// The caller's `own` files must exist first: of two runs that race, at least one then sees
    /// the other.
    pub fn take(folders: &[Location], stem: &OsStr, own: &[PathBuf], crew: Crew) -> Result<Self> {
        let (prefix, mut shards, mut pending) = (prefix(stem), Vec::new(), Vec::new());
        for listing in crew.map(folders.iter().collect(), |it| it.list().on("list", it)) {
            for entry in listing? {
                let file = &entry.location;
                let stage = Stage::of(&file.path)
                    .filter(|_| undotted(&file.path).starts_with(prefix.as_bytes()));
                match stage {
                    Some(_) if own.iter().any(|it| it == file.name()) => {}
                    Some(_) if !is_abandoned(file, stem)? => {}
                    Some(Stage::Temporary) => file.remove()?,
                    Some(Stage::Pending) => pending.push(entry),
                    None if file.stem() == Some(stem) => shards.push(entry),
                    None => {}
                }
            }
        }
        Ok(Self { shards, pending })
    }
}

/// Whether the process that staged `file` for `stem` is known to have ended, or on a server is
/// taken to have. Fails if it is known to live.
pub(crate) fn is_abandoned(file: &Location, stem: &OsStr) -> Result<bool> {
    let Some(path) = file.as_path() else { return Ok(true) };
    match path.is_file().then(|| File::open(path).ok()).flatten().map(|file| file.try_lock()) {
        Some(Err(TryLockError::WouldBlock)) => {
            Err(Error::Busy { location: path.with_file_name(stem).into() })
        }
        other => Ok(matches!(other, Some(Ok(())))),
    }
}
