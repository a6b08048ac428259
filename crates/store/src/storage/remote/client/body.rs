//! The body of a response as a blocking reader, with a minimum transfer rate.

use std::{
    io::{self, BufRead, ErrorKind, Read},
    time::{Duration, Instant},
};

use bytes::{Buf, Bytes};
use http_body_util::BodyExt;

use super::{retry::transient, timeout::Timeout, transport::broken};

/// How fast a body must come. A server that only trickles counts as down.
#[derive(Clone, Copy)]
pub struct MinRate {
    /// The bytes that end a lap. Each lap must end within the timeout.
    lap_len: usize,
    max_laps: usize,
}

impl MinRate {
    const DATA: Self = Self { lap_len: 256 << 10, max_laps: usize::MAX };
    /// Some ten entries.
    pub const LISTING: Self = Self { lap_len: 4096, max_laps: usize::MAX };
    /// S3 sends a space now and then while it completes or copies a large object, for minutes.
    pub const KEEP_ALIVE: Self = Self { lap_len: 1, max_laps: 1000 };
}

/// Its readers all know where to stop, so they meet its end as a [`transient`] error.
pub struct Body<'a> {
    pub(super) min_rate: MinRate,
    rest: reqwest::Body,
    chunk: Bytes,
    timeout: Timeout<'a>,
    stall_limit: Duration,
    laps: usize,
    bytes_in_lap: usize,
    /// Only the time spent waiting, so that a slow reader is not held against the server.
    time_in_lap: Duration,
}

impl<'a> Body<'a> {
    pub(super) fn new(rest: reqwest::Body, stall_limit: Duration, timeout: Timeout<'a>) -> Self {
        Self {
            min_rate: MinRate::DATA,
            rest,
            chunk: Bytes::new(),
            timeout,
            stall_limit,
            laps: 0,
            bytes_in_lap: 0,
            time_in_lap: Duration::ZERO,
        }
    }

    /// What is left of a short body, or as much of it as comes. A connection is used again only if
    /// its answer has been read to the end.
    pub fn finish(self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let _ = self.take(16 << 10).read_to_end(&mut bytes);
        bytes
    }

    fn next_chunk(&mut self) -> io::Result<Bytes> {
        if self.laps > self.min_rate.max_laps {
            return Err(io::Error::other("the answer does not end"));
        }
        let start = Instant::now();
        let deadline = start + self.stall_limit.saturating_sub(self.time_in_lap);
        let Some(frame) = self.timeout.wait(self.rest.frame(), || deadline)? else {
            let cause =
                format!("too slow: {} bytes came in {:?}", self.bytes_in_lap, self.stall_limit);
            return Err(io::Error::new(ErrorKind::TimedOut, cause));
        };
        // Not an `UnexpectedEof`, which would mean that the object itself is short.
        let frame = frame.ok_or_else(|| transient("the answer ended early"))?.map_err(broken)?;
        let chunk = frame.into_data().unwrap_or_default();

        self.bytes_in_lap += chunk.len();
        self.time_in_lap += start.elapsed();
        if self.bytes_in_lap >= self.min_rate.lap_len {
            self.laps += 1;
            self.bytes_in_lap = 0;
            self.time_in_lap = Duration::ZERO;
        }
        Ok(chunk)
    }
}

impl BufRead for Body<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.chunk.is_empty() {
            self.chunk = self.next_chunk()?;
        }
        Ok(&self.chunk)
    }

    fn consume(&mut self, len: usize) {
        self.chunk.advance(len);
    }
}

impl Read for Body<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}
