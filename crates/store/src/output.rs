//! The file that decoded content goes to.

use std::{
    fs::{self, File},
    io::{self, Write},
    os::unix::{ffi::OsStrExt, fs::FileTypeExt},
    path::Path,
};

use crate::{
    error::{During, Error, Result},
    paths::{resolve, sync_folders},
    printable,
    staging::{Stage, Staged, leftovers},
};

/// A file for decoded content, which appears under its name only when it is committed.
///
/// A device or a named pipe is written directly instead.
#[derive(Debug)]
pub struct OutputFile(Output);

#[derive(Debug)]
enum Output {
    Staged { staged: Staged, force: bool },
    Direct(File),
}

impl OutputFile {
    /// Fails at once if `path` holds data and `force` is not set. A symbolic link is followed.
    /// The file takes the owner and permissions of `permissions_from`, such as one of the shards.
    pub fn create(path: &Path, force: bool, permissions_from: Option<&Path>) -> Result<Self> {
        let kind = fs::metadata(path).ok().map(|metadata| metadata.file_type());
        let is_stream = kind.is_some_and(|kind| kind.is_char_device() || kind.is_fifo());
        let name = path
            .file_name()
            .filter(|_| !path.is_dir() && !path.as_os_str().as_bytes().ends_with(b"/"));
        let Some(name) = name else {
            return Err(Error::Argument(format!("{} is a folder: name a file", printable(path))));
        };
        if !is_stream && !force && path.symlink_metadata().is_ok() {
            return Err(Error::Exists { path: path.to_owned() });
        }
        if kind.is_some_and(|kind| !kind.is_file()) {
            return Ok(Self(Output::Direct(
                File::options().write(true).open(path).on("open", path)?,
            )));
        }
        let staged = Staged::new(resolve(path), name, Stage::Temporary, permissions_from)?;
        leftovers(&[&staged], name)?;
        Ok(Self(Output::Staged { staged, force }))
    }

    /// Syncs the content and gives it its name.
    pub fn commit(self) -> Result<()> {
        match self.0 {
            Output::Staged { staged, force } => {
                let target = staged.target.clone();
                staged.sync()?;
                staged.rename(force)?;
                sync_folders([target.as_path()])
            }
            Output::Direct(file) => match file.sync_all() {
                // Pipes and terminals have nothing to sync.
                Err(error) if error.kind() == io::ErrorKind::InvalidInput => Ok(()),
                other => other.during("write the content"),
            },
        }
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &self.0 {
            Output::Staged { staged, .. } => staged.file().write(bytes),
            Output::Direct(file) => (&*file).write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
