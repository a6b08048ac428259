//! The local file system.

use std::{
    ffi::OsStr,
    fs::{self, File, Metadata, Permissions},
    io::{self, ErrorKind, Read, Write},
    ops::Range,
    os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown},
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;

use super::{
    backend::{Sink, Source, Staging, Stat, Storage},
    network::Network,
};
use crate::format::{Stage, printable};

pub(crate) struct Disk;

impl Storage for Disk {
    fn root(&self) -> &str {
        ""
    }

    fn network(&self) -> Option<&Network> {
        None
    }

    fn show(&self, path: &Path) -> String {
        printable(path)
    }

    fn is_folder(&self, path: &Path) -> bool {
        path.is_dir()
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<(PathBuf, Option<Stat>)>> {
        fs::read_dir(folder)?.map(|entry| Ok((entry?.path(), None))).collect()
    }

    fn stat(&self, path: &Path) -> io::Result<Option<Stat>> {
        let file = Some(fs::metadata(path)?).filter(Metadata::is_file);
        Ok(file.map(|it| Stat { len: it.len(), version: (it.dev(), it.ino()) }))
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn Source>> {
        Ok(Box::new(File::open(path)?))
    }

    fn check_name(&self, _: &Path) -> io::Result<()> {
        Ok(())
    }

    fn uploads_in_parts(&self) -> bool {
        false
    }

    fn stage(&self, target: &Path, staging: &Staging<'_>) -> io::Result<Box<dyn Sink>> {
        Ok(Box::new(DiskFile::create(target, &staging.prefix, staging.stage, staging.model)?))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn create_folder(&self, folder: &Path, _: &OsStr) -> io::Result<()> {
        let is_new = |path: &&Path| !path.as_os_str().is_empty() && !path.exists();
        let new: Vec<_> = folder.ancestors().take_while(is_new).collect();
        fs::create_dir_all(folder)?;
        new.into_iter().try_for_each(|path| self.sync_folder(folder_of(path)))
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        File::open(folder).and_then(|folder| folder.sync_all()).or_else(|error| {
            match error.kind() {
                // Some file systems cannot sync a folder.
                ErrorKind::InvalidInput | ErrorKind::Unsupported => Ok(()),
                _ => Err(error),
            }
        })
    }
}

/// The folder that holds `path`.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."))
}

impl Source for File {
    fn read(&self, bytes: Range<u64>) -> io::Result<Box<dyn Read + '_>> {
        Ok(Box::new(Cursor { file: self, offset: bytes.start }.take(bytes.end - bytes.start)))
    }
}

/// Reads without moving the file's own offset, which threads share.
struct Cursor<'a> {
    file: &'a File,
    offset: u64,
}

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.read_at(buffer, self.offset).inspect(|&len| self.offset += len as u64)
    }
}

/// A file under a hidden name, which is locked while its process lives.
#[derive(Debug)]
pub(crate) struct DiskFile {
    file: NamedTempFile,
    target: PathBuf,
}

impl DiskFile {
    /// It gets the owner and permissions of the file that it replaces, or else of `model`, and is
    /// never open to more users than `model` is.
    pub fn create(
        target: &Path,
        prefix: &str,
        stage: Stage,
        model: Option<&Path>,
    ) -> io::Result<Self> {
        let regular = |path: &Path| fs::metadata(path).ok().filter(Metadata::is_file);
        let (old, model) = (regular(target), model.and_then(regular));
        let mode = old.as_ref().map_or(0o664, MetadataExt::mode)
            & model.as_ref().map_or(0o777, |it| it.mode() | 0o700)
            & 0o777;
        let create =
            |path: &Path| File::options().write(true).create_new(true).mode(mode).open(path);
        let file = tempfile::Builder::new()
            .prefix(&format!(".{prefix}"))
            .suffix(stage.suffix())
            .make_in(folder_of(target), create)?;
        if let Some(like) = old.or(model) {
            // Only root may give a file away, and some file systems have no owners or modes.
            let _ = fchown(&file, Some(like.uid()), Some(like.gid()));
            let _ = file.as_file().set_permissions(Permissions::from_mode(mode));
        }
        // Where locks are unsupported, no file counts as abandoned, which is safe.
        let _ = file.as_file().try_lock();
        Ok(Self { file, target: target.to_owned() })
    }
}

impl Sink for DiskFile {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.as_file().write_all(bytes)
    }

    fn finish(&mut self, head: &[u8]) -> io::Result<()> {
        self.file.as_file().write_all_at(head, 0)?;
        self.file.as_file().sync_all()
    }

    fn publish(self: Box<Self>, replace: bool) -> io::Result<()> {
        let Self { file, target } = *self;
        let renamed = if replace { file.persist(target) } else { file.persist_noclobber(target) };
        renamed.map(drop).map_err(|failure| failure.error)
    }

    fn hidden_name(&self) -> Option<&Path> {
        self.file.path().file_name().map(Path::new)
    }

    fn keep(&mut self) {
        self.file.disable_cleanup(true);
    }
}
