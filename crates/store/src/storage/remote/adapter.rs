//! The transport as `object_store` uses it.

use std::io;

use base64::{Engine, prelude::BASE64_STANDARD};
use futures_util::TryStreamExt;
use http::{HeaderValue, Method, StatusCode, header, request::Parts};
use http_body_util::BodyExt;
use md5::{Digest, Md5};
use object_store::{
    ClientOptions, RetryConfig,
    client::{
        HttpClient, HttpConnector, HttpError, HttpRequest, HttpResponse, HttpResponseBody,
        HttpService,
    },
};

use super::{
    replies::headers::error_code,
    retry::QUICK_RETRIES,
    transport::{Answer, Transport, broken, fatal},
};

/// `object_store` resumes bodies that break off. Most other retries are the transport's.
pub(super) fn retries() -> RetryConfig {
    RetryConfig { max_retries: QUICK_RETRIES as usize, ..RetryConfig::default() }
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let (mut head, body) = request.into_parts();
        let stream = || body.clone().into_data_stream().map_err(io::Error::other);
        // A bucket with Object Lock refuses an upload without a checksum, and every S3 knows this one.
        if head.method == Method::PUT && body.content_length() > 0 {
            let add = async |sum: Md5, bytes| Ok(sum.chain_update(bytes));
            let sum =
                stream().try_fold(Md5::new(), add).await.map_err(|it| fatal(it.to_string()))?;
            let sum = HeaderValue::try_from(BASE64_STANDARD.encode(sum.finalize()));
            head.headers.insert("content-md5", sum.expect("Base64 is printable"));
        }
        let answer = self.send(head.clone(), body.content_length() as u64, stream).await?;
        self.deliver(&head, answer).await
    }
}

impl HttpConnector for Transport {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

impl Transport {
    /// Reads an answer for `object_store`, and mends what that would misjudge.
    async fn deliver(
        &self,
        request: &Parts,
        (mut head, body): Answer,
    ) -> Result<HttpResponse, HttpError> {
        if request.headers.contains_key(header::RANGE) && head.status.is_success() {
            // rclone sends the right bytes with a 200. The range itself is checked later.
            if head.headers.contains_key(header::CONTENT_RANGE) {
                head.status = StatusCode::PARTIAL_CONTENT;
            }
            return Ok(HttpResponse::from_parts(head, HttpResponseBody::new(body.map_err(broken))));
        }
        let is_listing = request.uri.query().is_some_and(|it| it.contains("list-type="));
        let body = self.collect(body, head.status, is_listing).await?;
        if !head.status.is_success() {
            return Ok(HttpResponse::from_parts(head, error_code(&body).into()));
        }

        // S3 can fail after it has sent a status of 200, and a proxy may answer with a page.
        let mut text = String::from_utf8_lossy(&body).into_owned();
        let is_copy = request.headers.contains_key("x-amz-copy-source");
        let is_completion = request.method == Method::POST
            && request.uri.query().is_some_and(|it| it.contains("uploadId="));
        let is_proven = (!is_copy || text.contains("CopyObjectResult"))
            && (!is_listing || text.contains("ListBucketResult"))
            && (!is_completion || !text.contains("<Error>"));
        if !is_proven {
            // `object_store` tries again after this, which a passing fault of S3 needs.
            head.status = StatusCode::BAD_GATEWAY;
            text = error_code(&body);
        } else if is_completion {
            // It takes these words for an error wherever they stand, even in the key.
            text = text.replace("SlowDown", "-").replace("InternalError", "-");
        }
        Ok(HttpResponse::from_parts(head, text.into()))
    }
}
