//! A WebDAV server.
//!
//! `object_store` reads single ranges and deletes. It can only upload from memory, only rename by
//! copying, and only list into memory and too strictly, so the other requests are our own.

mod client;
mod put;

use std::{
    collections::BTreeSet,
    ffi::OsStr,
    io::{self, Read},
    ops::Range,
    sync::{Arc, Mutex},
};

use base64::{Engine, prelude::BASE64_STANDARD};
use bytes::Bytes;
use futures_util::{TryFutureExt, stream};
use http::{HeaderValue, StatusCode, header::CONTENT_TYPE};
use object_store::{
    ObjectStore,
    http::{HttpBuilder, HttpStore},
    path::Path as Key,
};
use percent_encoding::utf8_percent_encode;
use url::Url;

use self::{
    client::{Client, UNUSUAL, refusal, succeed},
    put::Put,
};
use super::{
    adapter::retries,
    address::Address,
    body::Body,
    environment,
    objects::Mark,
    protocol::{Protocol, Transfer, stat},
    replies::{headers, multistatus},
    runtime::{Requests, generic},
    transport::Transport,
};
use crate::{
    format::{Stage, hidden_name, hidden_prefix},
    storage::{
        backend::{Staging, Stat},
        network::Credentials,
        parts::Parts,
    },
    sync::{Stop, lock},
};

/// About half a million entries. It only keeps a listing from going on for ever.
const MAX_LISTING_LEN: u64 = 256 << 20;

/// The bytes of a listing that must come within each timeout: some ten entries.
const LISTING_PACE: usize = 4096;

pub(super) struct WebDav {
    store: HttpStore,
    client: Client,
    /// The folders, each with unusual characters, for which renames have been seen to work.
    rehearsed: Mutex<BTreeSet<(Key, String)>>,
}

impl WebDav {
    pub fn new(origin: &Url, address: &Address, requests: &mut Requests) -> Result<Self, String> {
        environment::allow_scheme(origin, &requests.network)?;
        let login =
            environment::credentials(address, &requests.network, None, ["USER", "PASSWORD", ""])?;
        let login = login.map(|login| authorization(login, requests));
        let transport = Transport::new(&requests.network, login);
        let store = HttpBuilder::new()
            .with_url(origin.as_str())
            .with_retry(retries())
            .with_http_connector(transport.clone())
            .build()
            .map_err(|error| error.to_string())?;
        let client = Client { origin: origin.clone(), transport, requests: requests.clone() };
        Ok(Self { store, client, rehearsed: Mutex::default() })
    }

    /// Servers differ in how they refuse a folder that exists, so no refusal is an error here.
    fn make_collection(&self, folder: &Key) -> io::Result<()> {
        let Some(parent) = folder.parent() else { return Ok(()) };
        let make = || self.client.command("MKCOL", &format!("{folder}/"), &[]);
        if matches!(make(), Ok(StatusCode::CONFLICT | StatusCode::NOT_FOUND)) {
            self.make_collection(&parent)?;
            make()?;
        }
        Ok(())
    }

    /// A folder that is not there is empty, but a proxy with no server behind it says the same. So
    /// one above it must be found.
    fn confirm_alive(&self, absent: &Key) -> io::Result<()> {
        for folder in std::iter::successors(absent.parent(), Key::parent) {
            if self.client.find_properties(folder.as_ref(), "0")?.0.status
                == StatusCode::MULTI_STATUS
            {
                return Ok(());
            }
        }
        Err(io::Error::other("the server knows neither this folder nor any above it"))
    }

    /// Some servers misread the target of a rename: wsgidav cuts it at `;` or `?`, and would replace
    /// another file. So if `name` or its folder has unusual characters, a scrap file goes first, to a
    /// hidden name with the same ones, and replaces nothing.
    fn rehearse_rename(&self, folder: &Key, name: &str) -> io::Result<()> {
        let is_unusual =
            |text: &str| utf8_percent_encode(text, UNUSUAL).any(|it| it.starts_with('%'));
        let ascii = name.matches(|it: char| it.is_ascii()).filter(|it| is_unusual(it));
        let other = name.matches(|it: char| !it.is_ascii()).take(1);
        // `%41` shows a server that decodes twice.
        let sample = String::from_iter(BTreeSet::from_iter(ascii.chain(other))).replace('%', "%41");
        let (mut rehearsed, case) = (lock(&self.rehearsed), (folder.clone(), sample.clone()));
        if sample.is_empty() && !is_unusual(folder.as_ref()) || rehearsed.contains(&case) {
            return Ok(());
        }

        let scrap = hidden_name(&hidden_prefix(name.as_ref()), Stage::Temporary)?;
        let inside = |name: &str| Key::parse(format!("{folder}/{name}")).map_err(io::Error::other);
        let (from, to) = (inside(&scrap)?, inside(&format!("{scrap}-{sample}.tmp"))?);
        let mark = Mark { len: scrap.len() as u64, head: scrap.into() };
        let body = || stream::iter([Ok(Bytes::from(mark.head.clone()))]);
        succeed(self.client.write(
            self.client.request("PUT", from.as_ref(), &[])?,
            mark.len,
            body,
            &None,
        )?)?;
        let this: &dyn Protocol = self;
        let moved = self.client.move_to(from.as_ref(), to.as_ref(), false, || this.exists(&from));
        if this.exists(&to)? {
            rehearsed.insert(case);
            return this.remove(&to);
        }
        // It is where it was, or wherever the server has cut the name.
        let cuts = to.as_ref().match_indices([';', '?', '#']).map(|(at, _)| &to.as_ref()[..at]);
        for stray in cuts.filter_map(|path| Key::parse(path).ok()).chain([from]) {
            let _ = this.confirm(&stray, &mark).and_then(|()| this.remove(&stray));
        }
        let cause = moved.err().map(|error| format!(" ({error})")).unwrap_or_default();
        let problem =
            "the server misreads the special characters of this name or folder in a rename";
        Err(io::Error::other(format!("{problem}{cause}; choose a plainer one")))
    }
}

