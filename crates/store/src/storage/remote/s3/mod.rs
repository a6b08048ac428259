//! A bucket on an S3 server.

mod multipart;

use std::{
    collections::HashSet,
    ffi::OsStr,
    io::{self, Read},
    sync::Arc,
};

use object_store::{
    ObjectStore, ObjectStoreExt, StaticCredentialProvider,
    aws::{AmazonS3, AmazonS3Builder, AwsCredential},
    list::{PaginatedListOptions, PaginatedListStore},
    path::Path as Key,
};
use url::Url;

use self::multipart::Multipart;
use super::{
    adapter::retries,
    address::{Address, Bucket, http_url, word},
    download::{ManyRanges, Ranges},
    environment::{self, variable},
    protocol::{Protocol, Transfer, stat_of},
    runtime::Requests,
    transport::Transport,
};
use crate::{
    storage::{
        backend::{Staging, Stat, WRITE_LEN},
        network::Credentials,
        parts::{Parts, Uploads},
    },
    sync::Stop,
};

/// What containers and pods set to say where their credentials come from.
const INSTANCE_VARIABLES: [&str; 7] = [
    "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_METADATA_ENDPOINT",
    "AWS_ROLE_ARN",
    "AWS_ROLE_SESSION_NAME",
    "AWS_WEB_IDENTITY_TOKEN_FILE",
];

#[derive(Clone)]
pub(super) struct S3 {
    store: AmazonS3,
    root: String,
    requests: Requests,
}

impl S3 {
    pub fn new(
        bucket: &Bucket,
        address: &Address,
        requests: &mut Requests,
    ) -> Result<Self, String> {
        let mut builder = AmazonS3Builder::new();
        for name in INSTANCE_VARIABLES {
            if let (Ok(setting), Some(value)) = (name.to_ascii_lowercase().parse(), variable(name))
            {
                builder = builder.with_config(setting, value);
            }
        }
        let usual = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"];
        let usual = usual.into_iter().find_map(|name| Some(http_url(name, &variable(name)?)));
        let network = requests.network.clone();
        let given = network.endpoint.as_ref().map(|it| http_url("an endpoint", it));
        let endpoint = bucket.endpoint.clone().map(Ok).or(given).or(usual).transpose()?;
        if let Some(endpoint) = &endpoint {
            environment::allow_scheme(endpoint, &network)?;
            builder = builder.with_endpoint(base_url(endpoint, bucket)?);
        }
        let usual = ["AWS_REGION", "AWS_DEFAULT_REGION"].into_iter().find_map(variable);
        if let Some(region) = bucket.region.clone().or(network.region.clone()).or(usual) {
            builder = builder.with_region(word("a region", &region)?);
        }
        // Without any, `object_store` asks the instance, which must have been allowed.
        let names = ["ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "SESSION_TOKEN"];
        if let Some(Credentials { id, secret, token }) =
            environment::credentials(address, &network, Some("AWS"), names)?
        {
            requests.conceal([id.clone(), secret.clone()].into_iter().chain(token.clone()));
            let keys = AwsCredential { key_id: id, secret_key: secret, token };
            builder = builder.with_credentials(Arc::new(StaticCredentialProvider::new(keys)));
        }
        let store = builder
            .with_bucket_name(&bucket.name)
            .with_virtual_hosted_style_request(bucket.is_virtual_host)
            // Not all servers have it.
            .with_disable_bulk_delete(true)
            .with_retry(retries())
            .with_http_connector(Transport::new(&requests.network, None))
            .build()
            .map_err(|error| requests.redact(&error.to_string()))?;
        let root = format!("s3 {} {}", endpoint.map(String::from).unwrap_or_default(), bucket.name);
        Ok(Self { store, root, requests: requests.clone() })
    }

    /// Passes the object through this machine.
    fn copy_by_hand(&self, from: &Key, to: &Key, parts: Option<&Arc<Parts>>) -> io::Result<()> {
        let len = self.requests.read(self.store.head(from))?.size;
        let alone = Uploads::new(1, Some(len)).map_err(io::Error::other)?;
        let parts = parts.cloned().unwrap_or_else(|| Arc::new(Parts::new(alone, 0)));
        let (step, mut piece) = (parts.len, vec![0; WRITE_LEN]);
        let mut upload = Multipart::new(self.clone(), to.clone(), parts, None)?;
        let (many, stop) = (ManyRanges::new(false), Stop::default());
        // One request for each part, as none would survive the wait while a part is sent.
        for start in (0..len).step_by(step as usize) {
            let bytes = Vec::from_iter(Some(start..len.min(start + step)));
            let mut body = Ranges::new(self, &many, from, bytes, &stop);
            while let count @ 1.. = body.read(&mut piece)? {
                upload.append(&piece[..count])?;
            }
        }
        upload.finish(&[])?;
        upload.land()
    }
}

/// For a virtual host, `object_store` wants an endpoint that has the bucket in it.
fn base_url(endpoint: &Url, bucket: &Bucket) -> Result<String, String> {
    let mut url = endpoint.clone();
    if bucket.is_virtual_host {
        let domain = endpoint.domain().ok_or("style=virtual needs an endpoint with a host name")?;
        url.set_host(Some(&format!("{}.{domain}", bucket.name)))
            .map_err(|error| error.to_string())?;
    }
    Ok(url.as_str().trim_end_matches('/').to_owned())
}

/// A token from the server goes into later URLs, and `object_store` panics if one is too long.
fn token(text: String) -> io::Result<String> {
    match text.len() {
        ..=8192 => Ok(text),
        len => Err(io::Error::other(format!("the server sent a token of {len} bytes"))),
    }
}

impl Protocol for S3 {
    fn store(&self) -> &dyn ObjectStore {
        &self.store
    }

