//! Files that appear whole or not at all: write under a hidden name, sync, rename.
//!
//! A staged file is locked while its process lives. That tells the leftovers of a killed run from
//! the files of a running one, and keeps two runs from writing the same output.

use std::{
    ffi::OsStr,
    fs::{self, File, Metadata, Permissions, TryLockError},
    io,
    os::unix::{
        ffi::OsStrExt,
        fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown},
    },
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;
use twox_hash::XxHash3_64;

use crate::{
    error::{During, Error, Result},
    paths::{distinct_folders, folder_of, list_folder, remove},
};

const PREFIX: &str = ".smalld-";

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
        let name = path.file_name()?.as_bytes().strip_prefix(PREFIX.as_bytes())?;
        [Self::Temporary, Self::Pending]
            .into_iter()
            .find(|it| name.ends_with(it.suffix().as_bytes()))
    }

    fn suffix(self) -> &'static str {
        match self {
            Self::Temporary => ".tmp",
            Self::Pending => ".pending",
        }
    }
}

/// The start of the hidden names for output called `stem`. A hash keeps them short.
fn prefix(stem: &OsStr) -> String {
    format!("{PREFIX}{:016x}-", XxHash3_64::oneshot(stem.as_bytes()))
}

/// A hidden file that is deleted when dropped, unless it has been renamed or kept.
#[derive(Debug)]
pub(crate) struct Staged {
    file: NamedTempFile,
    /// Its final name, which is also the one that errors use.
    pub target: PathBuf,
}

impl Staged {
    /// It gets the owner and permissions of the file that it replaces, or else of `model`, and is
    /// never open to more users than `model` is.
    pub fn new(target: PathBuf, stem: &OsStr, stage: Stage, model: Option<&Path>) -> Result<Self> {
        let regular = |path: &Path| fs::metadata(path).ok().filter(Metadata::is_file);
        let (old, model) = (regular(&target), model.and_then(regular));
        let mode = old.as_ref().map_or(0o664, MetadataExt::mode)
            & model.as_ref().map_or(0o777, |it| it.mode() | 0o700)
            & 0o777;
        let create =
            |path: &Path| File::options().write(true).create_new(true).mode(mode).open(path);
        let mut builder = tempfile::Builder::new();
        let file = builder
            .prefix(&prefix(stem))
            .suffix(stage.suffix())
            .make_in(folder_of(&target), create)
            .on("create", &target)?;
        if let Some(like) = old.or(model) {
            // Only root may give a file away, and some file systems have no owners or modes.
            let _ = fchown(&file, Some(like.uid()), Some(like.gid()));
            let _ = file.as_file().set_permissions(Permissions::from_mode(mode));
        }
        // Where locks are unsupported, `leftovers` finds nothing to clear, which is safe.
        let _ = file.as_file().try_lock();
        Ok(Self { file, target })
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    pub fn sync(&self) -> Result<()> {
        self.file().sync_all().on("write", &self.target)
    }

    /// Leaves the file in place if it is dropped.
    pub fn keep(&mut self) {
        self.file.disable_cleanup(true);
    }

    pub fn rename(self, replace: bool) -> Result<()> {
        let Self { file, target } = self;
        let renamed = if replace { file.persist(&target) } else { file.persist_noclobber(&target) };
        match renamed.map_err(|failure| failure.error) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                Err(Error::Exists { path: target })
            }
            other => other.map(drop).on("create", &target),
        }
    }
}

/// Clears the folders of `own` files of what killed runs left for `stem`, and returns the pending
/// shards, which only the caller can judge. Fails if another run is at work.
///
/// The caller's files must exist first: of two runs that race, at least one then sees the other.
pub(crate) fn leftovers(own: &[&Staged], stem: &OsStr) -> Result<Vec<PathBuf>> {
    let (prefix, mut pending) = (prefix(stem), Vec::new());
    for folder in distinct_folders(own.iter().map(|staged| staged.target.as_path())) {
        for path in list_folder(&folder).on("list", &folder)? {
            let name = path.file_name().unwrap_or_default();
            let is_own = own.iter().any(|staged| staged.path().file_name() == Some(name));
            let stage = Stage::of(&path).filter(|_| name.as_bytes().starts_with(prefix.as_bytes()));
            match stage {
                Some(_) if is_own || !is_abandoned(&path, &folder.join(stem))? => {}
                Some(Stage::Temporary) => remove(&path)?,
                Some(Stage::Pending) => pending.push(path),
                None => {}
            }
        }
    }
    Ok(pending)
}

/// Whether the process that staged `path` is known to have ended. Fails if it is known to live.
pub(crate) fn is_abandoned(path: &Path, output: &Path) -> Result<bool> {
    match path.is_file().then(|| File::open(path).ok()).flatten().map(|file| file.try_lock()) {
        Some(Err(TryLockError::WouldBlock)) => Err(Error::Busy { path: output.to_owned() }),
        other => Ok(matches!(other, Some(Ok(())))),
    }
}
