//! WebDAV (RFC 4918), with the least helpful habit of each real server.

use bytes::Bytes;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::{
    Quirk, Request, Response, Server,
    download::{HTTP_DATE, tag},
    message::decode,
};

const ESCAPED_IN_PATH: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/');

impl Server {
    pub(crate) fn answer_webdav(&mut self, request: &Request) -> Response {
        let status = match &*request.method {
            "GET" | "HEAD" => return self.download(request),
            "PROPFIND" => return self.list_folder(request),
            "MKCOL" => self.make_folder(&request.path),
            "PUT" => self.put(&request.path, request.body.clone()),
            "MOVE" => self.rename(request),
            "DELETE" => self.files.remove(&request.path).map_or(404, |_| 204),
            _ => 405,
        };
        Response::new(status, "")
    }

    pub(crate) fn answer_half_webdav(&mut self, request: &Request) -> Option<Response> {
        match &*request.method {
            // Some servers write in place.
            "PUT" => _ = self.put(&request.path, request.body.slice(..request.body.len() / 2)),
            "MOVE" => _ = self.clear_destination(request),
            _ => return None,
        }
        Some(Response::new(500, ""))
    }

    fn has_folder_for(&self, path: &str) -> bool {
        let folder = path.trim_end_matches(|letter| letter != '/');
        folder == "/" || self.folders.contains(folder)
    }

    fn make_folder(&mut self, path: &str) -> u16 {
        let path = path.trim_end_matches('/');
        if !self.has_folder_for(path) {
            return 409;
        }
        if self.folders.insert(format!("{path}/")) { 201 } else { 405 }
    }

    fn put(&mut self, path: &str, bytes: Bytes) -> u16 {
        if !self.has_folder_for(path) {
            return 409;
        }
        self.files.insert(path.to_owned(), bytes).map_or(201, |_| 204)
    }

    fn rename(&mut self, request: &Request) -> u16 {
        // As Go's server does, even if the source turns out to be gone.
        let Some(target) = self.clear_destination(request) else { return 412 };
        let Some(bytes) = self.files.remove(&request.path) else { return 404 };
        self.files.insert(target, bytes);
        201
    }

    /// The first step of a `MOVE` deletes its target (section 9.9.3). Returns the path that is now
    /// free, or `None` if the request forbids that.
    fn clear_destination(&mut self, request: &Request) -> Option<String> {
        let after_host = request.header("destination").splitn(4, '/').last().unwrap_or_default();
        let mut target = format!("/{}", decode(after_host));
        if self.quirk == Some(Quirk::CutsDestination) {
            target.truncate(target.find([';', '?']).unwrap_or(target.len()));
        }
        if request.header("overwrite") == "F" && self.files.contains_key(&target) {
            return None;
        }
        self.files.remove(&target);
        Some(target)
    }

    fn list_folder(&mut self, request: &Request) -> Response {
        let folder = &request.path;
        // Apache redirects, and behind a proxy to a scheme or port that is not to be followed.
        if !folder.ends_with('/') {
            return Response::new(301, "");
        }
        // It refuses an endless depth too. A request for all properties can be very slow.
        let names_properties = String::from_utf8_lossy(&request.body).contains("<prop>");
        if !matches!(request.header("depth"), "0" | "1") || !names_properties {
            return Response::new(403, "");
        }
        if !self.has_folder_for(folder) && self.children(folder).next().is_none() {
            return Response::new(404, "");
        }
        if let Some(Quirk::WeakTags(is_weak)) = &mut self.quirk {
            *is_weak = !*is_weak;
        }

        let mut xml = entry(folder, &propstat("<resourcetype><collection/></resourcetype>", 200));
        for (path, bytes) in self.children(folder) {
            // nginx does not list names that start with a dot.
            if request.header("depth") == "1" && !path.contains("/.") {
                xml += &entry(path, &self.properties(bytes));
            }
        }
        Response::new(207, format!("<multistatus xmlns=\"DAV:\">{xml}</multistatus>"))
    }

    fn properties(&self, file: &[u8]) -> String {
        if self.quirk == Some(Quirk::FewProperties) {
            return propstat("<resourcetype/>", 200)
                + &propstat("<getlastmodified/><getcontentlength/>", 404);
        }
        let tag = match self.quirk {
            Some(Quirk::NoTags) => String::new(),
            Some(Quirk::WeakTags(true)) => format!("<getetag>W/{}</getetag>", tag(file)),
            _ => format!("<getetag>{}</getetag>", tag(file)),
        };
        let properties = format!(
            "<resourcetype/>{tag}<getcontentlength>{}</getcontentlength>\
             <getlastmodified>{HTTP_DATE}</getlastmodified>",
            file.len(),
        );
        propstat(&properties, 200)
    }
}

fn entry(path: &str, propstats: &str) -> String {
    let href = utf8_percent_encode(path, ESCAPED_IN_PATH);
    format!("<response><href>{href}</href>{propstats}</response>")
}

fn propstat(properties: &str, status: u16) -> String {
    format!("<propstat><prop>{properties}</prop><status>HTTP/1.1 {status} -</status></propstat>")
}
