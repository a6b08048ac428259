//! Reads ranges of an object: many to a request where the server can, and else one by one.

use std::{
    collections::VecDeque,
    io::{self, Read},
    ops::Range,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use object_store::{GetOptions, path::Path as Key};

use super::{body::Body, protocol::Protocol, replies::byteranges::next_part};
use crate::{
    storage::backend::{Capacity, Source},
    sync::{Stop, lock},
};

/// Apache allows 200 ranges, and like nginx 8 KiB for the header that lists them.
const MOST_RANGES: usize = 100;

/// What is known of a server's answers to requests for many ranges.
pub(super) struct ManyRanges {
    /// The ranges that a request may have, or 0 if that is still open.
    limit: AtomicUsize,
    probing: Mutex<()>,
}

impl ManyRanges {
    pub fn new(may_work: bool) -> Self {
        Self { limit: usize::from(!may_work).into(), probing: Mutex::default() }
    }

    pub fn capacity(&self) -> Capacity {
        match self.limit.load(Relaxed) {
            0 => Capacity::Hoped(MOST_RANGES),
            limit => Capacity::Known(limit),
        }
    }
}

pub(super) struct Download {
    pub protocol: Arc<dyn Protocol>,
    pub many: Arc<ManyRanges>,
    pub key: Key,
}

impl Source for Download {
    fn read<'a>(
        &'a self,
        ranges: Vec<Range<u64>>,
        stop: &'a Stop,
    ) -> io::Result<Box<dyn Read + 'a>> {
        Ok(Box::new(Ranges::new(&*self.protocol, &self.many, &self.key, ranges, stop)))
    }

    /// Asks for as many ranges as a request will ever have, as close together as blocks are. Only an
    /// answer with exactly those parts, in order, will do.
    fn probe(&self, len: u64, stop: &Stop) {
        let _alone = lock(&self.many.probing);
        let step = (len / MOST_RANGES as u64).clamp(2, 4096);
        let starts = (0..len).step_by(step as usize).take(MOST_RANGES);
        let ranges: Vec<_> = starts.map(|start| start..start + 1).collect();
        let works = || {
            let (boundary, mut body) = self.protocol.get_ranges(&self.key, &ranges, stop)?;
            for range in &ranges {
                next_part(&mut body, &boundary).ok()?.filter(|part| part == range)?;
                body.read_exact(&mut [0]).ok()?;
            }
            next_part(&mut body, &boundary).ok()?.is_none().then(|| body.finish())
        };
        if let Capacity::Hoped(most) = self.many.capacity() {
            let limit = works().map(|()| most).or((!stop.is_set()).then_some(1));
            self.many.limit.store(limit.unwrap_or(0), Relaxed);
        }
    }
}

/// Gives all the bytes that were asked for, or an error.
pub(super) struct Ranges<'a> {
    protocol: &'a dyn Protocol,
    many: &'a ManyRanges,
    key: &'a Key,
    stop: &'a Stop,
    /// Those that have not been begun.
    ranges: VecDeque<Range<u64>>,
    /// What is left of the current one.
    owed: u64,
    body: Option<Body<'a>>,
    /// The boundary in `body`, and the parts that it should still have.
    parts: (String, usize),
}

impl<'a> Ranges<'a> {
    pub fn new(
        protocol: &'a dyn Protocol,
        many: &'a ManyRanges,
        key: &'a Key,
        ranges: Vec<Range<u64>>,
        stop: &'a Stop,
    ) -> Self {
        Self {
            protocol,
            many,
            key,
            stop,
            ranges: ranges.into(),
            owed: 0,
            body: None,
            parts: Default::default(),
        }
    }

    /// Brings `body` to the first byte of the next range.
    fn begin(&mut self) -> io::Result<()> {
        let Self { protocol, many, key, stop, .. } = *self;
        let count = self.ranges.len().min(many.limit.load(Relaxed));
        if self.parts.1 == 0 && count > 1 {
            let answer = protocol.get_ranges(key, &self.ranges.make_contiguous()[..count], stop);
            let (boundary, body) = answer.unzip();
            (self.body, self.parts) = (body, (boundary.unwrap_or_default(), count));
        }
        let Some(range) = self.ranges.pop_front() else { return Ok(()) };
        self.owed = range.end - range.start;
        if self.parts.1 > 0 {
            self.parts.1 -= 1;
            let part = self.body.as_mut().map(|body| next_part(body, &self.parts.0));
            if matches!(part, Some(Ok(Some(part))) if part == range) {
                return Ok(());
            }
            self.parts.1 = 0;
            if !stop.is_set() {
                many.limit.store(1, Relaxed);
            }
        }
        // `object_store` checks that the answer is for this range. Its call for several would merge
        // those that are up to 1 MiB apart, and so fetch whole shards.
        let (requests, options) = (protocol.requests(), GetOptions::new().with_range(Some(range)));
        let chunks =
            requests.read_until(stop, protocol.store().get_opts(key, options))?.into_stream();
        (self.body, self.parts.0) = (Some(Body::new(chunks, requests, stop)), String::new());
        Ok(())
    }
}

impl Read for Ranges<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.owed == 0 {
            self.begin()?;
        }
        let room = self.owed.min(buffer.len() as u64) as usize;
        let Some(body) = self.body.as_mut().filter(|_| room > 0) else { return Ok(0) };
        let len = body.read(&mut buffer[..room])?;
        if len == 0 {
            // Not an `UnexpectedEof`, which would mean that the object itself is short.
            return Err(io::Error::other(format!("the answer ended {} bytes early", self.owed)));
        }
        self.owed -= len as u64;
        if self.owed == 0 && self.parts.1 == 0 && !self.parts.0.is_empty() {
            self.body.take().into_iter().for_each(Body::finish);
        }
        Ok(len)
    }
}
