//! An object that appears under its name whole or not at all.

use std::{
    io::{self, ErrorKind},
    path::Path,
    sync::Arc,
};

use object_store::path::Path as Key;

use super::{
    objects::Mark,
    protocol::{Protocol, Transfer, key},
};
use crate::{
    format::{Stage, hidden_name},
    storage::{
        backend::{Sink, Staging},
        parts::Parts,
    },
};

pub(super) struct Upload {
    protocol: Arc<dyn Protocol>,
    transfer: Box<dyn Transfer>,
    parts: Arc<Parts>,
    mark: Mark,
    target: Key,
    /// Where it lands first, unless that is `target`.
    hidden: Option<Key>,
    /// Whether `hidden` may exist and is not wanted.
    is_litter: bool,
    /// Whether the server has said that it has the object.
    is_landed: bool,
    stage: Stage,
}

impl Upload {
    pub fn begin(
        protocol: Arc<dyn Protocol>,
        target: &Path,
        staging: &Staging<'_>,
    ) -> io::Result<Self> {
        // Some WebDAV servers write in place, so that a broken upload would spoil the target.
        let hidden = if staging.needs_hidden_name || !protocol.is_bucket() {
            Some(key(&target.with_file_name(hidden_name(&staging.prefix, staging.stage)?))?)
        } else {
            None
        };
        let (parts, target) = (staging.parts.clone(), key(target)?);
        let transfer = protocol.upload(hidden.as_ref().unwrap_or(&target).clone(), staging)?;
        Ok(Self {
            protocol,
            transfer,
            parts,
            mark: Mark::default(),
            target,
            hidden,
            is_litter: false,
            is_landed: false,
            stage: staging.stage,
        })
    }

    /// Old shards are about to be given up for this one, so a server's word is not enough.
    fn land(&mut self, replaces: bool) -> io::Result<()> {
        let landed = self.transfer.land();
        self.is_landed = landed.is_ok();
        let confirm =
            || self.protocol.confirm(self.hidden.as_ref().unwrap_or(&self.target), &self.mark);
        match landed {
            // If the first answer was lost, the upload that a second try names is gone.
            Err(error) if error.kind() == ErrorKind::NotFound && !replaces => {
                confirm().or(Err(error))
            }
            landed => landed.and_then(|()| confirm()),
        }
    }
}

impl Sink for Upload {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.mark.len += bytes.len() as u64;
        self.transfer.append(bytes)
    }

    fn finish(&mut self, head: &[u8]) -> io::Result<()> {
        self.mark.head = head.into();
        self.transfer.finish(head)?;
        self.is_litter = self.hidden.is_some();
        if self.is_litter { self.land(false) } else { Ok(()) }
    }

    fn publish(mut self: Box<Self>, replace: bool) -> io::Result<()> {
        if let Some(hidden) = &self.hidden {
            self.protocol.rename(hidden, &self.target, &self.mark, replace, Some(&self.parts))?;
            self.keep();
            return Ok(());
        }
        // Not all servers have conditional writes, so a name is checked just before it is taken.
        if !replace && self.protocol.exists(&self.target)? {
            return Err(ErrorKind::AlreadyExists.into());
        }
        self.land(replace).inspect_err(|_| {
            // An encode takes back what it can recognise. What cannot be read is known only here.
            if self.is_landed
                && self.stage == Stage::Pending
                && self.protocol.mark(&self.target).is_err()
            {
                let _ = self.protocol.remove(&self.target);
            }
        })
    }

    fn hidden_name(&self) -> Option<&Path> {
        self.hidden.as_ref()?.filename().map(Path::new)
    }

    fn keep(&mut self) {
        self.is_litter = false;
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        if let Some(hidden) = self.hidden.as_ref().filter(|_| self.is_litter) {
            // If this fails too, the next run clears it.
            let _ = self.protocol.remove(hidden);
        }
    }
}
