//! An object on its way to a server.
//!
//! Its header is known only at the end, so its first part waits in a spool and is sent last. An
//! object of a single part takes one plain request. On WebDAV every object is a single part.

use std::{
    io::{self, ErrorKind},
    sync::{Arc, atomic::AtomicBool},
};

use object_store::path::Path as Key;

use super::{
    client::{Client, HttpRequest, HttpResponse, Payload, Spool, Timeout},
    multipart::Multipart,
    objects::ObjectIdentity,
};
use crate::storage::{
    backend::{Sink, Staging},
    parts::MAX_PARTS,
};

pub(super) struct Upload {
    client: Client,
    key: Key,
    /// The length of every part but the last. Some servers demand equal parts.
    part_len: u64,
    cancel: Option<Arc<AtomicBool>>,
    /// The first part, and after it the one that is being filled.
    spool: Arc<Spool>,
    /// The identity of what has been appended so far.
    identity: ObjectIdentity,
    /// `Some` once the first part has been sent.
    multipart: Option<Multipart>,
}

impl Upload {
    pub fn begin(client: &Client, key: Key, how: &Staging<'_>) -> io::Result<Self> {
        let simulated = client.server.network.wire.as_ref().and_then(|wire| wire.part_len());
        let part_len = simulated.unwrap_or(how.part_len);
        Ok(Self {
            client: client.clone(),
            key,
            part_len: if client.server.is_bucket { part_len } else { u64::MAX },
            cancel: how.cancel.clone(),
            spool: Arc::new(Spool::new()?),
            identity: ObjectIdentity::default(),
            multipart: None,
        })
    }

    fn send_part(&mut self, part: u64) -> io::Result<()> {
        let payload = self.payload(part);
        let multipart = match &mut self.multipart {
            Some(multipart) => multipart,
            none => none.insert(Multipart::begin(&self.client, &self.key)?),
        };
        multipart.send(part + 1, payload, Timeout::Long(self.cancel.as_deref()))
    }

    fn send_whole(&self) -> io::Result<()> {
        let request =
            HttpRequest::new("PUT", self.client.url(&self.key)).with_payload(self.payload(0));
        // One part on S3 is short, and may be a step of a commit. On WebDAV it has any length.
        let cancel = if self.client.server.is_bucket { None } else { self.cancel.as_deref() };
        self.client.send(&request, Timeout::Long(cancel), HttpResponse::done)
    }

    fn payload(&self, part: u64) -> Payload {
        let start = self.place_of(part);
        let len = self.part_len.min(self.identity.len - part * self.part_len);
        Payload::Spooled(self.spool.clone(), start..start + len)
    }

    fn place_of(&self, part: u64) -> u64 {
        if part == 0 { 0 } else { self.part_len }
    }
}

impl Sink for Upload {
    fn append(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        let part_len = self.part_len;
        while !bytes.is_empty() {
            let part = self.identity.len / part_len;
            if part == MAX_PARTS {
                return Err(io::Error::other(format!(
                    "S3 takes only {MAX_PARTS} parts of {part_len} bytes; for content of unknown \
                     length, more memory gives larger parts"
                )));
            }
            let filled = self.identity.len % part_len;
            let room = (part_len - filled).min(bytes.len() as u64);
            let (piece, rest) = bytes.split_at(room as usize);
            self.spool.write(piece, self.place_of(part) + filled)?;
            self.identity.len += room;
            bytes = rest;
            if part > 0 && self.identity.len.is_multiple_of(part_len) {
                self.send_part(part)?;
            }
        }
        Ok(())
    }

    fn finish(&mut self, head: &[u8]) -> io::Result<()> {
        self.identity.head = head.into();
        self.spool.write(head, 0)?;
        if self.identity.len <= self.part_len {
            return Ok(());
        }
        if !self.identity.len.is_multiple_of(self.part_len) {
            self.send_part(self.identity.len / self.part_len)?;
        }
        self.send_part(0)
    }

    /// Reads the object back, because old shards are about to be removed in its favour.
    fn persist(&mut self, replaces: bool) -> io::Result<()> {
        let claim = match &mut self.multipart {
            Some(multipart) => multipart.complete(),
            None => self.send_whole(),
        };
        let confirm = || self.client.confirm(&self.key, &self.identity);
        match claim {
            Ok(()) => confirm(),
            // If the first answer was lost, the upload that a second try names is gone.
            Err(error) if error.kind() == ErrorKind::NotFound && !replaces => {
                confirm().or(Err(error))
            }
            Err(error) => Err(error),
        }
    }
}
