//! Values in headers, and the code of an error.

use std::{
    ops::Range,
    time::{Duration, SystemTime},
};

/// The bytes that a `Content-Range` names.
pub fn content_range(value: &str) -> Option<Range<u64>> {
    let (unit, rest) = value.trim().split_once(' ')?;
    let (first, last) = rest.split_once('/')?.0.trim().split_once('-')?;
    let range = first.parse().ok()?..last.parse::<u64>().ok()?.checked_add(1)?;
    (unit.eq_ignore_ascii_case("bytes") && !range.is_empty()).then_some(range)
}

/// The boundary in a `Content-Type`, if that is `multipart/byteranges`.
pub fn boundary(value: &str) -> Option<&str> {
    let mut parts = value.split(';').map(str::trim);
    parts.next().filter(|kind| kind.eq_ignore_ascii_case("multipart/byteranges"))?;
    let mut parameters = parts.filter_map(|part| part.split_once('='));
    let (_, boundary) = parameters.find(|it| it.0.trim().eq_ignore_ascii_case("boundary"))?;
    Some(boundary.trim().trim_matches('"')).filter(|it| !it.is_empty())
}

/// The wait that a `Retry-After` asks for, in seconds or as a date.
pub fn retry_after(value: &str, now: SystemTime) -> Option<Duration> {
    let until =
        || Some(httpdate::parse_http_date(value).ok()?.duration_since(now).unwrap_or_default());
    value.trim().parse().ok().map(Duration::from_secs).or_else(until)
}

/// The kinds of login that a `WWW-Authenticate` offers.
pub fn login_schemes(value: &str) -> impl Iterator<Item = &str> {
    // Every other piece is a quoted string, which may hold anything.
    let items = value.split('"').step_by(2).flat_map(|unquoted| unquoted.split(','));
    let words = items.filter_map(|item| item.split_whitespace().next());
    words.filter(|word| word.len() <= 20 && word.bytes().all(|it| it.is_ascii_alphanumeric()))
}

/// The code in an S3 error. The rest of it is dropped, since it may quote the credentials.
pub fn error_code(body: &[u8]) -> String {
    let body = String::from_utf8_lossy(body);
    let code = body.split_once("<Code>").map_or("", |(_, rest)| rest);
    code.chars().take_while(char::is_ascii_alphabetic).take(50).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_in_their_legal_forms() {
        let ranges = ["bytes 5-9/10", "Bytes 5-9/*", "bytes 9-5/10", "bytes */10", "items 5-9/10"];
        assert_eq!(ranges.map(content_range), [Some(5..10), Some(5..10), None, None, None]);
        let kinds = [
            "multipart/byteranges; boundary=a",
            "Multipart/ByteRanges;x=y;Boundary=\"a\"",
            "text/plain; boundary=a",
        ];
        assert_eq!(kinds.map(boundary), [Some("a"), Some("a"), None]);
        let waits = ["3", "Thu, 01 Jan 1970 00:00:07 GMT", "-1"]
            .map(|it| retry_after(it, SystemTime::UNIX_EPOCH));
        assert_eq!(waits.map(|it| Some(it?.as_secs())), [Some(3), Some(7), None]);
        let offer = r#"Digest realm="a, Basic b", qop=auth, Negotiate"#;
        assert_eq!(Vec::from_iter(login_schemes(offer)), ["Digest", "Negotiate"]);
    }
}
