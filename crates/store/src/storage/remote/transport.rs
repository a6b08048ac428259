//! HTTP for `object_store`, with the limits that keep a bad server from hanging or flooding us.

use std::{
    io,
    sync::{Arc, LazyLock, Mutex},
    time::Duration,
};

use bytes::Bytes;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use http::{HeaderValue, Method, StatusCode, header, request::Parts};
use http_body_util::BodyExt;
use object_store::{
    ClientOptions, RetryConfig,
    client::{
        HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse,
        HttpResponseBody, HttpService,
    },
};
use reqwest::{Client, redirect};
use tokio::time::{Instant, timeout, timeout_at};

use super::sieve::Sieve;
use crate::{storage::network::Network, sync::lock};

/// The steps in which an upload shows progress.
const SLICE_LEN: usize = 64 << 10;

/// For any answer but a shard's bytes. A WebDAV listing of this size has about 100,000 shards.
const MAX_ANSWER_LEN: usize = 32 << 20;

/// As much of an error as can hold its code.
const MAX_ERROR_LEN: usize = 4 << 10;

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
        let is_range = head.headers.contains_key(header::RANGE);
        // S3 can fail after it has sent a status of 200, and a proxy may answer with a page.
        let is_bucket_listing = head.uri.query().is_some_and(|it| it.contains("list-type="));
        let proof = match head.headers.contains_key("x-amz-copy-source") {
            true => "CopyObjectResult",
            false if is_bucket_listing => "ListBucketResult",
            false => "",
        };
        let is_listing = is_bucket_listing || head.method == "PROPFIND";

        let (mut head, body) = self.exchange(head, len, body).await?.into_parts();
        if is_range && head.status.is_success() {
            return Ok(HttpResponse::from_parts(head, HttpResponseBody::new(body.map_err(broken))));
        }
        // S3 sends blanks while it completes or copies a large object, which can take minutes.
        let body = timeout(20 * self.patience, self.collect(body, head.status, is_listing));
        let body = body.await.map_err(|_| self.stalled())??;
        if head.status.is_success() && !String::from_utf8_lossy(&body).contains(proof) {
            head.status = StatusCode::BAD_GATEWAY;
        }
        let body = if head.status.is_success() { body } else { error_code(&body).into() };
        Ok(HttpResponse::from_parts(head, body.into()))
    }

    /// Waits for the head of the answer, for as long as the body is making progress.
    async fn exchange(
        &self,
        head: Parts,
        len: u64,
        body: impl Stream<Item = io::Result<Bytes>> + Send + 'static,
    ) -> Result<http::Response<reqwest::Body>, HttpError> {
        let Parts { method, uri, mut headers, .. } = head;
        let (client, is_write) =
            (client(uri.scheme_str() == Some("https"))?, !method.is_safe() && method != "PROPFIND");
        headers.extend(self.authorization.clone().map(|it| (header::AUTHORIZATION, it)));
        if len > 0 || method == Method::PUT || method == Method::POST {
            headers.insert(header::CONTENT_LENGTH, len.into());
        }
        let mut request = client.request(method, uri.to_string()).headers(headers);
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
        Ok(response.into())
    }

    async fn collect(
        &self,
        body: reqwest::Body,
        status: StatusCode,
        is_listing: bool,
    ) -> Result<Vec<u8>, HttpError> {
        let (mut chunks, mut sieve) = (body.into_data_stream(), Sieve::default());
        while let Some(chunk) =
            timeout(self.patience, chunks.next()).await.map_err(|_| self.stalled())?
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
