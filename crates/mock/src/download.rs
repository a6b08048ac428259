//! `GET` and `HEAD`, with ranges (RFC 9110, section 14).

use std::ops::Range;

use bytes::Bytes;
use twox_hash::XxHash3_64;

use crate::{Quirk, Request, Response, Server};

/// When every file was last changed.
pub(crate) const HTTP_DATE: &str = "Thu, 01 Jan 2026 00:00:00 GMT";

/// Apache sends the whole file if it is asked for more.
const MOST_RANGES: usize = 200;

/// The answer to a request for several ranges.
#[derive(Clone, Copy, Debug, Default)]
pub enum ManyRanges {
    /// The whole file, as S3 sends.
    #[default]
    Everything,
    /// Each range as a part, in order.
    Parts,
    /// As parts if each is a single byte, which passes a probe, and else in reverse order.
    Fickle,
    /// As parts, from the last to the first.
    Reversed,
    /// One range that covers them all.
    Merged,
    /// The first range, as if there were no others.
    FirstAlone,
    /// Status 416.
    Refused,
}

impl Server {
    pub(crate) fn download(&self, request: &Request) -> Response {
        let mut response = match self.files.get(&request.path) {
            Some(file) => {
                let response = self.select(file, request).with("last-modified", HTTP_DATE);
                match self.quirk {
                    Some(Quirk::NoTags) => response,
                    _ => response.with("etag", tag(file)),
                }
            }
            None => Response::error(404, "NoSuchKey"),
        };
        if request.method == "HEAD" {
            response.body.clear();
        }
        response
    }

    fn select(&self, file: &Bytes, request: &Request) -> Response {
        if let Some(range) = request.range() {
            return self.one_range(file, range);
        }
        let everything = || Response::new(200, file.clone());
        let Some(mut ranges) = request.ranges() else { return everything() };
        if request.is_s3() || ranges.len() > MOST_RANGES {
            return everything();
        }
        let first = ranges[0].clone();
        match self.many_ranges {
            ManyRanges::Everything => everything(),
            ManyRanges::Refused => Response::error(416, "InvalidRange"),
            ManyRanges::FirstAlone => self.one_range(file, first),
            ManyRanges::Merged => self.one_range(file, first.start..ranges[ranges.len() - 1].end),
            ManyRanges::Parts => parts(file, ranges),
            ManyRanges::Fickle if first.len() == 1 => parts(file, ranges),
            ManyRanges::Fickle | ManyRanges::Reversed => {
                ranges.reverse();
                parts(file, ranges)
            }
        }
    }

    fn one_range(&self, file: &Bytes, range: Range<usize>) -> Response {
        let Some((bytes, content_range)) = satisfy(file, range) else {
            return Response::error(416, "InvalidRange");
        };
        let status = if self.quirk == Some(Quirk::RangeIsOk) { 200 } else { 206 };
        Response::new(status, bytes).with("content-range", content_range)
    }
}

fn parts(file: &Bytes, ranges: Vec<Range<usize>>) -> Response {
    let mut body = Vec::new();
    for (bytes, range) in ranges.into_iter().filter_map(|range| satisfy(file, range)) {
        let head = format!("\r\n--cut\r\nContent-Type: a/b\r\nContent-range: {range}\r\n\r\n");
        body.extend_from_slice(head.as_bytes());
        body.extend_from_slice(&bytes);
    }
    if body.is_empty() {
        return Response::error(416, "InvalidRange");
    }
    body.extend_from_slice(b"\r\n--cut--\r\n");
    Response::new(206, body).with("content-type", "multipart/byteranges; boundary=cut")
}

/// As much of `range` as the file has, and the `Content-Range` that says so.
fn satisfy(file: &Bytes, range: Range<usize>) -> Option<(Bytes, String)> {
    let end = range.end.min(file.len());
    if range.start >= end {
        return None;
    }
    Some((
        file.slice(range.start..end),
        format!("bytes {}-{}/{}", range.start, end - 1, file.len()),
    ))
}

/// The entity tag, with its quotes.
pub(crate) fn tag(bytes: &[u8]) -> String {
    format!("\"{:016x}\"", XxHash3_64::oneshot(bytes))
}
