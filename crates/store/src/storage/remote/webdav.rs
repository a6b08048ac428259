//! A WebDAV server.
//!
//! `object_store` lists, reads and deletes. It can only upload from memory and only rename by
//! copying, so `PUT`, `MOVE` and `MKCOL` are sent from here.

use std::{
    ffi::OsStr,
    io::{self, ErrorKind},
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use base64::{Engine, prelude::BASE64_STANDARD};
use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use http::{HeaderValue, StatusCode};
use object_store::{
    ObjectMeta, ObjectStore, ObjectStoreExt,
    client::HttpErrorKind,
    http::{HttpBuilder, HttpStore},
    path::Path as Key,
};
use url::Url;

use super::{
    Protocol,
    address::{Address, below},
    environment,
    runtime::Requests,
    spool::Spool,
    transport::{Transport, retries},
    upload::Transfer,
};
use crate::{
    format::{Stage, hidden_name, hidden_prefix},
    storage::{
        backend::{Staging, WRITE_LEN},
        parts::Parts,
    },
};

#[derive(Clone)]
pub(super) struct WebDav {
    store: Arc<HttpStore>,
    origin: Url,
    transport: Transport,
    requests: Requests,
}

impl WebDav {
    pub fn new(origin: &Url, address: &Address, requests: &mut Requests) -> Result<Self, String> {
        environment::allow_scheme(origin)?;
        let login = address.credentials.as_ref().map(|owner| login(owner, requests)).transpose()?;
        let transport = Transport::new(&requests.network, login);
        let store = HttpBuilder::new()
            .with_url(origin.as_str())
            .with_retry(retries())
            .with_http_connector(transport.clone())
            .build()
            .map_err(|error| error.to_string())?;
        Ok(Self {
            store: store.into(),
            origin: origin.clone(),
            transport,
            requests: requests.clone(),
        })
    }

    /// Sends a request, and again after a passing fault. Returns the status.
    fn send(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        content: Option<&Put>,
    ) -> io::Result<StatusCode> {
        let (url, cancel) = (below(&self.origin, path), content.and_then(|it| it.cancel.clone()));
        let attempt = || {
            let request = http::Request::builder().method(method).uri(url.as_str());
            let request = headers.iter().fold(request, |it, &(name, value)| it.header(name, value));
            let (head, ()) = request.body(()).map_err(io::Error::other)?.into_parts();
            let (len, body) =
                content.map_or((0, stream::empty().boxed()), |it| (it.len, it.body().boxed()));
            self.requests.upload(&cancel, async { Ok(self.transport.send(head, len, body).await) })
        };
        let mut pauses = (0..retries().max_retries).map(|at| Duration::from_millis(100 << at));
        let answer = loop {
            let answer = attempt()?.map(|response| response.status());
            let may_pass = match &answer {
                Ok(status) => status.is_server_error() || *status == StatusCode::TOO_MANY_REQUESTS,
                Err(error) => error.kind() == HttpErrorKind::Request,
            };
            match pauses.next().filter(|_| may_pass) {
                Some(pause) => std::thread::sleep(pause),
                None => break answer,
            }
        };
        answer.map_err(|error| io::Error::other(self.requests.cause(&error)))
    }

    /// Servers differ in how they refuse a folder that exists, so no refusal is an error here.
    fn make_collection(&self, folder: &Key) -> io::Result<()> {
        let Some(parent) = folder.parent() else { return Ok(()) };
        let make = || self.send("MKCOL", &format!("{folder}/"), &[], None);
        if matches!(make()?, StatusCode::CONFLICT | StatusCode::NOT_FOUND) {
            self.make_collection(&parent)?;
            make()?;
        }
        Ok(())
    }

    /// `object_store` takes a 404 for an empty folder, but a proxy with no server behind it says
    /// the same. So the folder, or one above it, must be found.
    fn confirm_alive(&self, folder: &Key) -> io::Result<()> {
        for folder in std::iter::successors(Some(folder.clone()), Key::parent) {
            let path = if folder.is_root() { String::new() } else { format!("{folder}/") };
            if self.send("PROPFIND", &path, &[("Depth", "0")], None)? == StatusCode::MULTI_STATUS {
                return Ok(());
            }
        }
        Err(io::Error::other("the server knows neither this folder nor any above it"))
    }
}

fn login(owner: &str, requests: &mut Requests) -> Result<HeaderValue, String> {
    let [user, password] = environment::pair(owner, ["USER", "PASSWORD"])?.ok_or_else(|| {
        format!("there are no credentials; set {owner}_USER and {owner}_PASSWORD")
    })?;
    let encoded = BASE64_STANDARD.encode(format!("{user}:{password}"));
    let mut header =
        HeaderValue::try_from(format!("Basic {encoded}")).expect("Base64 is printable");
    header.set_sensitive(true);
    requests.conceal([password, encoded]);
    Ok(header)
}

fn succeed(status: StatusCode) -> io::Result<()> {
    match status {
        StatusCode::OK | StatusCode::CREATED | StatusCode::NO_CONTENT => Ok(()),
        StatusCode::PRECONDITION_FAILED => Err(ErrorKind::AlreadyExists.into()),
        _ => Err(io::Error::other(format!("the server answered {status}"))),
    }
}

impl Protocol for WebDav {
    fn store(&self) -> &dyn ObjectStore {
        &*self.store
    }

    fn root(&self) -> &str {
        self.origin.as_str()
    }

    fn uploads_in_parts(&self) -> bool {
        false
    }

    fn list(&self, folder: &Key, found: &mut dyn FnMut(ObjectMeta)) -> io::Result<()> {
        let listing = self.requests.read(self.store.list_with_delimiter(Some(folder)))?;
        if listing.objects.is_empty() {
            self.confirm_alive(folder)?;
        }
        listing.objects.into_iter().for_each(found);
        Ok(())
    }

    /// Also tries a write. Else a refusal would show only when all input has been consumed.
    fn create_folder(&self, folder: &Key, stem: &OsStr) -> io::Result<()> {
        self.make_collection(folder)?;
        let name = hidden_name(&hidden_prefix(stem), Stage::Temporary)?;
        let probe = folder.clone().join(name);
        succeed(self.send("PUT", probe.as_ref(), &[], None)?)?;
        self.requests.read(self.store.delete(&probe))
    }

    fn refusal_of(&self, name: &str) -> Option<&'static str> {
        name.starts_with('.')
            .then_some("some WebDAV servers do not list names that start with a dot")
    }

    fn upload(&self, key: Key, staging: &Staging<'_>) -> io::Result<Box<dyn Transfer>> {
        let (spool, cancel) = (Arc::new(Spool::new()?), staging.cancel.clone());
        Ok(Box::new(Put { server: self.clone(), key, spool, len: 0, cancel }))
    }

    fn rename(
        &self,
        from: &Key,
        to: &Key,
        replace: bool,
        _: Option<&Arc<Parts>>,
    ) -> io::Result<()> {
        let (to, overwrite) = (below(&self.origin, to.as_ref()), if replace { "T" } else { "F" });
        let headers = [("Destination", to.as_str()), ("Overwrite", overwrite)];
        succeed(self.send("MOVE", from.as_ref(), &headers, None)?)
    }
}

/// WebDAV takes a file in one request, header first. So all of it waits in the spool.
struct Put {
    server: WebDav,
    key: Key,
    spool: Arc<Spool>,
    len: u64,
    cancel: Option<Arc<AtomicBool>>,
}

impl Put {
    fn body(&self) -> impl Stream<Item = io::Result<Bytes>> + Send + 'static {
        let (spool, len) = (self.spool.clone(), self.len);
        stream::iter((0..len).step_by(WRITE_LEN)).then(move |offset| {
            let (spool, mut piece) = (spool.clone(), Vec::new());
            let len = (len - offset).min(WRITE_LEN as u64);
            let read = move || spool.read(&mut piece, offset, len).map(|()| piece.into());
            async { tokio::task::spawn_blocking(read).await? }
        })
    }
}

impl Transfer for Put {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.spool.write(bytes, self.len).inspect(|()| self.len += bytes.len() as u64)
    }

    fn finish(&mut self, head: &[u8]) -> io::Result<()> {
        self.spool.write(head, 0)
    }

    fn land(&mut self) -> io::Result<()> {
        succeed(self.server.send("PUT", self.key.as_ref(), &[], Some(self))?)
    }
}
