//! A WebDAV server.

mod rename;

use std::{
    collections::{BTreeMap, BTreeSet},
    ffi::OsStr,
    io::{self, ErrorKind},
    sync::{Arc, Mutex},
};

use base64::{Engine, prelude::BASE64_STANDARD};
use http::{HeaderValue, StatusCode, header::AUTHORIZATION, request::Parts};
use object_store::path::Path as Key;
use url::Url;

use super::{
    address::Address,
    client::{Client, HttpRequest, HttpResponse, Login, MinRate, Payload, Timeout, is_busy},
    environment,
    objects::{ObjectIdentity, Protocol},
    replies::{File, multistatus},
};
use crate::{
    format::{Stage, hidden_name, hidden_prefix},
    storage::{
        backend::Server,
        network::{Credentials, Network},
    },
    sync::lock,
};

const WANTED_PROPERTIES: &str = r#"<?xml version="1.0" encoding="utf-8"?><propfind xmlns="DAV:"><prop><resourcetype/><getcontentlength/><getlastmodified/><getetag/></prop></propfind>"#;

pub(super) struct WebDav {
    client: Client,
    /// The folders, each with unusual characters, for which renames have been seen to work.
    tested_renames: Mutex<BTreeSet<(Key, String)>>,
}

/// What a request to create a folder has shown.
#[derive(PartialEq)]
enum Creation {
    /// The folder is new, was there before, or cannot be made. The first write to it will tell.
    MayExist,
    LacksParent,
}

impl WebDav {
    pub fn new(origin: &Url, address: &Address, network: &Network) -> Result<Self, String> {
        environment::allow_scheme(origin, network)?;
        let server =
            Server { root: origin.to_string(), network: network.clone(), is_bucket: false };
        let mut client = Client::new(server, origin.as_str())?;
        let names = ["USER", "PASSWORD", ""];
        if let Some(login) = environment::credentials(address, network, None, names)? {
            client = client.with_login(Basic(login));
        }
        Ok(Self { client, tested_renames: Mutex::default() })
    }

    /// It ends in a slash (RFC 4918, section 5.2). Without one Apache redirects, and behind a proxy
    /// for TLS to the wrong scheme.
    fn folder_url(&self, folder: &Key) -> String {
        format!("{}/", self.client.url(folder).trim_end_matches('/'))
    }

    fn find_properties(&self, folder: &Key, depth: &str) -> HttpRequest {
        HttpRequest::new("PROPFIND", self.folder_url(folder))
            .with_header("Depth", depth)
            .with_header("Content-Type", "application/xml")
            .with_payload(Payload::InMemory(WANTED_PROPERTIES.into()))
    }

    /// Creates `folder` and its parents.
    fn make_collection(&self, folder: &Key) -> io::Result<()> {
        /// By server. The folders of a set are created side by side, and often share a new parent.
        /// Go's server, and so rclone, answers 423 to the second of two requests for one path.
        static CREATING_PARENTS: Mutex<BTreeMap<String, Arc<Mutex<()>>>> =
            Mutex::new(BTreeMap::new());

        if self.try_collection(folder)? == Creation::LacksParent {
            let root = self.client.server.root.clone();
            let turn = lock(&CREATING_PARENTS).entry(root).or_default().clone();
            let _turn = lock(&turn);
            self.make_parents(folder)?;
            self.try_collection(folder)?;
        }
        Ok(())
    }

    fn make_parents(&self, folder: &Key) -> io::Result<()> {
        let Some(parent) = folder.parent() else { return Ok(()) };
        if self.try_collection(&parent)? == Creation::LacksParent {
            self.make_parents(&parent)?;
            self.try_collection(&parent)?;
        }
        Ok(())
    }

    /// Servers differ in how they refuse a folder that exists, so no refusal is an error here.
    fn try_collection(&self, folder: &Key) -> io::Result<Creation> {
        let is_root = folder.parent().is_none();
        if is_root {
            return Ok(Creation::MayExist);
        }
        let request = HttpRequest::new("MKCOL", self.folder_url(folder));
        match self.client.send(&request, Timeout::LONG, status) {
            Ok(StatusCode::CONFLICT | StatusCode::NOT_FOUND) => Ok(Creation::LacksParent),
            Err(error) if is_busy(&error) => Err(error),
            _ => Ok(Creation::MayExist),
        }
    }

    /// A folder that is not there is empty, but a proxy with no server behind it says the same. So
    /// one above it must be found.
    fn confirm_alive(&self, absent: &Key) -> io::Result<()> {
        for folder in std::iter::successors(absent.parent(), Key::parent) {
            let request = self.find_properties(&folder, "0");
            if self.client.send(&request, Timeout::SHORT, status)? == StatusCode::MULTI_STATUS {
                return Ok(());
            }
        }
        Err(io::Error::other("the server knows neither this folder nor any above it"))
    }
}

impl Protocol for WebDav {
    fn client(&self) -> &Client {
        &self.client
    }

    fn list(&self, folder: &Key, is_wanted: fn(&str) -> bool) -> io::Result<Vec<File>> {
        let request = self.find_properties(folder, "1");
        let listing = self.client.send(&request, Timeout::SHORT, |response| {
            response.parse(MinRate::LISTING, |body| multistatus::parse(body, is_wanted))
        });
        match listing {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                self.confirm_alive(folder)?;
                Ok(Vec::new())
            }
            listing => listing,
        }
    }

    /// Also tries a write. Else a refusal would show only when all input has been consumed.
    fn create_folder(&self, folder: &Key, stem: &OsStr) -> io::Result<()> {
        self.make_collection(folder)?;
        let probe = folder.clone().join(hidden_name(&hidden_prefix(stem), Stage::Temporary)?);
        self.client.write(&HttpRequest::new("PUT", self.client.url(&probe)))?;
        self.client.remove(&probe)?;
        self.test_rename(folder, &stem.to_string_lossy())
    }

    fn rename(
        &self,
        from: &Key,
        to: &Key,
        identity: &ObjectIdentity,
        replace: bool,
    ) -> io::Result<()> {
        self.test_rename(&to.parent().unwrap_or_default(), to.filename().unwrap_or_default())?;
        self.move_checked(from, to, identity, replace)
    }
}

fn status(response: HttpResponse<'_>) -> io::Result<StatusCode> {
    response.body.finish();
    Ok(response.status)
}

/// A user and a password (RFC 7617).
struct Basic(Credentials);

impl Login for Basic {
    fn authorize(&self, head: &mut Parts, _: &Payload) -> io::Result<()> {
        let encoded = BASE64_STANDARD.encode(format!("{}:{}", self.0.id, self.0.secret));
        let value = HeaderValue::try_from(format!("Basic {encoded}"));
        head.headers.insert(AUTHORIZATION, value.expect("Base64 is printable"));
        Ok(())
    }
}
