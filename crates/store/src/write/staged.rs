//! One output file, from its creation until it has its final name.

use std::io::ErrorKind;

use crate::{
    error::{During, Error, Result},
    format::{Stage, hidden_name},
    storage::{Location, Sink, Staging, distinct},
};

/// A file that does not have its final name yet. Dropping it removes it, unless it has been kept or
/// published.
pub(super) struct Staged {
    /// Its final name, which is also the one that errors use.
    pub target: Location,
    /// Whether an existing file with that name may be replaced.
    pub replaces: bool,
    /// Its current name. For an upload to a bucket that is `target`, since nobody sees an
    /// unfinished upload.
    pub place: Location,
    /// `None` for the file of a killed run.
    sink: Option<Box<dyn Sink>>,
    /// Whether a file may exist at `place` that has to be removed when this is dropped.
    remove_on_drop: bool,
    progress: Progress,
}

#[derive(PartialEq)]
enum Progress {
    Unpublished,
    /// The call that gives it its final name has reported an error, but may have taken effect.
    Unknown,
    Published,
}

impl Staged {
    /// Creates a file whose hidden name starts with `prefix`. Without a `stage`, it is written
    /// directly to `target`.
    pub fn begin(
        target: Location,
        prefix: &str,
        stage: Option<Stage>,
        staging: &Staging<'_>,
    ) -> Result<Self> {
        let place = match stage {
            Some(stage) => target.hidden(prefix, stage)?,
            None => target.clone(),
        };
        let sink =
            place.storage.create(&place.path, &target.path, staging).on("create", &target)?;
        let mut file = Self::found(place, target);
        file.sink = Some(sink);
        file.remove_on_drop = !file.place.is_remote();
        Ok(file)
    }

    /// A whole file that a killed run has left at `place`.
    pub fn found(place: Location, target: Location) -> Self {
        let progress = Progress::Unpublished;
        Self { target, replaces: false, place, sink: None, remove_on_drop: false, progress }
    }

    pub fn is_hidden(&self) -> bool {
        self.place != self.target
    }

    pub fn sink(&mut self) -> &mut dyn Sink {
        self.sink.as_deref_mut().expect("only a file that was begun here is written")
    }

    /// Overwrites its first bytes with `head`. If it is hidden, its bytes are then durable.
    pub fn complete(&mut self, head: &[u8]) -> Result<()> {
        self.sink().finish(head).on("write", &self.target)?;
        if self.is_hidden() {
            self.remove_on_drop = true;
            self.sink().persist(false).on("write", &self.target)?;
        }
        Ok(())
    }

    /// Gives the complete file its name, unless it has that already.
    pub fn publish(&mut self) -> Result<()> {
        if self.progress == Progress::Published {
            return Ok(());
        }
        let replaces = self.replaces;
        let outcome = if self.is_hidden() {
            self.rename(self.target.clone(), replaces)
        } else if !replaces && self.target.exists()? {
            // Not all servers have conditional writes, so a name is checked just before it is taken.
            Err(Error::Exists { location: self.target.clone() })
        } else {
            self.sink().persist(replaces).on("create", &self.target)
        };
        self.progress = match outcome {
            Ok(()) => Progress::Published,
            Err(Error::Exists { .. }) => Progress::Unpublished,
            Err(_) => Progress::Unknown,
        };
        outcome
    }

    /// Removes the file even if it is kept or published. It must not have replaced another file.
    ///
    /// Another run may have taken its name meanwhile. `holds_other_set` tests for that, and gives
    /// `None` if it cannot tell.
    pub fn roll_back(&mut self, holds_other_set: impl Fn(&Location) -> Option<bool>) -> Result<()> {
        self.keep();
        if self.is_hidden() {
            self.place.remove()?;
        }
        let has_the_name = match self.progress {
            Progress::Unpublished => false,
            Progress::Unknown => holds_other_set(&self.target) == Some(false),
            Progress::Published => holds_other_set(&self.target) != Some(true),
        };
        if has_the_name { self.target.remove() } else { Ok(()) }
    }

    /// Renames the file, which is kept from then on.
    pub fn rename(&mut self, to: Location, replace: bool) -> Result<()> {
        match to.storage.rename(&self.place.path, &to.path, replace) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                return Err(Error::Exists { location: to });
            }
            other => other.on("create", &self.target)?,
        }
        self.place = to;
        self.keep();
        Ok(())
    }

    pub fn keep(&mut self) {
        self.remove_on_drop = false;
    }

    /// Removes it, unless it is kept.
    pub fn discard(&mut self) -> Result<()> {
        if std::mem::take(&mut self.remove_on_drop) { self.place.remove() } else { Ok(()) }
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        // If the removal fails, the next run removes the file.
        let _ = self.discard();
    }
}

impl Location {
    /// Whether anything has this name, even a dangling link.
    pub(crate) fn exists(&self) -> Result<bool> {
        self.storage.exists(&self.path).on("reach", self)
    }

    /// A new hidden name in the same folder. On a server it has no leading dot, because some
    /// servers do not list such names.
    pub(super) fn hidden(&self, prefix: &str, stage: Stage) -> Result<Self> {
        let dot = if self.is_remote() { "" } else { "." };
        let name = hidden_name(prefix, stage).on("create", self)?;
        Ok(self.at(self.path.with_file_name(format!("{dot}{name}"))))
    }

    pub(super) fn remove(&self) -> Result<()> {
        match self.storage.remove(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            other => other.on("remove", self),
        }
    }
}

/// Syncs the folders of `files`, which makes their creation, renaming or removal durable.
pub(super) fn sync_folders<'a>(files: impl IntoIterator<Item = &'a Location>) -> Result<()> {
    sync_each(&distinct(files.into_iter().map(Location::folder)))
}

/// Syncs every folder even if one fails, and returns the first error.
pub(super) fn sync_each(folders: &[Location]) -> Result<()> {
    let sync = |folder: &Location| folder.storage.sync_folder(&folder.path).on("sync", folder);
    folders.iter().map(sync).fold(Ok(()), Result::and)
}
