//! Carries one request over a socket, or over a simulator's [`Wire`].

use std::{
    error::Error,
    io::{self, ErrorKind},
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use futures_util::{StreamExt, stream};
use http::request::Parts;

use super::{request::Payload, retry::transient, runtime::Shared, timeout::Timeout};
use crate::{format::printable, storage::network::Wire, sync::lock};

/// Its body is still to come.
type Response = http::Response<reqwest::Body>;

/// Waits for as long as the payload makes progress within each `limit`.
pub(super) fn over_socket(
    head: Parts,
    payload: &Payload,
    timeout: Timeout<'_>,
    limit: Duration,
) -> io::Result<Response> {
    let connections = Shared::get()?.connections(head.uri.scheme_str() == Some("https"));
    let connections = connections.as_ref().map_err(|error| io::Error::other(cause(error)))?;
    let is_write = !head.method.is_safe() && head.method != "PROPFIND";

    let last_progress = Arc::new(Mutex::new(Instant::now()));
    let mut request = connections.request(head.method, head.uri.to_string()).headers(head.headers);
    if payload.len() > 0 {
        request = request.body(streamed(payload.clone(), last_progress.clone()));
    }
    let request = request.build().map_err(broken)?;
    let url = request.url().clone();

    // Even to begin it needs the runtime, which is only entered for the wait.
    let sending = async { connections.execute(request).await };
    let Some(response) = timeout.wait(sending, || *lock(&last_progress) + limit)? else {
        return Err(io::Error::new(ErrorKind::TimedOut, format!("no answer within {limit:?}")));
    };
    let response = response.map_err(broken)?;
    // It may have ended as a `GET` of a login page, whose success means nothing.
    if is_write && *response.url() != url {
        return Err(io::Error::other("the server redirects writes"));
    }
    Ok(response.into())
}

fn streamed(payload: Payload, last_progress: Arc<Mutex<Instant>>) -> reqwest::Body {
    reqwest::Body::wrap_stream(stream::iter(payload.offsets()).then(move |offset| {
        *lock(&last_progress) = Instant::now();
        let payload = payload.clone();
        async move { tokio::task::spawn_blocking(move || payload.piece(offset)).await? }
    }))
}

pub(super) fn over_wire(wire: &dyn Wire, head: Parts, payload: &Payload) -> io::Result<Response> {
    let mut body = Vec::new();
    for offset in payload.offsets() {
        body.extend_from_slice(&payload.piece(offset)?);
    }
    match wire.exchange(http::Request::from_parts(head, body)) {
        Ok(response) => Ok(response.map(reqwest::Body::from)),
        Err(error) if error.kind() == ErrorKind::TimedOut => Err(error),
        Err(error) => Err(transient(error.to_string())),
    }
}

/// The connection has failed.
pub(super) fn broken(error: reqwest::Error) -> io::Error {
    transient(cause(&error.without_url()))
}

/// The innermost cause, which says what happened without repeating the URL.
pub fn cause(mut error: &(dyn Error + 'static)) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    printable(error.to_string())
}
