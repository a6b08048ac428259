//! The answer to a request for several ranges (RFC 9110, section 14.6).

use std::{
    io::{self, BufRead, Read},
    ops::Range,
};

use super::{headers::content_range, malformed};

/// For all that stands between the bytes of two parts.
const MAX_FRAME_LEN: u64 = 4096;

/// Reads from the end of one part's bytes to the start of the next one's, and returns their range.
/// `None` after the last.
pub fn next_part(body: &mut impl BufRead, boundary: &str) -> io::Result<Option<Range<u64>>> {
    let mut body = body.take(MAX_FRAME_LEN);
    let mut line = Vec::new();
    while line.trim_ascii().is_empty() {
        line.clear();
        if body.read_until(b'\n', &mut line)? == 0 {
            return Err(malformed("a boundary is missing"));
        }
    }
    match line.trim_ascii().strip_prefix(b"--").and_then(|it| it.strip_prefix(boundary.as_bytes()))
    {
        Some(b"") => {}
        Some(b"--") => return Ok(None),
        _ => return Err(malformed("a part does not end where it should")),
    }

    let mut head = Vec::new();
    while !(head.ends_with(b"\n\r\n") || head.ends_with(b"\n\n")) {
        if body.read_until(b'\n', &mut head)? == 0 {
            return Err(malformed("the headers of a part do not end"));
        }
    }
    let mut headers = [httparse::EMPTY_HEADER; 16];
    httparse::parse_headers(&head, &mut headers).map_err(malformed)?;
    let header = headers.iter().find(|it| it.name.eq_ignore_ascii_case("content-range"));
    let range = header.and_then(|it| content_range(str::from_utf8(it.value).ok()?));
    range.map(Some).ok_or_else(|| malformed("a part has no range"))
}
