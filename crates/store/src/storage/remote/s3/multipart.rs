//! An upload to S3, a part at a time.
//!
//! The first part is sent last, because it starts with the header. An object of a single part takes
//! one plain request instead.

use std::{
    io,
    sync::{Arc, atomic::AtomicBool},
};

use bytes::Bytes;
use object_store::{
    MultipartId, ObjectStoreExt, PutPayload,
    multipart::{MultipartStore, PartId},
    path::Path as Key,
};

use super::{S3, token};
use crate::storage::{
    parts::{MAX_PARTS, Parts},
    remote::{protocol::Transfer, spool::Spool},
};

pub(super) struct Multipart {
    s3: S3,
    key: Key,
    parts: Arc<Parts>,
    cancel: Option<Arc<AtomicBool>>,
    /// The first part, and after it the one that is being filled.
    spool: Spool,
    len: u64,
    /// From the first part that is sent until the upload is complete.
    id: Option<MultipartId>,
    sent: Vec<PartId>,
}

impl Multipart {
    pub fn new(
        s3: S3,
        key: Key,
        parts: Arc<Parts>,
        cancel: Option<Arc<AtomicBool>>,
    ) -> io::Result<Self> {
        Ok(Self {
            s3,
            key,
            parts,
            cancel,
            spool: Spool::new()?,
            len: 0,
            id: None,
            sent: Vec::new(),
        })
    }

    fn send(&mut self, part: u64) -> io::Result<()> {
        let S3 { store, requests, .. } = &self.s3;
        let id = match self.id.take() {
            Some(id) => id,
            None => token(requests.write(store.create_multipart(&self.key))?)?,
        };
        self.id = Some(id.clone());
        let put = |payload| {
            requests.upload(&self.cancel, store.put_part(&self.key, &id, part as usize, payload))
        };
        let sent = self.with_payload(part, put)?;
        self.sent.insert(if part == 0 { 0 } else { self.sent.len() }, sent);
        Ok(())
    }

    fn with_payload<T>(
        &self,
        part: u64,
        send: impl FnOnce(PutPayload) -> io::Result<T>,
    ) -> io::Result<T> {
        let len = self.parts.len.min(self.len - part * self.parts.len);
        self.parts.with_buffer(|buffer| {
            self.spool.read(buffer, self.place_of(part), len)?;
            let bytes = Bytes::from(std::mem::take(buffer));
            let result = send(bytes.clone().into());
            *buffer = bytes.try_into_mut().map(Vec::from).unwrap_or_default();
            result
        })
    }

    fn place_of(&self, part: u64) -> u64 {
        part.min(1) * self.parts.len
    }
}

impl Transfer for Multipart {
    fn append(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        let part_len = self.parts.len;
        while !bytes.is_empty() {
            let (part, filled) = (self.len / part_len, self.len % part_len);
            if part == MAX_PARTS {
                return Err(io::Error::other(format!(
                    "S3 takes only {MAX_PARTS} parts of {part_len} bytes; for content of unknown \
                     length, more memory gives larger parts"
                )));
            }
            let piece;
            (piece, bytes) = bytes.split_at((part_len - filled).min(bytes.len() as u64) as usize);
            self.spool.write(piece, self.place_of(part) + filled)?;
            self.len += piece.len() as u64;
            if part > 0 && self.len.is_multiple_of(part_len) {
                self.send(part)?;
            }
        }
        Ok(())
    }

    fn finish(&mut self, head: &[u8]) -> io::Result<()> {
        self.spool.write(head, 0)?;
        if self.len <= self.parts.len {
            return Ok(());
        }
        if !self.len.is_multiple_of(self.parts.len) {
            self.send(self.len / self.parts.len)?;
        }
        self.send(0)
    }

    fn land(&mut self) -> io::Result<()> {
        let S3 { store, requests, .. } = &self.s3;
        match &self.id {
            Some(id) => {
                requests.write(store.complete_multipart(&self.key, id, self.sent.clone()))?
            }
            None => {
                self.with_payload(0, |payload| requests.write(store.put(&self.key, payload)))?
            }
        };
        self.id = None;
        Ok(())
    }
}

impl Drop for Multipart {
    /// The parts of an open upload are invisible, but they are paid for.
    fn drop(&mut self) {
        if let Some(id) = &self.id {
            let _ = self.s3.requests.read(self.s3.store.abort_multipart(&self.key, id));
        }
    }
}