fn authorization(
    Credentials { id, secret, .. }: Credentials,
    requests: &mut Requests,
) -> HeaderValue {
    let encoded = BASE64_STANDARD.encode(format!("{id}:{secret}"));
    let mut header =
        HeaderValue::try_from(format!("Basic {encoded}")).expect("Base64 is printable");
    header.set_sensitive(true);
    requests.conceal([secret, encoded]);
    header
}

impl Protocol for WebDav {
    fn store(&self) -> &dyn ObjectStore {
        &self.store
    }

    fn requests(&self) -> &Requests {
        &self.client.requests
    }

    fn root(&self) -> &str {
        self.client.origin.as_str()
    }

    fn is_bucket(&self) -> bool {
        false
    }

    fn list(&self, folder: &Key, found: &mut dyn FnMut(&str, Option<Stat>)) -> io::Result<()> {
        let ((head, body), stop) =
            (self.client.find_properties(folder.as_ref(), "1")?, Stop::default());
        match head.status {
            StatusCode::NOT_FOUND => return self.confirm_alive(folder),
            status if !status.is_success() => return Err(refusal(status)),
            _ => {}
        }
        let mut body = Body::of(body, self.requests(), &stop);
        body.pace = LISTING_PACE;
        // Only the last part of a path is used, so a listing cannot point outside its folder.
        multistatus::parse((&mut body).take(MAX_LISTING_LEN), |file| {
            let stat = file.len.map(|len| stat(len, file.modified, file.tag.as_deref()));
            found(file.path.rsplit('/').next().unwrap_or_default(), stat);
        })?;
        body.finish();
        Ok(())
    }

    fn get_ranges<'a>(
        &'a self,
        key: &Key,
        ranges: &[Range<u64>],
        stop: &'a Stop,
    ) -> Option<(String, Body<'a>)> {
        let Client { transport, requests, .. } = &self.client;
        let list: Vec<_> = ranges.iter().map(|it| format!("{}-{}", it.start, it.end - 1)).collect();
        let request = self.client.request(
            "GET",
            key.as_ref(),
            &[("Range", &format!("bytes={}", list.join(",")))],
        );
        // There is no second try, since single ranges will do.
        let exchange = transport.exchange(request.ok()?, 0, stream::empty());
        let (head, body) = requests.read_until(stop, exchange.map_err(generic)).ok()?;
        let kind = head
            .headers
            .get(CONTENT_TYPE)
            .filter(|_| head.status == StatusCode::PARTIAL_CONTENT)?;
        Some((headers::boundary(kind.to_str().ok()?)?.to_owned(), Body::of(body, requests, stop)))
    }

    /// Also tries a write. Else a refusal would show only when all input has been consumed.
    fn create_folder(&self, folder: &Key, stem: &OsStr) -> io::Result<()> {
        self.make_collection(folder)?;
        let probe = folder.clone().join(hidden_name(&hidden_prefix(stem), Stage::Temporary)?);
        succeed(self.client.command("PUT", probe.as_ref(), &[])?)?;
        <dyn Protocol>::remove(self, &probe)?;
        self.rehearse_rename(folder, &stem.to_string_lossy())
    }

    fn refusal_of(&self, name: &str) -> Option<&'static str> {
        name.starts_with('.')
            .then_some("some WebDAV servers do not list names that start with a dot")
    }

    fn upload(&self, key: Key, staging: &Staging<'_>) -> io::Result<Box<dyn Transfer>> {
        Ok(Box::new(Put::new(self.client.clone(), key, staging.cancel.clone())?))
    }

    fn pass_on(
        &self,
        from: &Key,
        to: &Key,
        replace: bool,
        _: Option<&Arc<Parts>>,
    ) -> io::Result<()> {
        self.rehearse_rename(&to.parent().unwrap_or_default(), to.filename().unwrap_or_default())?;
        self.client
            .move_to(from.as_ref(), to.as_ref(), replace, || <dyn Protocol>::exists(self, from))
    }
}
