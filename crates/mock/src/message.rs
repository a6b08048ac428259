//! Requests and responses, in a form that is easy to match on.

use std::{collections::BTreeMap, ops::Range};

use bytes::Bytes;
use percent_encoding::percent_decode_str;

/// What a client has sent.
#[derive(Clone, Debug)]
pub struct Request {
    /// Such as `GET`.
    pub method: String,
    /// Without its percent escapes.
    pub path: String,
    /// Likewise.
    pub query: BTreeMap<String, String>,
    /// By lower-case name.
    pub headers: BTreeMap<String, String>,
    /// All of it.
    pub body: Bytes,
}

impl Request {
    /// A request with no headers and no body, from the first two words of its first line.
    pub fn new(method: &str, target: &str) -> Self {
        let (path, parameters) = target.split_once('?').unwrap_or((target, ""));
        let mut query = BTreeMap::new();
        for parameter in parameters.split_terminator('&') {
            let (name, value) = parameter.split_once('=').unwrap_or((parameter, ""));
            query.insert(decode(name), decode(&value.replace('+', " ")));
        }
        Self {
            method: method.to_owned(),
            path: decode(path),
            query,
            headers: BTreeMap::new(),
            body: Bytes::new(),
        }
    }

    /// The value of a header, which is empty if there is none.
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", String::as_str)
    }

    /// Whether it is signed as S3 wants.
    pub fn is_s3(&self) -> bool {
        self.header("authorization").starts_with("AWS4-")
    }

    /// Whether it would change a file or an upload.
    pub fn is_write(&self) -> bool {
        matches!(&*self.method, "PUT" | "POST" | "MOVE" | "DELETE")
    }

    /// If it asks for exactly one.
    pub fn range(&self) -> Option<Range<usize>> {
        parse_range(self.header("range").strip_prefix("bytes=")?)
    }

    /// If it asks for several.
    pub fn ranges(&self) -> Option<Vec<Range<usize>>> {
        let list = self.header("range").strip_prefix("bytes=")?;
        if !list.contains(',') {
            return None;
        }
        list.split(',').map(parse_range).collect()
    }

    /// Whether it asks for one range of a shard, other than a description.
    pub fn is_for_blocks(&self) -> bool {
        const DESCRIPTION_LEN: usize = 88;
        self.range().is_some_and(|range| range.len() != DESCRIPTION_LEN)
    }
}

impl From<http::Request<Vec<u8>>> for Request {
    fn from(request: http::Request<Vec<u8>>) -> Self {
        let (head, body) = request.into_parts();
        let target = head.uri.path_and_query().expect("a request has a path");
        let host = head.uri.authority().expect("a request has a host");

        let mut request =
            Self { body: body.into(), ..Self::new(head.method.as_str(), target.as_str()) };
        request.headers.insert("host".to_owned(), host.to_string());
        for (name, value) in &head.headers {
            let value = String::from_utf8_lossy(value.as_bytes());
            request.headers.insert(name.to_string(), value.into());
        }
        request
    }
}

/// What a server sends back.
#[derive(Clone, Debug)]
pub struct Response {
    /// Such as 200.
    pub status: u16,
    /// By lower-case name. They always include `content-length`.
    pub headers: BTreeMap<String, String>,
    /// It is shorter than `content-length` says if it breaks off, or answers a `HEAD`.
    pub body: Bytes,
}

impl Response {
    /// With no header but its length.
    pub fn new(status: u16, body: impl Into<Bytes>) -> Self {
        let body = body.into();
        let len = body.len();
        Self { status, headers: BTreeMap::new(), body }.with("content-length", len)
    }

    /// An error as S3 words it, with a `code` such as `SlowDown`.
    pub fn error(status: u16, code: &str) -> Self {
        Self::new(status, format!("<Error><Code>{code}</Code></Error>"))
    }

    /// Sets a header.
    #[must_use]
    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.headers.insert(name.to_ascii_lowercase(), value.to_string());
        self
    }

    /// The connection breaks in the middle of the body.
    #[must_use]
    pub fn cut_short(mut self) -> Self {
        self.body.truncate(self.body.len() / 2);
        self
    }
}

impl From<Response> for http::Response<Vec<u8>> {
    fn from(response: Response) -> Self {
        let mut builder = http::Response::builder().status(response.status);
        for (name, value) in response.headers {
            builder = builder.header(name, value);
        }
        builder.body(response.body.into()).expect("the status and the headers are legal")
    }
}

pub(crate) fn decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into()
}

fn parse_range(text: &str) -> Option<Range<usize>> {
    let (first, last) = text.split_once('-')?;
    Some(first.parse().ok()?..last.parse::<usize>().ok()? + 1)
}
