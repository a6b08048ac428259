//! The hidden names under which files are written.

use std::{ffi::OsStr, os::unix::ffi::OsStrExt, path::Path};

use twox_hash::XxHash3_64;

const PREFIX: &str = "smalld-";

/// The kind of a hidden file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// A file that is orphaned once its process has ended.
    Temporary,
    /// A shard of a new set. Readers use it as soon as another shard of that set is published.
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

/// The [`hidden_prefix`] that `path` has, if it is a hidden name.
pub(crate) fn prefix_of(path: &Path) -> Option<&[u8]> {
    Stage::of(path).map(|_| &undotted(path)[..PREFIX.len() + 17])
}

/// The start of the hidden names for output called `stem`. A hash keeps them short.
pub(crate) fn hidden_prefix(stem: &OsStr) -> String {
    format!("{PREFIX}{:016x}-", XxHash3_64::oneshot(stem.as_bytes()))
}

/// A new name, without the dot that it has on disk.
pub(crate) fn hidden_name(prefix: &str, stage: Stage) -> std::io::Result<String> {
    Ok(format!("{prefix}{:016x}{}", getrandom::u64()?, stage.suffix()))
}
