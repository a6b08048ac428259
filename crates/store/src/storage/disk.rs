//! The local file system.

use std::{
    collections::VecDeque,
    ffi::OsStr,
    fs::{self, File, Metadata, Permissions},
    io::{self, ErrorKind, Read, Write},
    ops::Range,
    os::unix::fs::{FileExt, FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown},
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;

use super::{
    backend::{Sink, Source, Staging, Stat, Storage},
    network::Network,
};
use crate::{
    format::{Stage, printable},
    sync::Stop,
};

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
    fn read<'a>(&'a self, ranges: Vec<Range<u64>>, _: &Stop) -> io::Result<Box<dyn Read + 'a>> {
        Ok(Box::new(Cursor { file: self, ranges: ranges.into() }))
    }
}

/// Reads without moving the file's own offset, which threads share.
struct Cursor<'a> {
    file: &'a File,
    /// What is left.
    ranges: VecDeque<Range<u64>>,
}

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(range) = self.ranges.front_mut() else { return Ok(0) };
        let room = (range.end - range.start).min(buffer.len() as u64) as usize;
        let len = self.file.read_at(&mut buffer[..room], range.start)?;
        range.start += len as u64;
        self.ranges.pop_front_if(|range| range.is_empty());
        Ok(len)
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
        let old = fs::metadata(target).ok().filter(Metadata::is_file);
        // A device's bytes are as private as a file's. A pipe's mode says nothing about them.
        let model = model.and_then(|path| fs::metadata(path).ok()).filter(|it| {
            it.is_file() || it.file_type().is_block_device() || it.file_type().is_char_device()
        });
        let mode = old.as_ref().map_or(0o664, MetadataExt::mode)
            & model.as_ref().map_or(0o777, |it| it.mode() | 0o700)
            & 0o777;
        let at_first = if old.is_some() || model.is_some() { for_any_group(mode) } else { mode };
        let create =
            |path: &Path| File::options().write(true).create_new(true).mode(at_first).open(path);
        let file = tempfile::Builder::new()
            .prefix(&format!(".{prefix}"))
            .suffix(stage.suffix())
            .make_in(folder_of(target), create)?;
        if let Some(like) = old.or(model) {
            // Only root may give a file away, and some file systems have no owners or modes.
            let _ = fchown(&file, Some(like.uid()), None);
            let has_group = fchown(&file, None, Some(like.gid())).is_ok();
            let mode = if has_group { mode } else { for_any_group(mode) };
            let _ = file.as_file().set_permissions(Permissions::from_mode(mode));
        }
        // Where locks are unsupported, no file counts as abandoned, which is safe.
        let _ = file.as_file().try_lock();
        Ok(Self { file, target: target.to_owned() })
    }
}

/// Gives the group no more than everyone has.
fn for_any_group(mode: u32) -> u32 {
    mode & (0o707 | (mode & 0o007) << 3)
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
        let Self { mut file, target } = *self;
        if !replace {
            let Err(failure) = file.persist_noclobber(&target) else { return Ok(()) };
            // exFAT has neither an exclusive rename nor hard links, so there a look must do.
            match target.symlink_metadata() {
                Ok(_) => return Err(ErrorKind::AlreadyExists.into()),
                Err(error) if error.kind() == ErrorKind::NotFound => file = failure.file,
                Err(_) => return Err(failure.error),
            }
        }
        file.persist(target).map(drop).map_err(|failure| failure.error)
    }

    fn hidden_name(&self) -> Option<&Path> {
        self.file.path().file_name().map(Path::new)
    }

    fn keep(&mut self) {
        self.file.disable_cleanup(true);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_device_lends_its_permissions_as_a_file_does() {
        let folder = tempfile::tempdir().unwrap();
        // Anyone may make a terminal, and only its owner may read it.
        let terminal = rustix::pty::openpt(rustix::pty::OpenptFlags::RDWR).unwrap();
        let name = rustix::pty::ptsname(&terminal, Vec::new()).unwrap().into_string().unwrap();
        let file =
            DiskFile::create(&folder.path().join("x"), "", Stage::Pending, Some(name.as_ref()));
        assert_eq!(file.unwrap().file.as_file().metadata().unwrap().mode() & 0o047, 0);
    }

    #[test]
    fn a_strange_group_gets_what_everyone_has() {
        assert_eq!([0o660, 0o664, 0o604, 0o777].map(for_any_group), [0o600, 0o644, 0o604, 0o777]);
    }
}
