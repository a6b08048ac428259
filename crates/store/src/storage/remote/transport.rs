//! HTTP, with the limits that keep a bad server from hanging or flooding us.

use std::{
    io,
    sync::{Arc, Mutex},
    time::Duration,
};

use bytes::Bytes;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use http::{HeaderValue, Method, StatusCode, header, request::Parts, response};
use http_body_util::BodyExt;
use object_store::client::{HttpError, HttpErrorKind};
use reqwest::Client;
use tokio::time::{Instant, timeout_at};

use super::{
    process::Shared,
    replies::{
        headers::{error_code, login_schemes},
        sieve::Sieve,
    },
    retry::Backoff,
};
use crate::{storage::network::Network, sync::lock};

/// The steps in which an upload shows progress.
const SLICE_LEN: usize = 64 << 10;

/// For an answer that is held in memory.
const MAX_ANSWER_LEN: usize = 32 << 20;

/// As much of an error as can hold its code.
const MAX_ERROR_LEN: usize = 4 << 10;

/// An answer whose body is still to come.
pub(super) type Answer = (response::Parts, reqwest::Body);

#[derive(Clone, Debug)]
pub(super) struct Transport {
    timeout: Duration,
    /// How long a request may make no progress. Reads give up sooner by themselves.
    patience: Duration,
    /// Marked as sensitive, so that `Debug` does not show it.
    authorization: Option<HeaderValue>,
}

impl Transport {
    pub fn new(network: &Network, authorization: Option<HeaderValue>) -> Self {
        Self { timeout: network.timeout, patience: 4 * network.timeout, authorization }
    }

