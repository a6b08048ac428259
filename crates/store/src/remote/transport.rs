//! HTTP for `object_store`, with the limits that keep a bad server from hanging or flooding us.

use std::{
    io,
    sync::{Arc, LazyLock, Mutex},
    time::Duration,
};

use bytes::Bytes;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use http::{HeaderValue, header, request::Parts};
use http_body_util::{BodyExt, Limited};
use object_store::{
    ClientOptions, RetryConfig,
    client::{
        HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse,
        HttpResponseBody, HttpService,
    },
};
use reqwest::{Client, redirect};
use tokio::time::{Instant, timeout, timeout_at};

use crate::{Network, crew::lock};

/// The steps in which an upload shows progress.
const SLICE_LEN: usize = 64 << 10;

/// For any answer but a shard's bytes. A WebDAV listing of this size has about 100,000 files.
const MAX_ANSWER_LEN: usize = 32 << 20;

/// A few quick retries ride out a dropped connection or a busy server. After them, other shards
/// are a better bet.
pub(super) fn retries() -> RetryConfig {
    RetryConfig { max_retries: 3, ..RetryConfig::default() }
}

#[derive(Clone, Debug)]
pub(super) struct Transport {
    /// How long a request may make no progress. Reads give up sooner by themselves.
    patience: Duration,
    /// Marked as sensitive, so that `Debug` does not show it.
    authorization: Option<HeaderValue>,
}

impl Transport {
    pub fn new(network: &Network, authorization: Option<HeaderValue>) -> Self {
        Self { patience: 4 * network.timeout, authorization }
    }

    /// Sends a request whose `body` has `len` bytes.
    pub async fn send(
        &self,
        head: Parts,
        len: u64,
        body: impl Stream<Item = io::Result<Bytes>> + Send + 'static,
    ) -> Result<HttpResponse, HttpError> {
        let client = client(head.uri.scheme_str() == Some("https"))?;
        let is_range = head.headers.contains_key(header::RANGE);
        let (mut headers, progress) = (head.headers, Arc::new(Mutex::new(Instant::now())));
        headers.extend(self.authorization.clone().map(|it| (header::AUTHORIZATION, it)));
        let mut request = client.request(head.method, head.uri.to_string());
        if len > 0 {
            let (progress, slices) = (progress.clone(), body.map_ok(slices).try_flatten());
            let slices = slices.inspect(move |_| *lock(&progress) = Instant::now());
            headers.insert(header::CONTENT_LENGTH, len.into());
            request = request.body(reqwest::Body::wrap_stream(slices));
        }

        let mut answer = std::pin::pin!(request.headers(headers).send());
        let deadline = || *lock(&progress) + self.patience;
        let response: http::Response<_> = loop {
            match timeout_at(deadline(), &mut answer).await {
                Ok(answer) => break answer.map_err(broken)?.into(),
                Err(_) if deadline() <= Instant::now() => return Err(self.stalled()),
                Err(_) => {}
            }
        };
        if is_range && response.status().is_success() {
            return Ok(response.map(|body| HttpResponseBody::new(body.map_err(broken))));
        }
        // S3 sends blanks while it completes or copies a large object, which can take minutes.
        let (head, body) = response.into_parts();
        let body = timeout(20 * self.patience, self.collect(body)).await;
        let body = body.map_err(|_| self.stalled())??;
        let body = if head.status.is_success() { body } else { error_code(&body).into() };
        Ok(HttpResponse::from_parts(head, body.into()))
    }

    async fn collect(&self, body: reqwest::Body) -> Result<Vec<u8>, HttpError> {
        let mut chunks = Limited::new(body.map_err(broken), MAX_ANSWER_LEN).into_data_stream();
        let mut bytes = Vec::new();
        while let Some(chunk) =
            timeout(self.patience, chunks.next()).await.map_err(|_| self.stalled())?
        {
            bytes.extend_from_slice(&chunk.map_err(|error| match error.downcast() {
                Ok(broken) => *broken,
                Err(_) => fatal(format!("the answer is longer than {MAX_ANSWER_LEN} bytes")),
            })?);
        }
        Ok(bytes)
    }

    fn stalled(&self) -> HttpError {
        fatal(format!("no progress within {:?}", self.patience))
    }
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let (head, body) = request.into_parts();
        let len = body.content_length() as u64;
        self.send(head, len, body.into_data_stream().map_err(io::Error::other)).await
    }
}

impl HttpConnector for Transport {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

/// All locations share their connections. Plain HTTP works on a system with no certificates.
fn client(secure: bool) -> Result<&'static Client, HttpError> {
    static PLAIN: LazyLock<reqwest::Result<Client>> =
        LazyLock::new(|| builder().tls_certs_only([]).build());
    static SECURE: LazyLock<reqwest::Result<Client>> = LazyLock::new(|| builder().build());
    let client = if secure { &*SECURE } else { &*PLAIN };
    client.as_ref().map_err(|error| HttpError::new(HttpErrorKind::Unknown, error))
}

fn builder() -> reqwest::ClientBuilder {
    // Credentials and shards go only where the user has said.
    let redirects = redirect::Policy::custom(|it| {
        let is_near = it.previous().iter().all(|from| from.origin() == it.url().origin());
        if is_near && it.previous().len() < 5 { it.follow() } else { it.stop() }
    });
    Client::builder().user_agent(concat!("smalld/", env!("CARGO_PKG_VERSION"))).redirect(redirects)
}

fn slices(mut bytes: Bytes) -> impl Stream<Item = io::Result<Bytes>> {
    let next = move || (!bytes.is_empty()).then(|| Ok(bytes.split_to(bytes.len().min(SLICE_LEN))));
    stream::iter(std::iter::from_fn(next))
}

/// The code in an S3 error. The rest of it is dropped, since it may quote the credentials.
fn error_code(body: &[u8]) -> String {
    let body = String::from_utf8_lossy(body);
    let code = body.split_once("<Code>").map_or("", |(_, rest)| rest);
    code.chars().take_while(char::is_ascii_alphabetic).take(50).collect()
}

/// An error of a kind that is retried.
fn broken(error: reqwest::Error) -> HttpError {
    HttpError::new(HttpErrorKind::Request, error.without_url())
}

/// An error of a kind that is not.
fn fatal(cause: String) -> HttpError {
    HttpError::new(HttpErrorKind::Unknown, io::Error::other(cause))
}
