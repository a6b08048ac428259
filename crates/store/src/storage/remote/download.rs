//! Reads ranges of an object: many to a request where the server can, and else one by one.

use std::{
    collections::VecDeque,
    io::{self, ErrorKind, Read},
    ops::Range,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
};

use object_store::path::Path as Key;

use super::{
    client::{Body, Client, HttpRequest, Retries, Timeout, is_busy},
    replies::{byteranges::next_part, headers, malformed},
};
use crate::{
    storage::backend::{RangeLimit, Source},
    sync::{is_set, lock},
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
        Self { limit: AtomicUsize::new(if may_work { 0 } else { 1 }), probing: Mutex::default() }
    }

    pub fn range_limit(&self) -> RangeLimit {
        match self.limit.load(Relaxed) {
            0 => RangeLimit::Assumed(MOST_RANGES),
            limit => RangeLimit::Known(limit),
        }
    }
}

pub(super) struct Download {
    pub client: Client,
    pub many: Arc<ManyRanges>,
    pub key: Key,
}

impl Source for Download {
    fn read<'a>(&'a self, ranges: &[Range<u64>], stop: &'a AtomicBool) -> Box<dyn Read + 'a> {
        let mut ranges = Ranges::new(&self.client, &self.key, ranges, Timeout::Short(Some(stop)));
        ranges.many = Some(&self.many);
        Box::new(ranges)
    }

    /// Asks for as many ranges as a request will ever have, as close together as blocks are. Only an
    /// answer with exactly those parts, in order, will do.
    fn probe(&self, len: u64, stop: &AtomicBool) {
        let _alone = lock(&self.many.probing);
        let RangeLimit::Assumed(most) = self.many.range_limit() else { return };
        let step = (len / most as u64).clamp(2, 4096);
        let starts = (0..len).step_by(step as usize).take(most);
        let ranges: Vec<_> = starts.map(|start| start..start + 1).collect();

        let timeout = Timeout::Short(Some(stop));
        let outcome = self.client.retries(timeout).run(|| {
            let mut parts = Parts::fetch(&self.client, &self.key, &ranges, timeout)?;
            for range in &ranges {
                parts.advance_to(range)?;
                parts.body.read_exact(&mut [0])?;
            }
            parts.body.finish();
            Ok(())
        });
        match outcome {
            Ok(()) => self.many.limit.store(most, Relaxed),
            Err(_) if is_set(stop) => {}
            Err(_) => self.many.limit.store(1, Relaxed),
        }
    }
}

/// The answer to a request for one range or several.
struct Parts<'a> {
    body: Body<'a>,
    /// What stands between the parts, if several were asked for.
    boundary: Option<String>,
    /// The parts that have not been begun.
    left: usize,
}

impl<'a> Parts<'a> {
    fn fetch(
        client: &Client,
        key: &Key,
        ranges: &[Range<u64>],
        timeout: Timeout<'a>,
    ) -> io::Result<Self> {
        let list: Vec<_> = ranges.iter().map(|it| format!("{}-{}", it.start, it.end - 1)).collect();
        let request = HttpRequest::new("GET", client.url(key))
            .with_header("Range", format!("bytes={}", list.join(",")));
        let response = client.send_once(&request, timeout)?.accepted()?;

        // The headers decide, since rclone sends the right bytes with a 200.
        let boundary =
            response.header("content-type").and_then(headers::boundary).map(String::from);
        let sent = response.header("content-range").and_then(headers::content_range);
        match (sent, ranges) {
            (Some(sent), [asked]) if sent == *asked => {
                Ok(Self { body: response.body, boundary: None, left: 1 })
            }
            (Some(sent), _) => {
                Err(malformed(format!("it has bytes {sent:?}, not {:?}", ranges[0])))
            }
            (None, _) if boundary.is_some() => {
                Ok(Self { body: response.body, boundary, left: ranges.len() })
            }
            (None, _) => {
                Err(io::Error::new(ErrorKind::NotSeekable, "the server ignores Range headers"))
            }
        }
    }

    /// Brings `body` to the first byte of the next part, which must be `range`.
    fn advance_to(&mut self, range: &Range<u64>) -> io::Result<()> {
        self.left -= 1;
        if let Some(boundary) = &self.boundary
            && next_part(&mut self.body, boundary)?.as_ref() != Some(range)
        {
            return Err(malformed("its parts are not those that were asked for"));
        }
        Ok(())
    }
}

/// Gives all the bytes that were asked for, or an error. After a transient fault it asks for the rest.
pub(super) struct Ranges<'a> {
    client: &'a Client,
    key: &'a Key,
    timeout: Timeout<'a>,
    /// Without it, each request is for one range.
    many: Option<&'a ManyRanges>,
    /// What has not been given out yet.
    ranges: VecDeque<Range<u64>>,
    parts: Option<Parts<'a>>,
    /// Whether `parts` stands at the bytes of the first of `ranges`.
    is_in_range: bool,
    /// The number of ranges in the latest request.
    asked: usize,
    /// For the first of `ranges`.
    retries: Retries<'a>,
}

impl<'a> Ranges<'a> {
    pub fn new(
        client: &'a Client,
        key: &'a Key,
        ranges: &[Range<u64>],
        timeout: Timeout<'a>,
    ) -> Self {
        Self {
            client,
            key,
            timeout,
            many: None,
            ranges: ranges.iter().filter(|range| !range.is_empty()).cloned().collect(),
            parts: None,
            is_in_range: false,
            asked: 0,
            retries: client.retries(timeout),
        }
    }

    fn fetch(&mut self) -> io::Result<Parts<'a>> {
        let limit = self.many.map_or(1, |many| many.limit.load(Relaxed));
        self.asked = limit.clamp(1, self.ranges.len());
        let ranges = &self.ranges.make_contiguous()[..self.asked];
        Parts::fetch(self.client, self.key, ranges, self.timeout)
    }

    /// Reads from the first of `ranges`. After an error the answer is gone.
    fn try_read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut parts = match self.parts.take() {
            Some(parts) => parts,
            None => self.fetch()?,
        };
        let range = &mut self.ranges[0];
        if !self.is_in_range {
            parts.advance_to(range)?;
        }
        let room = (range.end - range.start).min(buffer.len() as u64) as usize;
        let len = parts.body.read(&mut buffer[..room])?;
        range.start += len as u64;

        self.is_in_range = !range.is_empty();
        if !self.is_in_range {
            self.ranges.pop_front();
            self.retries = self.client.retries(self.timeout);
        }
        if self.is_in_range || parts.left > 0 {
            self.parts = Some(parts);
        } else {
            parts.body.finish();
        }
        Ok(len)
    }

    /// Prepares the next try, or gives `error` back.
    fn recover(&mut self, error: io::Error) -> io::Result<()> {
        self.is_in_range = false;
        let Err(error) = self.retries.pause_after(error) else { return Ok(()) };
        let Some(many) = self.many.take() else { return Err(error) };
        if self.asked == 1 || is_busy(&error) || error.kind() == ErrorKind::TimedOut {
            return Err(error);
        }
        // This read goes on with single ranges. Later ones do so only after an answer of the wrong
        // shape, which no transient fault explains.
        if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::NotSeekable) {
            many.limit.store(1, Relaxed);
        }
        Ok(())
    }
}

impl Read for Ranges<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.ranges.is_empty() {
            match self.try_read(buffer) {
                Ok(len) => return Ok(len),
                Err(error) => self.recover(error)?,
            }
        }
        Ok(0)
    }
}
