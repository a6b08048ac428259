//! Keys from a cloud instance, container or pod. `object_store` knows where to ask, and when again.

use std::{fmt, io};

use object_store::{
    ClientOptions, RetryConfig,
    aws::{AmazonS3Builder, AwsCredentialProvider},
    client::{self as theirs, HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpService},
};

use crate::storage::remote::{
    client::{Client, HttpRequest, HttpResponse, Payload, Timeout, cause},
    environment::variable,
};

/// What containers and pods set to say where their credentials come from.
const VARIABLES: [&str; 7] = [
    "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_METADATA_ENDPOINT",
    "AWS_ROLE_ARN",
    "AWS_ROLE_SESSION_NAME",
    "AWS_WEB_IDENTITY_TOKEN_FILE",
];

pub(super) fn keys(region: &str, client: &Client) -> Result<AwsCredentialProvider, String> {
    let mut builder = AmazonS3Builder::new()
        .with_bucket_name("unused")
        .with_region(region)
        .with_retry(RetryConfig { max_retries: 0, ..RetryConfig::default() })
        .with_http_connector(Adapter(client.clone()));
    for name in VARIABLES {
        if let (Ok(setting), Some(value)) = (name.to_ascii_lowercase().parse(), variable(name)) {
            builder = builder.with_config(setting, value);
        }
    }
    let store = builder.build().map_err(|error| explain(error).to_string())?;
    Ok(store.credentials().clone())
}

pub(super) fn explain(error: object_store::Error) -> io::Error {
    io::Error::other(format!("the instance gives no credentials: {}", cause(&error)))
}

/// Sends the requests of `object_store` as all others are sent.
#[derive(Clone)]
struct Adapter(Client);

#[async_trait::async_trait]
impl HttpService for Adapter {
    /// It may block, since only the thread that wants the keys polls it.
    async fn call(&self, original: theirs::HttpRequest) -> Result<theirs::HttpResponse, HttpError> {
        let payload = Payload::InMemory(original.body().as_bytes().cloned().unwrap_or_default());
        let mut request = HttpRequest::new(original.method().as_str(), original.uri().to_string())
            .with_payload(payload);
        for (name, value) in original.headers() {
            request = request.with_header(name.as_str(), String::from_utf8_lossy(value.as_bytes()));
        }
        match self.0.send(&request, Timeout::SHORT, HttpResponse::accepted) {
            Ok(response) => {
                Ok(theirs::HttpResponse::new(bytes::Bytes::from(response.body.finish()).into()))
            }
            Err(error) => Err(HttpError::new(HttpErrorKind::Unknown, error)),
        }
    }
}

impl HttpConnector for Adapter {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

impl fmt::Debug for Adapter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Adapter")
    }
}
