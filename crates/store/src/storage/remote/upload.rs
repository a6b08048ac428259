//! An object that appears under its name whole or not at all.

use std::{
    io::{self, ErrorKind},
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{Server, key};
use crate::{
    format::hidden_name,
    storage::{
        backend::{Sink, Staging, Storage},
        parts::Parts,
    },
};

/// The bytes of an object on their way to the server.
pub(super) trait Transfer: Send + Sync {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Overwrites the first bytes with `head`, and sends what can be sent out of sight.
    fn finish(&mut self, head: &[u8]) -> io::Result<()>;

    /// Makes the object exist.
    fn land(&mut self) -> io::Result<()>;
}

pub(super) struct Upload {
    server: Server,
    transfer: Box<dyn Transfer>,
    parts: Arc<Parts>,
    len: u64,
    target: PathBuf,
    /// Where it lands first, unless that is `target`.
    hidden: Option<PathBuf>,
    /// Whether `hidden` may exist and is not wanted.
    is_litter: bool,
}

impl Upload {
    pub fn begin(server: Server, target: &Path, staging: &Staging<'_>) -> io::Result<Self> {
        // Some WebDAV servers write in place, so that a broken upload would spoil the target.
        let hidden = if staging.needs_hidden_name || !server.uploads_in_parts() {
            Some(target.with_file_name(hidden_name(&staging.prefix, staging.stage)?))
        } else {
            None
        };
        let transfer =
            server.protocol.upload(key(hidden.as_deref().unwrap_or(target))?, staging)?;
        let (parts, target) = (staging.parts.clone(), target.to_owned());
        Ok(Self { server, transfer, parts, len: 0, target, hidden, is_litter: false })
    }

    /// Old shards are about to be given up for this one, so a server's word is not enough.
    fn confirm(&self, path: &Path) -> io::Result<()> {
        match self.server.stat(path)?.map_or(0, |stat| stat.len) {
            len if len == self.len => Ok(()),
            len => Err(io::Error::other(format!("the server kept {len} of {} bytes", self.len))),
        }
    }
}

impl Sink for Upload {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.len += bytes.len() as u64;
        self.transfer.append(bytes)
    }

    fn finish(&mut self, head: &[u8]) -> io::Result<()> {
        self.transfer.finish(head)?;
        let Some(hidden) = &self.hidden else { return Ok(()) };
        self.is_litter = true;
        self.transfer.land()?;
        self.confirm(hidden)
    }

    fn publish(mut self: Box<Self>, replace: bool) -> io::Result<()> {
        if let Some(hidden) = &self.hidden {
            self.server.protocol.rename(
                &key(hidden)?,
                &key(&self.target)?,
                replace,
                Some(&self.parts),
            )?;
            self.keep();
            return Ok(());
        }
        // Not all servers have conditional writes, so a name is checked just before it is taken.
        match (!replace).then(|| self.server.stat(&self.target)) {
            Some(Ok(_)) => Err(ErrorKind::AlreadyExists.into()),
            Some(Err(error)) if error.kind() != ErrorKind::NotFound => Err(error),
            _ => self.transfer.land(),
        }
    }

    fn hidden_name(&self) -> Option<&Path> {
        self.hidden.as_deref()?.file_name().map(Path::new)
    }

    fn keep(&mut self) {
        self.is_litter = false;
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        if let Some(hidden) = self.hidden.as_ref().filter(|_| self.is_litter) {
            // If this fails too, the next run clears it.
            let _ = self.server.remove(hidden);
        }
    }
}
