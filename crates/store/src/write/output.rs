//! The file that decoded content goes to.

use std::{
    fmt,
    fs::{self, File},
    io::{self, Write},
    os::unix::{ffi::OsStrExt, fs::FileTypeExt},
    path::Path,
};

use super::{
    folders::Folders,
    staged::{Staged, sync_folders},
};
use crate::{
    error::{During, Error, Result},
    format::{Stage, hidden_prefix},
    resources::Workers,
    storage::{Location, Staging, sync_file},
};

/// A file for decoded content, which appears under its name only when it is committed.
///
/// A device or a named pipe is written directly instead.
pub struct OutputFile(Output);

enum Output {
    Staged(Staged),
    Direct(File),
}

impl OutputFile {
    /// Fails at once if `path` holds data and `force` is not set. A symbolic link is followed.
    /// The file takes the owner and permissions of `permissions_from`, such as one of the shards.
    pub fn create(path: &Path, force: bool, permissions_from: Option<&Path>) -> Result<Self> {
        let location = Location::from(path);
        let kind = fs::metadata(path).ok().map(|metadata| metadata.file_type());
        let is_stream = kind.is_some_and(|kind| kind.is_char_device() || kind.is_fifo());
        let is_folder = path.is_dir() || path.as_os_str().as_bytes().ends_with(b"/");
        let (Some(name), false) = (path.file_name(), is_folder) else {
            return Err(Error::argument(format!("{location} is a folder: name a file")));
        };
        if !is_stream && !force && location.exists()? {
            return Err(Error::Exists { location });
        }
        if kind.is_some_and(|kind| !kind.is_file()) {
            return Ok(Self(Output::Direct(
                File::options().write(true).open(path).on("open", &location)?,
            )));
        }
        let staging = Staging { model: permissions_from, ..Staging::default() };
        let prefix = hidden_prefix(name);
        let mut file =
            Staged::begin(location.resolved(), &prefix, Some(Stage::Temporary), &staging)?;
        file.replaces = force;

        // The hidden file serves as the lock: of two runs that race, at least one sees the other's
        // file.
        let mut folders = Folders::new(name, Workers::Cores);
        folders.entered.push(file.target.folder());
        folders.list_existing(&[&file.place])?;
        Ok(Self(Output::Staged(file)))
    }

    /// Syncs the content and gives it its name.
    pub fn commit(self) -> Result<()> {
        match self.0 {
            Output::Staged(mut file) => {
                file.complete(&[])?;
                file.publish()?;
                sync_folders([&file.target])
            }
            Output::Direct(file) => match sync_file(&file) {
                // Pipes and terminals have nothing to sync.
                Err(error) if error.kind() == io::ErrorKind::InvalidInput => Ok(()),
                other => other.during("write the content"),
            },
        }
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.0 {
            Output::Staged(file) => file.sink().append(bytes).map(|()| bytes.len()),
            Output::Direct(file) => file.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl fmt::Debug for OutputFile {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("OutputFile").finish_non_exhaustive()
    }
}
