//! Reads ranges of an object.

use std::{
    io::{self, ErrorKind, Read},
    ops::Range,
    time::{Duration, Instant},
};

use bytes::Bytes;
use futures_util::{TryStreamExt, stream::BoxStream};
use object_store::{GetOptions, ObjectStore, path::Path as Key};

use super::{Server, runtime::Requests};
use crate::storage::backend::Source;

/// So many bytes must come within each timeout. A server that only trickles counts as down.
const PACE: usize = 256 << 10;

pub(super) struct Download {
    pub server: Server,
    pub key: Key,
}

impl Source for Download {
    fn read(&self, ranges: Vec<Range<u64>>) -> io::Result<Box<dyn Read + '_>> {
        Ok(Box::new(InTurn { download: self, ranges: ranges.into_iter(), body: None }))
    }
}

/// A request for each range.
struct InTurn<'a> {
    download: &'a Download,
    ranges: std::vec::IntoIter<Range<u64>>,
    body: Option<Body<'a>>,
}

impl Read for InTurn<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Download { server: Server { protocol, requests, .. }, key } = self.download;
        if self.body.as_ref().is_none_or(|body| body.owed == 0) {
            let request = |bytes| Body::request(protocol.store(), key, bytes, requests);
            self.body = self.ranges.next().map(request).transpose()?;
        }
        self.body.as_mut().map_or(Ok(0), |body| body.read(buffer))
    }
}

/// Gives all the bytes that were asked for, or an error.
pub(super) struct Body<'a> {
    requests: &'a Requests,
    chunks: BoxStream<'static, object_store::Result<Bytes>>,
    chunk: Bytes,
    /// The bytes that are still to be given.
    owed: u64,
    /// The time spent waiting, and the bytes that came, since the pace was last met.
    lap: (Duration, usize),
}

impl<'a> Body<'a> {
    /// One request for one range. `get_ranges` would merge ranges that are up to 1 MiB apart, and
    /// so fetch whole shards. `object_store` checks that the answer is for this range.
    pub fn request(
        store: &dyn ObjectStore,
        key: &Key,
        bytes: Range<u64>,
        requests: &'a Requests,
    ) -> io::Result<Self> {
        let (owed, options) = (bytes.end - bytes.start, GetOptions::new().with_range(Some(bytes)));
        let chunks = requests.read(store.get_opts(key, options))?.into_stream();
        Ok(Self { requests, chunks, chunk: Bytes::new(), owed, lap: Default::default() })
    }

    fn next_chunk(&mut self) -> io::Result<Bytes> {
        let (timeout, start) = (self.requests.network.timeout, Instant::now());
        let next = self.requests.within(timeout.saturating_sub(self.lap.0), self.chunks.try_next());
        let Some(next) = next else {
            let cause = format!("too slow: {} bytes came in {timeout:?}", self.lap.1);
            return Err(io::Error::new(ErrorKind::TimedOut, cause));
        };
        // Not an `UnexpectedEof`, which would mean that the object itself is short.
        let short = || io::Error::other(format!("the answer ended {} bytes early", self.owed));
        let chunk = next?.ok_or_else(short)?;
        self.lap = match self.lap.1 + chunk.len() {
            len if len < PACE => (self.lap.0 + start.elapsed(), len),
            _ => Default::default(),
        };
        Ok(chunk)
    }
}

impl Read for Body<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.chunk.is_empty() && self.owed > 0 {
            self.chunk = self.next_chunk()?;
        }
        let len = self.owed.min(buffer.len().min(self.chunk.len()) as u64) as usize;
        buffer[..len].copy_from_slice(&self.chunk.split_to(len));
        self.owed -= len as u64;
        Ok(len)
    }
}
