//! The requests that go to a WebDAV server directly.

use std::{
    io::{self, ErrorKind},
    sync::{Arc, atomic::AtomicBool},
};

use bytes::Bytes;
use futures_util::{FutureExt, Stream, TryFutureExt, stream};
use http::{StatusCode, request::Parts};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use url::Url;

use crate::storage::remote::{
    runtime::{Requests, generic},
    transport::{Answer, Transport},
};

/// All but the characters that mean the same to every server.
pub(super) const UNUSUAL: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b'/');

#[derive(Clone)]
pub(super) struct Client {
    pub origin: Url,
    pub transport: Transport,
    pub requests: Requests,
}

impl Client {
    pub fn url(&self, path: &str) -> String {
        format!("{}{}", self.origin, utf8_percent_encode(path, UNUSUAL))
    }

    pub fn request(&self, method: &str, path: &str, headers: &[(&str, &str)]) -> io::Result<Parts> {
        let request = http::Request::builder().method(method).uri(self.url(path));
        let request = headers.iter().fold(request, |it, &(name, value)| it.header(name, value));
        Ok(request.body(()).map_err(io::Error::other)?.into_parts().0)
    }

    /// Asks about a folder, whose URL ends in a slash (RFC 4918, section 5.2). Without one Apache
    /// redirects, and behind a proxy for TLS to the wrong scheme.
    pub fn find_properties(&self, folder: &str, depth: &str) -> io::Result<Answer> {
        const WANTED: &[u8] = br#"<?xml version="1.0" encoding="utf-8"?><propfind xmlns="DAV:"><prop><resourcetype/><getcontentlength/><getlastmodified/><getetag/></prop></propfind>"#;
        let path = if folder.is_empty() { String::new() } else { format!("{folder}/") };
        let request = self.request(
            "PROPFIND",
            &path,
            &[("Depth", depth), ("Content-Type", "application/xml")],
        )?;
        let body = || stream::iter([Ok(Bytes::from_static(WANTED))]);
        self.requests.read(self.transport.send(request, WANTED.len() as u64, body).map_err(generic))
    }

    /// Sends a write that has no body, and returns the status.
    pub fn command(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
    ) -> io::Result<StatusCode> {
        self.write(self.request(method, path, headers)?, 0, stream::empty, &None)
    }

    pub fn write<S: Stream<Item = io::Result<Bytes>> + Send + 'static>(
        &self,
        request: Parts,
        len: u64,
        body: impl Fn() -> S,
        cancel: &Option<Arc<AtomicBool>>,
    ) -> io::Result<StatusCode> {
        let exchange = async {
            let (head, body) = self.transport.send(request, len, body).await?;
            self.transport.collect(body, head.status, false).await.map(|_| head.status)
        };
        self.requests.upload(cancel, exchange.map_err(generic))
    }

    /// It is sent again only if the source `is_still_there`. Some servers delete the target before they
    /// look for the source, so repeating a rename whose answer was lost would destroy the file.
    pub fn move_to(
        &self,
        from: &str,
        to: &str,
        replace: bool,
        is_still_there: impl Fn() -> io::Result<bool>,
    ) -> io::Result<()> {
        let (to, overwrite) = (self.url(to), if replace { "T" } else { "F" });
        let request =
            self.request("MOVE", from, &[("Destination", &to), ("Overwrite", overwrite)])?;
        let mut backoff = self.transport.backoff(&request.method);
        loop {
            let answer = self
                .requests
                .write(self.transport.exchange(request.clone(), 0, stream::empty()).map(Ok))?;
            let pause = backoff.pause(&answer).inspect(|&pause| std::thread::sleep(pause));
            if pause.is_none() || !is_still_there()? {
                return succeed(
                    answer.map_err(|error| io::Error::other(self.requests.cause(&error)))?.0.status,
                );
            }
        }
    }
}

pub(super) fn succeed(status: StatusCode) -> io::Result<()> {
    match status {
        StatusCode::OK | StatusCode::CREATED | StatusCode::NO_CONTENT => Ok(()),
        StatusCode::PRECONDITION_FAILED => Err(ErrorKind::AlreadyExists.into()),
        _ => Err(refusal(status)),
    }
}

pub(super) fn refusal(status: StatusCode) -> io::Error {
    let advice = if status == StatusCode::PAYLOAD_TOO_LARGE {
        "; raise its limit on the size of an upload"
    } else {
        ""
    };
    io::Error::other(format!("the server answered {status}{advice}"))
}
