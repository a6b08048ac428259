//! A bucket on an S3 server.

mod instance;
mod signer;

use std::{
    collections::HashSet,
    io::{self, ErrorKind, Read},
};

use object_store::path::Path as Key;
use url::Url;

use self::signer::Signer;
use super::{
    address::{Address, Bucket, http_url, word},
    client::{Client, HttpRequest, MinRate, Timeout, escape_path, escape_value, is_busy},
    download::Ranges,
    environment::{self, variable},
    multipart::write_for,
    objects::{ObjectIdentity, Protocol},
    replies::{File, bucket},
    upload::Upload,
};
use crate::storage::{
    backend::{Server, Sink, Staging, WRITE_LEN},
    network::Network,
    parts::part_len,
};

pub(super) struct S3 {
    client: Client,
    bucket: String,
}

impl S3 {
    pub fn new(bucket: &Bucket, address: &Address, network: &Network) -> Result<Self, String> {
        let region = region(bucket, network)?;
        let endpoint = endpoint(bucket, network)?;
        // It names the bucket, however that is reached.
        let root = format!("s3 {} {}", endpoint.as_ref().map_or("", Url::as_str), bucket.name);
        let endpoint = match endpoint {
            Some(endpoint) => endpoint,
            None => http_url("Amazon's endpoint", &amazon_endpoint(&region))?,
        };
        environment::allow_scheme(&endpoint, network)?;
        let server = Server { root, network: network.clone(), is_bucket: true };
        let client = Client::new(server, &bucket_url(endpoint, bucket)?)?;
        let signer = Signer::new(address, region, &client)?;
        Ok(Self { client: client.with_login(signer), bucket: bucket.name.clone() })
    }

    fn copy_through_this_machine(
        &self,
        from: &Key,
        to: &Key,
        identity: &ObjectIdentity,
    ) -> io::Result<()> {
        let part_len = part_len(Some(identity.len), 0).map_err(io::Error::other)?;
        let how = Staging { part_len, ..Staging::default() };
        let mut upload = Upload::begin(&self.client, to.clone(), &how)?;
        // One request for each part, as none would survive the wait while a part is sent.
        let starts = (0..identity.len).step_by(part_len as usize);
        let parts: Vec<_> = starts.map(|start| start..identity.len.min(start + part_len)).collect();
        let mut source = Ranges::new(&self.client, from, &parts, Timeout::LONG);
        let mut piece = vec![0; WRITE_LEN];
        while let count @ 1.. = source.read(&mut piece)? {
            upload.append(&piece[..count])?;
        }
        upload.finish(&identity.head)?;
        upload.persist(true)
    }
}

impl Protocol for S3 {
    fn client(&self) -> &Client {
        &self.client
    }

    fn list(&self, folder: &Key, is_wanted: fn(&str) -> bool) -> io::Result<Vec<File>> {
        let mut first_page = format!("{}?list-type=2&delimiter=%2F", self.client.base);
        if !folder.as_ref().is_empty() {
            first_page += &format!("&prefix={}%2F", escape_value(folder.as_ref()));
        }
        let mut files = Vec::new();
        let mut tokens = HashSet::new();
        let mut url = first_page.clone();
        loop {
            let page =
                self.client.send(&HttpRequest::new("GET", url), Timeout::SHORT, |response| {
                    response.parse(MinRate::LISTING, |body| bucket::parse_page(body, is_wanted))
                });
            let (found, token) = page.map_err(as_outage)?;
            files.extend(found);
            let Some(token) = token else { return Ok(files) };
            url = format!("{first_page}&continuation-token={}", escape_value(&token));
            if !tokens.insert(token) {
                return Err(io::Error::other("the listing goes round in circles"));
            }
        }
    }

    /// Copies the object, and removes it once the copy has been read back. It always replaces: a shard
    /// has a hidden name here only if its encode may replace a set.
    fn rename(&self, from: &Key, to: &Key, identity: &ObjectIdentity, _: bool) -> io::Result<()> {
        let source = format!("{}/{}", self.bucket, escape_path(from.as_ref()));
        let copy =
            HttpRequest::new("PUT", self.client.url(to)).with_header("x-amz-copy-source", source);
        match write_for(&self.client, &copy, "ETag") {
            Ok(_) => self.client.confirm(to, identity)?,
            Err(error) if is_busy(&error) => return Err(error),
            // S3 refuses to copy more than 5 GiB, and some servers to copy at all.
            Err(_) => self.copy_through_this_machine(from, to, identity)?,
        }
        self.client.remove(from)
    }
}

/// A bucket that is not there is no empty folder.
fn as_outage(error: io::Error) -> io::Error {
    if error.kind() == ErrorKind::NotFound { io::Error::other(error) } else { error }
}

/// The URL's, or else the caller's, or else the environment's.
fn region(bucket: &Bucket, network: &Network) -> Result<String, String> {
    let given = bucket.region.clone().or_else(|| network.region.clone());
    let region =
        given.or_else(|| variable("AWS_REGION")).or_else(|| variable("AWS_DEFAULT_REGION"));
    word("a region", region.as_deref().unwrap_or("us-east-1"))
}

/// Likewise. `None` stands for Amazon.
fn endpoint(bucket: &Bucket, network: &Network) -> Result<Option<Url>, String> {
    if bucket.endpoint.is_some() {
        return Ok(bucket.endpoint.clone());
    }
    if let Some(given) = &network.endpoint {
        return http_url("an endpoint", given).map(Some);
    }
    let names = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"];
    names.into_iter().find_map(|name| Some(http_url(name, &variable(name)?))).transpose()
}

/// Amazon's regions in China, and its European Sovereign Cloud, have domains of their own.
fn amazon_endpoint(region: &str) -> String {
    let domain = match region.split('-').next() {
        Some("cn") => "amazonaws.com.cn",
        Some("eusc") => "amazonaws.eu",
        _ => "amazonaws.com",
    };
    format!("https://s3.{region}.{domain}")
}

fn bucket_url(mut endpoint: Url, bucket: &Bucket) -> Result<String, String> {
    if !bucket.is_virtual_host {
        return Ok(format!("{}/{}", endpoint.as_str().trim_end_matches('/'), bucket.name));
    }
    let domain = endpoint.domain().ok_or("style=virtual needs an endpoint with a host name")?;
    let host = format!("{}.{domain}", bucket.name);
    endpoint.set_host(Some(&host)).map_err(|error| error.to_string())?;
    Ok(endpoint.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_region_has_the_domain_of_its_partition() {
        assert_eq!(amazon_endpoint("eu-west-1"), "https://s3.eu-west-1.amazonaws.com");
        assert_eq!(amazon_endpoint("cn-north-1"), "https://s3.cn-north-1.amazonaws.com.cn");
        assert_eq!(amazon_endpoint("eusc-de-east-1"), "https://s3.eusc-de-east-1.amazonaws.eu");
    }
}
