//! Files on this machine.

use std::{
    collections::VecDeque,
    ffi::OsStr,
    fs::{self, File, Metadata, Permissions, TryLockError},
    io::{self, ErrorKind, Read, Write},
    ops::Range,
    os::unix::fs::{FileExt, FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown},
    path::{Path, PathBuf},
    sync::atomic::AtomicBool,
};

use rustix::io::Errno;
use tempfile::TempPath;

use super::backend::{Sink, Source, Staging, Stat, Storage};

pub(super) struct Disk;

impl Storage for Disk {
    fn is_folder(&self, path: &Path) -> bool {
        path.is_dir()
    }

    fn exists(&self, path: &Path) -> io::Result<bool> {
        Ok(path.symlink_metadata().is_ok())
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<(PathBuf, Option<Stat>)>> {
        fs::read_dir(folder)?.map(|entry| Ok((entry?.path(), None))).collect()
    }

    fn stat(&self, path: &Path) -> io::Result<Option<Stat>> {
        fs::metadata(path).map(stat_of)
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn Source>> {
        Ok(Box::new(File::open(path)?))
    }

    fn create(&self, path: &Path, target: &Path, how: &Staging<'_>) -> io::Result<Box<dyn Sink>> {
        let file = create_with_permissions(path, target, how.model)?;
        // Where locks are unsupported, no file counts as abandoned, which is safe.
        let _ = file.try_lock();
        Ok(Box::new(file))
    }

    fn lock(&self, path: &Path, is_shared: bool) -> io::Result<Box<dyn Source>> {
        let file = if is_shared { File::open(path)? } else { open_for_locking(path)? };
        match if is_shared { file.try_lock_shared() } else { file.try_lock() } {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(ErrorKind::WouldBlock.into()),
            Err(TryLockError::Error(_)) => return Err(ErrorKind::Unsupported.into()),
        }
        // Its last holder may have removed it just before letting go.
        let named = match fs::metadata(path) {
            Err(error) if !is_shared && error.kind() == ErrorKind::NotFound => None,
            other => Some(other?.ino()),
        };
        if named != Some(file.metadata()?.ino()) {
            return Err(ErrorKind::WouldBlock.into());
        }
        Ok(Box::new(file))
    }

    fn rename(&self, from: &Path, to: &Path, replace: bool) -> io::Result<()> {
        if !replace {
            let mut source = TempPath::try_from_path(from)?;
            source.disable_cleanup(true);
            let Err(failure) = source.persist_noclobber(to) else { return Ok(()) };
            // exFAT has neither an exclusive rename nor hard links, so there a look must do.
            match to.symlink_metadata() {
                Ok(_) => return Err(ErrorKind::AlreadyExists.into()),
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(_) => return Err(failure.error),
            }
        }
        fs::rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn create_folder(&self, folder: &Path, _: &OsStr) -> io::Result<()> {
        fs::create_dir_all(folder)
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        sync_file(&File::open(folder)?).or_else(|error| match error.kind() {
            // Some file systems cannot sync a folder.
            ErrorKind::InvalidInput | ErrorKind::Unsupported => Ok(()),
            _ => Err(error),
        })
    }
}

/// Makes the bytes of `file` durable.
pub(crate) fn sync_file(file: &File) -> io::Result<()> {
    sync_with_fallback(|| file.sync_all(), || Ok(rustix::fs::fsync(file)?))
}

/// On macOS a `full` sync is `F_FULLFSYNC`, which SMB shares refuse with `ENOTSUP`. A `plain` `fsync`
/// is the best that they offer, and Go falls back on it too. No other error is tried again: a second
/// sync may succeed although the bytes are lost.
fn sync_with_fallback(
    full: impl FnOnce() -> io::Result<()>,
    plain: impl FnOnce() -> io::Result<()>,
) -> io::Result<()> {
    match full() {
        Err(error) if Errno::from_io_error(&error) == Some(Errno::NOTSUP) => plain(),
        outcome => outcome,
    }
}

fn stat_of(file: Metadata) -> Option<Stat> {
    file.is_file().then(|| Stat { len: file.len(), version: (file.dev(), file.ino()) })
}

fn open_for_locking(path: &Path) -> io::Result<File> {
    match File::create_new(path) {
        // NFS locks only what is open for writing, but another user's file may not be.
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            File::options().write(true).open(path).or_else(|_| File::open(path))
        }
        created => created,
    }
}

/// See [`Staging::model`].
fn create_with_permissions(path: &Path, target: &Path, model: Option<&Path>) -> io::Result<File> {
    let old = fs::metadata(target).ok().filter(Metadata::is_file);
    // A device's bytes are as private as a file's. A pipe's mode says nothing about them.
    let model = model.and_then(|path| fs::metadata(path).ok()).filter(|it| {
        it.is_file() || it.file_type().is_block_device() || it.file_type().is_char_device()
    });
    let mode = old.as_ref().map_or(0o664, MetadataExt::mode)
        & model.as_ref().map_or(0o777, |it| it.mode() | 0o700)
        & 0o777;
    let like = old.or(model);
    let at_first = if like.is_some() { for_any_group(mode) } else { mode };
    let file = File::options().write(true).create_new(true).mode(at_first).open(path)?;
    if let Some(like) = like {
        // Only root may give a file away, and some file systems have no owners or modes.
        let _ = fchown(&file, Some(like.uid()), None);
        let has_group = fchown(&file, None, Some(like.gid())).is_ok();
        let mode = if has_group { mode } else { for_any_group(mode) };
        let _ = file.set_permissions(Permissions::from_mode(mode));
    }
    Ok(file)
}

/// Gives the group no more than everyone has.
fn for_any_group(mode: u32) -> u32 {
    mode & (0o707 | (mode & 0o007) << 3)
}

impl<F: FileExt + Send + Sync> Source for F {
    fn read<'a>(&'a self, ranges: &[Range<u64>], _: &AtomicBool) -> Box<dyn Read + 'a> {
        Box::new(Cursor { file: self, ranges: ranges.to_vec().into() })
    }
}

