//! The body of an answer as a blocking reader, with a least pace.

use std::{
    io::{self, BufRead, ErrorKind, Read},
    time::{Duration, Instant},
};

use bytes::{Buf, Bytes};
use futures_util::{StreamExt, TryStreamExt, stream::BoxStream};
use http_body_util::BodyExt;

use super::runtime::{Requests, generic, until};
use crate::sync::Stop;

/// So many bytes must come within each timeout. A server that only trickles counts as down.
const PACE: usize = 256 << 10;

pub(super) struct Body<'a> {
    requests: &'a Requests,
    stop: &'a Stop,
    chunks: BoxStream<'static, object_store::Result<Bytes>>,
    chunk: Bytes,
    pub pace: usize,
    /// The time spent waiting, and the bytes that came, since the pace was last met.
    lap: (Duration, usize),
}

impl<'a> Body<'a> {
    pub fn new(
        chunks: BoxStream<'static, object_store::Result<Bytes>>,
        requests: &'a Requests,
        stop: &'a Stop,
    ) -> Self {
        Self { requests, stop, chunks, chunk: Bytes::new(), pace: PACE, lap: Default::default() }
    }

    /// For a request of our own.
    pub fn of(body: reqwest::Body, requests: &'a Requests, stop: &'a Stop) -> Self {
        Self::new(
            body.into_data_stream().map_err(|it| generic(it.without_url())).boxed(),
            requests,
            stop,
        )
    }

    /// A connection is used again only if its answer has been read to the end.
    pub fn finish(self) {
        let _ = io::copy(&mut self.take(4096), &mut io::sink());
    }
}

impl BufRead for Body<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.chunk.is_empty() {
            let (timeout, start) = (self.requests.network.timeout, Instant::now());
            let next = until(self.stop, self.chunks.try_next());
            let Some(next) = self.requests.within(timeout.saturating_sub(self.lap.0), next) else {
                let cause = format!("too slow: {} bytes came in {timeout:?}", self.lap.1);
                return Err(io::Error::new(ErrorKind::TimedOut, cause));
            };
            let Some(chunk) = next? else {
                self.chunks = futures_util::stream::empty().boxed();
                break;
            };
            self.lap = match self.lap.1 + chunk.len() {
                len if len < self.pace => (self.lap.0 + start.elapsed(), len),
                _ => Default::default(),
            };
            self.chunk = chunk;
        }
        Ok(&self.chunk)
    }

    fn consume(&mut self, len: usize) {
        self.chunk.advance(len);
    }
}

impl Read for Body<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(buffer).inspect(|&len| self.consume(len))
    }
}
