//! An upload to WebDAV.

use std::{
    io,
    sync::{Arc, atomic::AtomicBool},
};

use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use object_store::path::Path as Key;

use super::client::{Client, succeed};
use crate::storage::{
    backend::WRITE_LEN,
    remote::{protocol::Transfer, spool::Spool},
};

/// WebDAV takes a file in one request, header first. So all of it waits in the spool.
pub(super) struct Put {
    client: Client,
    key: Key,
    spool: Arc<Spool>,
    len: u64,
    cancel: Option<Arc<AtomicBool>>,
}

impl Put {
    pub fn new(client: Client, key: Key, cancel: Option<Arc<AtomicBool>>) -> io::Result<Self> {
        Ok(Self { client, key, spool: Arc::new(Spool::new()?), len: 0, cancel })
    }

    fn body(&self) -> impl Stream<Item = io::Result<Bytes>> + Send + 'static {
        let (spool, len) = (self.spool.clone(), self.len);
        stream::iter((0..len).step_by(WRITE_LEN)).then(move |offset| {
            let (spool, mut piece) = (spool.clone(), Vec::new());
            let len = (len - offset).min(WRITE_LEN as u64);
            let read = move || spool.read(&mut piece, offset, len).map(|()| piece.into());
            async { tokio::task::spawn_blocking(read).await? }
        })
    }
}

impl Transfer for Put {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.spool.write(bytes, self.len).inspect(|()| self.len += bytes.len() as u64)
    }

    fn finish(&mut self, head: &[u8]) -> io::Result<()> {
        self.spool.write(head, 0)
    }

    fn land(&mut self) -> io::Result<()> {
        let request = self.client.request("PUT", self.key.as_ref(), &[])?;
        succeed(self.client.write(request, self.len, || self.body(), &self.cancel)?)
    }
}
