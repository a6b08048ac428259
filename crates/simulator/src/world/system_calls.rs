//! The world as the store's code for disks sees it.

use std::{
    ffi::OsStr,
    io::{self, ErrorKind},
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
};

use rustix::io::Errno;
use smalld_store::{Sink, Source, Staging, Stat, Storage};

use super::{
    disk::Disk,
    fault::{Call, Class, Effect},
    state::{FOLDER, SharedState},
};

/// The disk that is one place of a world.
#[derive(Clone)]
pub(super) struct Mount {
    pub state: SharedState,
    pub place: usize,
}

impl Mount {
    /// No real file is there.
    pub fn folder(&self) -> PathBuf {
        format!("/smalld-simulator/{}/{FOLDER}", self.place).into()
    }

    /// Does the `work` of a call that is carried out whole or not at all.
    fn call<T>(
        &self,
        verb: &str,
        class: Class,
        name: &str,
        work: impl FnOnce(&mut Disk) -> io::Result<T>,
    ) -> io::Result<T> {
        let mut state = self.state.lock();
        let failure = state.schedule.admit(self.describe(verb, class, name));
        let disk = state.places[self.place].disk();
        match failure {
            None => return work(disk),
            Some((Effect::Whole, _)) => drop(work(disk)),
            Some(_) => {}
        }
        Err(Errno::IO.into())
    }

    fn describe(&self, verb: &str, class: Class, name: &str) -> Call {
        let is_divisible = verb == "write";
        Call { place: self.place, verb: verb.into(), name: name.into(), class, is_divisible }
    }

    /// With the file's lock, if it `is_locking`.
    fn handle(&self, name: &str, inode: usize, is_locking: bool) -> Box<Handle> {
        self.state.lock().places[self.place].disk().inodes[inode].is_locked |= is_locking;
        Box::new(Handle { mount: self.clone(), name: name.to_owned(), inode, is_locking, end: 0 })
    }
}

/// The folder's own is [`FOLDER`].
fn name(path: &Path) -> &str {
    path.file_name().and_then(|it| it.to_str()).unwrap_or_default()
}

impl Storage for Mount {
    fn is_folder(&self, path: &Path) -> bool {
        match name(path) {
            FOLDER => self.state.lock().places[self.place].disk().has_folder,
            _ => self.folder().starts_with(path),
        }
    }

    fn exists(&self, path: &Path) -> io::Result<bool> {
        let find = |disk: &mut Disk| disk.find(name(path));
        Ok(self.is_folder(path) || self.call("lstat", Class::Read, name(path), find).is_ok())
    }

    fn stat(&self, path: &Path) -> io::Result<Option<Stat>> {
        if self.is_folder(path) {
            return Ok(None);
        }
        self.call("stat", Class::Read, name(path), |disk| {
            Ok(Some(disk.stat(self.place, disk.find(name(path))?)))
        })
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<(PathBuf, Option<Stat>)>> {
        self.call("list", Class::Read, name(folder), |disk| match disk.has_folder {
            true => Ok(disk.names.keys().map(|name| (folder.join(name), None)).collect()),
            false => Err(Errno::NOENT.into()),
        })
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn Source>> {
        let inode = self.call("open", Class::Read, name(path), |disk| disk.find(name(path)))?;
        Ok(self.handle(name(path), inode, false))
    }

    fn create(&self, path: &Path, _: &Path, _: &Staging<'_>) -> io::Result<Box<dyn Sink>> {
        let create = |disk: &mut Disk| disk.create(name(path));
        let inode = self.call("create", Class::Write, name(path), create)?;
        Ok(self.handle(name(path), inode, true))
    }

    /// A shared lock is only a look, which is over before the next call.
    fn lock(&self, path: &Path, is_shared: bool) -> io::Result<Box<dyn Source>> {
        let class = if is_shared { Class::Read } else { Class::Write };
        let inode = self.call("lock", class, name(path), |disk| {
            let inode = match disk.find(name(path)) {
                Err(_) if !is_shared => disk.create(name(path))?,
                found => found?,
            };
            if disk.inodes[inode].is_locked { Err(ErrorKind::WouldBlock.into()) } else { Ok(inode) }
        })?;
        Ok(self.handle(name(path), inode, !is_shared))
    }

    fn rename(&self, from: &Path, to: &Path, replace: bool) -> io::Result<()> {
        self.call("rename", Class::Commit, name(from), |it| {
            it.rename(name(from), name(to), replace)
        })
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.call("remove", Class::Commit, name(path), |disk| disk.remove(name(path)))
    }

    fn create_folder(&self, folder: &Path, _: &OsStr) -> io::Result<()> {
        self.call("mkdir", Class::Write, name(folder), |disk| {
            disk.has_folder = true;
            Ok(())
        })
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        self.call("sync folder", Class::Commit, name(folder), |disk| {
            match name(folder) {
                FOLDER => disk.sync_folder(),
                _ => disk.sync_parent(),
            }
            Ok(())
        })
    }
}

struct Handle {
    mount: Mount,
    /// As it was opened.
    name: String,
    inode: usize,
    is_locking: bool,
    /// Of what has been appended.
    end: u64,
}

impl FileExt for Handle {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let read = |disk: &mut Disk| disk.inodes[self.inode].read(buffer, offset as usize);
        self.mount.call("read", Class::Read, &self.name, read)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize> {
        let mut state = self.mount.state.lock();
        let failure = state.schedule.admit(self.mount.describe("write", Class::Write, &self.name));
        let len = match failure {
            None | Some((Effect::Whole, _)) => bytes.len(),
            Some((Effect::Half, _)) => bytes.len() / 2,
            Some((Effect::Nothing, _)) => 0,
        };
        if len > 0 {
            let inode = &mut state.places[self.mount.place].disk().inodes[self.inode];
            inode.write(&bytes[..len], offset as usize);
        }
        if failure.is_some() { Err(Errno::NOSPC.into()) } else { Ok(len) }
    }
}

impl Sink for Handle {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all_at(bytes, self.end)?;
        self.end += bytes.len() as u64;
        Ok(())
    }

    fn finish(&mut self, head: &[u8]) -> io::Result<()> {
        self.write_all_at(head, 0)
    }

    fn persist(&mut self, _: bool) -> io::Result<()> {
        self.mount.call("sync", Class::Commit, &self.name, |disk| {
            disk.inodes[self.inode].sync();
            Ok(())
        })
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        if self.is_locking {
            let mut state = self.mount.state.lock();
            state.places[self.mount.place].disk().inodes[self.inode].is_locked = false;
        }
    }
}
