//! The URL of a location. An error never quotes a part that could be a secret.

use std::{io, path::Path};

use object_store::path::Path as Key;
use url::Url;

use crate::format::printable;

/// On a command line they would be seen by other users, and kept in the shell's history.
const HOLDS_CREDENTIALS: &str = "a URL cannot hold credentials; end it in ?credentials=NAME, and \
    set NAME_USER and NAME_PASSWORD, or for S3 NAME_ACCESS_KEY_ID and NAME_SECRET_ACCESS_KEY";

/// S3 allows a key 1024 bytes, and a name may take 255 and a slash.
const MAX_PATH_LEN: usize = 768;
const MAX_URL_LEN: usize = 4096;

#[derive(Debug)]
pub(super) struct Address {
    pub service: Service,
    pub key: Key,
    /// The start of the names of the variables that hold its credentials.
    pub credentials: Option<String>,
    /// The parameters as they were written, with their `?`.
    query: String,
}

#[derive(Debug)]
pub(super) enum Service {
    S3(Bucket),
    /// With the server's scheme, host and port.
    WebDav(Url),
}

#[derive(Debug, Default)]
pub(super) struct Bucket {
    pub name: String,
    pub endpoint: Option<Url>,
    pub region: Option<String>,
    /// Whether its name goes before the host name, not into the path.
    pub is_virtual_host: bool,
}

impl Address {
    pub fn parse(text: &str) -> Result<Self, String> {
        let (place, query) = text.split_at(text.find('?').unwrap_or(text.len()));
        let (scheme, rest) = place.split_once("://").unwrap_or_default();
        let (service, key) = match scheme.to_ascii_lowercase().as_str() {
            "s3" => {
                // As in other tools for S3, a prefix is taken literally.
                let (name, prefix) = rest.split_once('/').unwrap_or((rest, ""));
                if name.contains(['@', ':']) {
                    return Err(HOLDS_CREDENTIALS.into());
                }
                let name = word("a bucket", name)?;
                let bucket = Bucket { name, ..Bucket::default() };
                (Service::S3(bucket), Key::parse(prefix))
            }
            "http" | "https" => {
                let mut url = http_url("a WebDAV location", place)?;
                let key = Key::from_url_path(url.path());
                url.set_path("");
                (Service::WebDav(url), key)
            }
            _ => return Err("a URL must start with s3://, http:// or https://".to_owned()),
        };
        let key = key.map_err(|_| {
            "the path in a URL cannot have `//`, `.`, `..`, control characters or invalid UTF-8"
        })?;

        let len = key.as_ref().len();
        if len > MAX_PATH_LEN {
            return Err(format!(
                "the path in a URL has {len} bytes, but the limit is {MAX_PATH_LEN}"
            ));
        }

        let mut address = Self { service, key, credentials: None, query: query.to_owned() };
        let mut seen = Vec::new();
        for (name, value) in url::form_urlencoded::parse(query.trim_start_matches('?').as_bytes()) {
            if seen.contains(&name) {
                return Err(format!("a URL has the parameter {name} twice"));
            }
            address.set(&name, &value)?;
            seen.push(name);
        }
        Ok(address)
    }

    fn set(&mut self, parameter: &str, value: &str) -> Result<(), String> {
        match (parameter, &mut self.service) {
            ("credentials", _) => self.credentials = Some(word("a variable", value)?),
            ("endpoint", Service::S3(it)) => it.endpoint = Some(http_url("an endpoint", value)?),
            ("region", Service::S3(it)) => it.region = Some(word("a region", value)?),
            ("style", Service::S3(it)) if matches!(value, "path" | "virtual") => {
                it.is_virtual_host = value == "virtual";
            }
            (_, Service::S3(_)) => {
                let known = "endpoint, region, credentials, and style=path or style=virtual";
                return Err(format!("an s3 URL takes only {known} after its `?`"));
            }
            _ => return Err("a WebDAV URL takes only credentials after its `?`".into()),
        }
        Ok(())
    }

    /// The URL of `path` on the same server.
    pub fn show(&self, path: &Path) -> String {
        let path = path.to_string_lossy();
        let url = match &self.service {
            Service::S3(bucket) => format!("s3://{}/{path}", bucket.name),
            Service::WebDav(origin) => below(origin, &path).into(),
        };
        printable(url + &self.query)
    }
}

pub(super) fn key(path: &Path) -> io::Result<Key> {
    let problem = "a name on a server must be valid UTF-8 with no control characters";
    let key = path.to_str().and_then(|path| Key::parse(path).ok());
    key.ok_or_else(|| io::Error::new(io::ErrorKind::InvalidInput, problem))
}

fn below(origin: &Url, path: &str) -> Url {
    let mut url = origin.clone();
    url.path_segments_mut().expect("an HTTP URL has a path").clear().extend(path.split('/'));
    url
}

pub(super) fn http_url(what: &str, text: &str) -> Result<Url, String> {
    if text.len() > MAX_URL_LEN {
        return Err(format!("{what} has {} bytes, but the limit is {MAX_URL_LEN}", text.len()));
    }
    let url = Url::parse(text).map_err(|error| format!("{what} is not a valid URL: {error}"))?;
    if !matches!(url.scheme(), "http" | "https") {
        return Err(format!("{what} must start with http:// or https://"));
    }
    if !url.username().is_empty() || url.password().is_some() {
        return Err(HOLDS_CREDENTIALS.into());
    }
    if url.query().is_some() || url.fragment().is_some() {
        return Err(format!("{what} cannot have `?` or `#` in its path; write %3F or %23"));
    }
    http::Uri::try_from(url.as_str())
        .map_err(|error| format!("{what} is not a valid URL: {error}"))?;
    Ok(url)
}

/// A name that is safe in a host name and in a header.
pub(super) fn word(what: &str, text: &str) -> Result<String, String> {
    let is_plain = |it: char| it.is_ascii_alphanumeric() || "-._".contains(it);
    if text.starts_with(char::is_alphanumeric) && text.len() < 256 && text.chars().all(is_plain) {
        return Ok(text.to_owned());
    }
    Err(format!("the name of {what} must be 1 to 255 letters, digits, `-`, `.` or `_`"))
}
