//! One file, from its first byte until it has its name.

use std::io::ErrorKind;

use crate::{
    error::{During, Error, Result},
    format::{Stage, hidden_name},
    storage::{Location, Sink, Staging, distinct},
};

/// A file that is out of sight. If it is dropped before it is kept or published, it leaves no trace.
pub(super) struct Staged {
    /// Its final name, which is also the one that errors use.
    pub target: Location,
    /// Whether a file that has that name may go.
    pub replaces: bool,
    /// Its name for now. That is `target` for an upload to a bucket, which nobody sees until it lands.
    pub place: Location,
    /// `None` for the file of a killed run.
    sink: Option<Box<dyn Sink>>,
    /// Whether `place` may hold something that is to be removed in the end.
    is_litter: bool,
    progress: Progress,
}

#[derive(PartialEq)]
enum Progress {
    Unpublished,
    /// The call that gives it its name has failed, and may have been carried out.
    Unknown,
    Published,
}

impl Staged {
    /// Begins a file whose hidden name starts with `prefix`. Without a `stage`, it gets none.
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
        file.is_litter = !file.place.is_remote();
        Ok(file)
    }

    /// A whole file that a killed run has left at `place`.
    pub fn found(place: Location, target: Location) -> Self {
        let progress = Progress::Unpublished;
        Self { target, replaces: false, place, sink: None, is_litter: false, progress }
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
            self.is_litter = true;
            self.sink().land(false).on("write", &self.target)?;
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
            self.sink().land(replaces).on("create", &self.target)
        };
        self.progress = match outcome {
            Ok(()) => Progress::Published,
            Err(Error::Exists { .. }) => Progress::Unpublished,
            Err(_) => Progress::Unknown,
        };
        outcome
    }

    /// Removes it even if it is kept or published. It must have replaced nothing.
    ///
    /// Another run may have taken its name meanwhile. `is_anothers` tells that, if it can.
    pub fn retract(&mut self, is_anothers: impl Fn(&Location) -> Option<bool>) -> Result<()> {
        self.keep();
        if self.is_hidden() {
            self.place.remove()?;
        }
        let has_the_name = match self.progress {
            Progress::Unpublished => false,
            Progress::Unknown => is_anothers(&self.target) == Some(false),
            Progress::Published => is_anothers(&self.target) != Some(true),
        };
        if has_the_name { self.target.remove() } else { Ok(()) }
    }

    /// From then on it is kept.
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
        self.is_litter = false;
    }

    /// Removes it, unless it is kept.
    pub fn discard(&mut self) -> Result<()> {
        if std::mem::take(&mut self.is_litter) { self.place.remove() } else { Ok(()) }
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        // If this fails, the next run clears it.
        let _ = self.discard();
    }
}

impl Location {
    /// Whether anything has this name, even a link to nowhere.
    pub(crate) fn exists(&self) -> Result<bool> {
        self.storage.exists(&self.path).on("reach", self)
    }

    /// A new hidden name beside it. Some servers would not list one with a dot.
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

/// Makes the names of `files` durable, or their absence.
pub(super) fn sync_folders<'a>(files: impl IntoIterator<Item = &'a Location>) -> Result<()> {
    sync_each(&distinct(files.into_iter().map(Location::folder)))
}

/// One disk that fails is no reason to leave the others unsynced.
pub(super) fn sync_each(folders: &[Location]) -> Result<()> {
    let sync = |folder: &Location| folder.storage.sync_folder(&folder.path).on("sync", folder);
    folders.iter().map(sync).fold(Ok(()), Result::and)
}