    /// Sends a request whose `body` has `len` bytes, and again after a passing fault. Its errors are
    /// final, and include the statuses that `object_store` would retry.
    pub async fn send<S: Stream<Item = io::Result<Bytes>> + Send + 'static>(
        &self,
        request: Parts,
        len: u64,
        body: impl Fn() -> S,
    ) -> Result<Answer, HttpError> {
        let mut backoff = self.backoff(&request.method);
        let (head, body) = loop {
            let answer = self.exchange(request.clone(), len, body()).await;
            match backoff.pause(&answer) {
                Some(pause) => {
                    drop(answer);
                    tokio::time::sleep(pause).await;
                }
                None => {
                    break answer.map_err(|error| HttpError::new(HttpErrorKind::Unknown, error))?;
                }
            }
        };
        if let Some(cause) = self.unmet_login(&head) {
            return Err(fatal(cause));
        }
        if head.status.is_server_error() || matches!(head.status.as_u16(), 408 | 429) {
            let code =
                error_code(&self.collect(body, head.status, false).await.unwrap_or_default());
            return Err(fatal(format!("the server answered {}: {code}", head.status)));
        }
        Ok((head, body))
    }

    pub fn backoff(&self, method: &Method) -> Backoff {
        let is_write = is_write(method);
        Backoff::new(is_write, if is_write { self.patience } else { self.timeout })
    }

    /// Why a WebDAV server asks for a login, if that is not just a wrong password.
    fn unmet_login(&self, head: &response::Parts) -> Option<String> {
        let offers = head.headers.get_all(header::WWW_AUTHENTICATE).into_iter();
        let schemes: Vec<_> =
            offers.filter_map(|it| it.to_str().ok()).flat_map(login_schemes).collect();
        let first = schemes.first().filter(|_| head.status == StatusCode::UNAUTHORIZED)?;
        if !schemes.iter().any(|it| it.eq_ignore_ascii_case("basic")) {
            return Some(format!("the server wants a {first} login, and smalld has only Basic"));
        }
        self.authorization
            .is_none()
            .then(|| "the server wants a login; end the URL in ?credentials=NAME".into())
    }

    /// Waits for the head of the answer, for as long as the body is making progress.
    pub async fn exchange(
        &self,
        head: Parts,
        len: u64,
        body: impl Stream<Item = io::Result<Bytes>> + Send + 'static,
    ) -> Result<Answer, HttpError> {
        let Parts { method, uri, mut headers, .. } = head;
        let (client, is_write) = (client(uri.scheme_str() == Some("https"))?, is_write(&method));
        headers.extend(self.authorization.clone().map(|it| (header::AUTHORIZATION, it)));
        if len > 0 || method == Method::PUT || method == Method::POST {
            headers.insert(header::CONTENT_LENGTH, len.into());
        }
        // Some servers cut a path at a bare `;`, and would then act on another file.
        let mut request =
            client.request(method, uri.to_string().replace(';', "%3B")).headers(headers);
        let progress = Arc::new(Mutex::new(Instant::now()));
        if len > 0 {
            let (progress, slices) = (progress.clone(), body.map_ok(slices).try_flatten());
            let slices = slices.inspect(move |_| *lock(&progress) = Instant::now());
            request = request.body(reqwest::Body::wrap_stream(slices));
        }

        let request = request.build().map_err(broken)?;
        let url = request.url().clone();
        let mut answer = std::pin::pin!(client.execute(request));
        let deadline = || *lock(&progress) + self.patience;
        let response = loop {
            match timeout_at(deadline(), &mut answer).await {
                Ok(answer) => break answer.map_err(broken)?,
                Err(_) if deadline() <= Instant::now() => return Err(self.stalled()),
                Err(_) => {}
            }
        };
        // It may have ended as a `GET` of a login page, whose success means nothing.
        if is_write && *response.url() != url {
            return Err(fatal("the server redirects writes".to_owned()));
        }
        Ok(http::Response::from(response).into_parts())
    }

    pub async fn collect(
        &self,
        body: reqwest::Body,
        status: StatusCode,
        is_listing: bool,
    ) -> Result<Vec<u8>, HttpError> {
        let (mut chunks, mut sieve) = (body.into_data_stream(), Sieve::default());
        // S3 sends blanks while it completes or copies a large object, which can take minutes.
        let end = Instant::now() + 20 * self.patience;
        let deadline = || end.min(Instant::now() + self.patience);
        while let Some(chunk) =
            timeout_at(deadline(), chunks.next()).await.map_err(|_| self.stalled())?
        {
            let chunk = chunk.map_err(broken)?;
            if is_listing {
                sieve.push(&chunk)
            } else {
                sieve.kept.extend(chunk)
            }
            if !status.is_success() && sieve.kept.len() > MAX_ERROR_LEN {
                break;
            } else if sieve.kept.len() > MAX_ANSWER_LEN {
                return Err(fatal(format!("the answer is longer than {MAX_ANSWER_LEN} bytes")));
            }
        }
        Ok(sieve.kept)
    }

    fn stalled(&self) -> HttpError {
        fatal(format!("no progress within {:?}", self.patience))
    }
}

fn client(secure: bool) -> Result<&'static Client, HttpError> {
    let shared = Shared::get().map_err(|error| HttpError::new(HttpErrorKind::Unknown, error))?;
    shared.client(secure).as_ref().map_err(|error| HttpError::new(HttpErrorKind::Unknown, error))
}

fn is_write(method: &Method) -> bool {
    !method.is_safe() && method != "PROPFIND"
}

fn slices(mut bytes: Bytes) -> impl Stream<Item = io::Result<Bytes>> {
    let next = move || (!bytes.is_empty()).then(|| Ok(bytes.split_to(bytes.len().min(SLICE_LEN))));
    stream::iter(std::iter::from_fn(next))
}

/// An error of a kind that is retried.
pub(super) fn broken(error: reqwest::Error) -> HttpError {
    HttpError::new(HttpErrorKind::Request, error.without_url())
}

/// An error of a kind that is not.
pub(super) fn fatal(cause: String) -> HttpError {
    HttpError::new(HttpErrorKind::Unknown, io::Error::other(cause))
}