/// Reads without moving the file's own offset, which threads share.
struct Cursor<'a, F> {
    file: &'a F,
    /// What is left.
    ranges: VecDeque<Range<u64>>,
}

impl<F: FileExt> Read for Cursor<'_, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(range) = self.ranges.front_mut() else { return Ok(0) };
        let room = (range.end - range.start).min(buffer.len() as u64) as usize;
        let len = self.file.read_at(&mut buffer[..room], range.start)?;
        range.start += len as u64;
        self.ranges.pop_front_if(|range| range.is_empty());
        Ok(len)
    }
}

impl Sink for File {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes)
    }

    fn finish(&mut self, head: &[u8]) -> io::Result<()> {
        self.write_all_at(head, 0)
    }

    fn persist(&mut self, _: bool) -> io::Result<()> {
        sync_file(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_device_lends_its_permissions_as_a_file_does() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("x");
        // Anyone may make a terminal, and only its owner may read it.
        let terminal = rustix::pty::openpt(rustix::pty::OpenptFlags::RDWR).unwrap();
        let name = rustix::pty::ptsname(&terminal, Vec::new()).unwrap().into_string().unwrap();
        create_with_permissions(&path, &path, Some(name.as_ref())).unwrap();
        assert_eq!(path.metadata().unwrap().mode() & 0o047, 0);
    }

    #[test]
    fn only_an_unsupported_full_sync_falls_back_on_a_plain_one() {
        let after = |errno: Errno| sync_with_fallback(|| Err(errno.into()), || Ok(()));
        assert!(after(Errno::NOTSUP).is_ok());
        assert!(after(Errno::IO).is_err());
    }

    #[test]
    fn a_strange_group_gets_what_everyone_has() {
        assert_eq!([0o660, 0o664, 0o604, 0o777].map(for_any_group), [0o600, 0o644, 0o604, 0o777]);
    }
}