    fn root(&self) -> &str {
        &self.root
    }

    fn requests(&self) -> &Requests {
        &self.requests
    }

    fn is_bucket(&self) -> bool {
        true
    }

    /// Page by page, so that each has its own timeout and the unwanted objects are not kept.
    fn list(&self, folder: &Key, found: &mut dyn FnMut(&str, Option<Stat>)) -> io::Result<()> {
        let prefix = (!folder.as_ref().is_empty()).then(|| format!("{folder}/"));
        let (mut page_token, mut seen) = (None, HashSet::new());
        loop {
            let options = PaginatedListOptions {
                delimiter: Some("/".into()),
                page_token,
                ..Default::default()
            };
            let page = self.requests.read(self.store.list_paginated(prefix.as_deref(), options))?;
            for object in page.result.objects.iter().filter(|it| it.location != *folder) {
                found(object.location.filename().unwrap_or_default(), Some(stat_of(object)));
            }
            page_token = page.page_token.filter(|it| !it.is_empty()).map(token).transpose()?;
            match &page_token {
                None => return Ok(()),
                Some(token) if seen.insert(token.clone()) => {}
                Some(_) => return Err(io::Error::other("the listing goes round in circles")),
            }
        }
    }

    fn create_folder(&self, _: &Key, _: &OsStr) -> io::Result<()> {
        Ok(())
    }

    fn upload(&self, key: Key, staging: &Staging<'_>) -> io::Result<Box<dyn Transfer>> {
        Ok(Box::new(Multipart::new(
            self.clone(),
            key,
            staging.parts.clone(),
            staging.cancel.clone(),
        )?))
    }

    /// It always replaces. A shard has a hidden name here only if its encode may replace a set.
    fn pass_on(&self, from: &Key, to: &Key, _: bool, parts: Option<&Arc<Parts>>) -> io::Result<()> {
        // S3 refuses to copy more than 5 GiB, and some servers to copy at all.
        self.requests
            .write(self.store.copy(from, to))
            .or_else(|_| self.copy_by_hand(from, to, parts))
    }
}
