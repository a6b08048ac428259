//! A request that can be sent any number of times.

use std::{io, ops::Range, sync::Arc};

use bytes::Bytes;
use http::request::Parts;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::spool::Spool;
use crate::storage::backend::WRITE_LEN;

/// All but the characters that mean the same to every server.
const UNUSUAL: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const UNUSUAL_IN_PATH: &AsciiSet = &UNUSUAL.remove(b'/');

pub fn escape_path(path: &str) -> String {
    utf8_percent_encode(path, UNUSUAL_IN_PATH).to_string()
}

/// For the value of a parameter.
pub fn escape_value(value: &str) -> String {
    utf8_percent_encode(value, UNUSUAL).to_string()
}

pub struct HttpRequest {
    method: String,
    url: String,
    headers: Vec<(String, String)>,
    pub(super) payload: Payload,
}

impl HttpRequest {
    pub fn new(method: &str, url: impl Into<String>) -> Self {
        let payload = Payload::InMemory(Bytes::new());
        Self { method: method.to_owned(), url: url.into(), headers: Vec::new(), payload }
    }

    pub fn with_header(mut self, name: &str, value: impl Into<String>) -> Self {
        self.headers.push((name.to_owned(), value.into()));
        self
    }

    pub fn with_payload(self, payload: Payload) -> Self {
        Self { payload, ..self }
    }

    pub(super) fn head(&self) -> io::Result<Parts> {
        let mut builder = http::Request::builder().method(&*self.method).uri(&self.url);
        for (name, value) in &self.headers {
            builder = builder.header(name, value);
        }
        if self.payload.len() > 0 || matches!(&*self.method, "PUT" | "POST") {
            builder = builder.header("Content-Length", self.payload.len());
        }
        Ok(builder.body(()).map_err(io::Error::other)?.into_parts().0)
    }
}

/// The body of a request.
#[derive(Clone)]
pub enum Payload {
    InMemory(Bytes),
    Spooled(Arc<Spool>, Range<u64>),
}

impl Payload {
    pub fn len(&self) -> u64 {
        match self {
            Self::InMemory(bytes) => bytes.len() as u64,
            Self::Spooled(_, range) => range.end - range.start,
        }
    }

    /// Where each of its pieces starts.
    pub fn offsets(&self) -> impl Iterator<Item = u64> + use<> {
        (0..self.len()).step_by(WRITE_LEN)
    }

    pub fn piece(&self, offset: u64) -> io::Result<Bytes> {
        let len = (self.len() - offset).min(WRITE_LEN as u64) as usize;
        match self {
            Self::InMemory(bytes) => Ok(bytes.slice(offset as usize..offset as usize + len)),
            Self::Spooled(spool, range) => spool.read(range.start + offset, len).map(Bytes::from),
        }
    }
}
