//! As much of S3 and WebDAV as smalld uses, in memory and strict about their limits.

use std::{
    collections::{BTreeMap, BTreeSet},
    hash::{DefaultHasher, Hash, Hasher},
};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::mock::{Request, Response, decode};

const PAGE_LEN: usize = 5;
const MIN_PART_LEN: usize = 5 << 20;

#[derive(Clone, Default)]
pub struct Objects {
    /// By path. For S3 that starts with the bucket.
    pub files: BTreeMap<String, Vec<u8>>,
    /// The parts of open uploads, by path.
    pub uploads: BTreeMap<String, BTreeMap<usize, Vec<u8>>>,
    folders: BTreeSet<String>,
}

impl Objects {
    pub fn answer(&mut self, request: &Request, body: Vec<u8>) -> Response {
        let (path, has) = (request.path.clone(), |name| request.query.contains_key(name));
        let mut response = match &*request.method {
            "GET" if has("list-type") => self.list_bucket(request),
            "GET" | "HEAD" => return self.get(request),
            "PROPFIND" => self.list_folder(&path),
            "MKCOL" if !self.has_folder_for(path.trim_end_matches('/')) => Response::new(409, ""),
            "MKCOL" => Response::new(if self.folders.insert(path) { 201 } else { 405 }, ""),
            "MOVE" => self.rename(request),
            "POST" if has("uploads") => {
                self.uploads.insert(path, BTreeMap::new());
                Response::new(200, "<Result><UploadId>id</UploadId></Result>")
            }
            _ if has("uploadId") => self.multipart(request, body),
            "PUT" => self.put(request, body),
            "DELETE" => {
                Response::new(if self.files.remove(&path).is_some() { 204 } else { 404 }, "")
            }
            _ => Response::new(405, ""),
        };
        response.headers += "ETag: \"0\"\r\n";
        response
    }

    fn has_folder_for(&self, path: &str) -> bool {
        let folder = &path[..=path.rfind('/').unwrap()];
        folder == "/" || self.folders.contains(folder)
    }

    fn get(&self, request: &Request) -> Response {
        let Some(bytes) = self.files.get(&request.path) else { return Response::new(404, "") };
        let mut headers = format!("ETag: {}\r\nLast-Modified: {DATE}\r\n", tag(bytes));
        let Some(range) = request.range() else {
            return Response { status: 200, headers, body: bytes.clone() };
        };
        let Some(body) = bytes.get(range.clone()) else { return Response::new(416, "") };
        headers +=
            &format!("Content-Range: bytes {}-{}/{}\r\n", range.start, range.end - 1, bytes.len());
        Response { status: 206, headers, body: body.to_vec() }
    }

    fn put(&mut self, request: &Request, body: Vec<u8>) -> Response {
        let is_s3 = request.headers.contains_key("x-amz-date");
        let source = request.headers.get("x-amz-copy-source");
        match source.map_or(Some(&body), |it| self.files.get(&format!("/{}", decode(it)))).cloned()
        {
            None => Response::new(404, ""),
            Some(_) if !is_s3 && !self.has_folder_for(&request.path) => Response::new(409, ""),
            Some(bytes) => {
                self.files.insert(request.path.clone(), bytes);
                Response::new(200, source.map_or("", |_| "<CopyObjectResult/>"))
            }
        }
    }

    fn rename(&mut self, request: &Request) -> Response {
        let target = decode(request.headers["destination"].splitn(4, '/').last().unwrap());
        let target = format!("/{target}");
        if request.headers["overwrite"] == "F" && self.files.contains_key(&target) {
            return Response::new(412, "");
        }
        let moved = self.files.remove(&request.path).map(|bytes| self.files.insert(target, bytes));
        Response::new(if moved.is_some() { 201 } else { 404 }, "")
    }

    fn multipart(&mut self, request: &Request, body: Vec<u8>) -> Response {
        let Some(mut parts) = self.uploads.remove(&request.path) else {
            return Response::new(404, "");
        };
        match &*request.method {
            "PUT" => {
                let headers = format!("ETag: {}\r\n", tag(&body));
                parts.insert(request.query["partNumber"].parse().unwrap(), body);
                self.uploads.insert(request.path.clone(), parts);
                Response { status: 200, headers, body: Vec::new() }
            }
            "POST" => {
                let listed = String::from_utf8(body).unwrap();
                let places: Vec<_> = parts.values().map(|part| listed.find(&tag(part))).collect();
                assert!(places[0].is_some() && places.is_sorted(), "{listed}");
                assert!(parts.keys().copied().eq(1..=parts.len()));
                assert!(parts.values().rev().skip(1).all(|part| part.len() >= MIN_PART_LEN));
                self.files
                    .insert(request.path.clone(), Vec::from_iter(parts.into_values()).concat());
                Response::new(200, "<Result><ETag>0</ETag></Result>")
            }
            _ => Response::new(204, ""),
        }
    }

    fn children(&self, folder: &str) -> impl Iterator<Item = (&String, &Vec<u8>)> {
        let is_child =
            move |path: &str| path.strip_prefix(folder).is_some_and(|it| !it.contains('/'));
        self.files.iter().filter(move |(path, _)| is_child(path))
    }

    fn list_bucket(&self, request: &Request) -> Response {
        let parameter = |name| request.query.get(name).map_or("", String::as_str);
        let bucket = format!("{}/", request.path.trim_end_matches('/'));
        let folder = format!("{bucket}{}", parameter("prefix"));
        let rest = self.children(&folder).filter(|it| **it.0 > *parameter("continuation-token"));
        let (page, mut xml) = (Vec::from_iter(rest.take(PAGE_LEN)), String::new());
        for (path, bytes) in &page {
            let (key, len, tag) = (&path[bucket.len()..], bytes.len(), tag(bytes));
            xml += &format!(
                "<Contents><Key>{key}</Key><Size>{len}</Size><ETag>{tag}</ETag>\
                 <LastModified>2026-01-01T00:00:00Z</LastModified></Contents>"
            );
        }
        if let Some((last, _)) = page.get(PAGE_LEN - 1) {
            xml += &format!("<NextContinuationToken>{last}</NextContinuationToken>");
        }
        Response::new(200, format!("<ListBucketResult>{xml}</ListBucketResult>"))
    }

    /// Like nginx, it does not list names that start with a dot.
    fn list_folder(&self, path: &str) -> Response {
        let folder = format!("{}/", path.trim_end_matches('/'));
        let entry = |(path, bytes): (&String, &Vec<u8>)| {
            let href = utf8_percent_encode(path, NON_ALPHANUMERIC).to_string().replace("%2F", "/");
            let (len, tag) = (bytes.len(), tag(bytes));
            format!(
                "<response><href>{href}</href><propstat><prop><resourcetype/><getetag>{tag}</getetag>\
                 <getlastmodified>{DATE}</getlastmodified><getcontentlength>{len}</getcontentlength>\
                 </prop><status>HTTP/1.1 200 OK</status></propstat></response>"
            )
        };
        let xml: String =
            self.children(&folder).filter(|it| !it.0.contains("/.")).map(entry).collect();
        let status = if xml.is_empty() && !self.has_folder_for(&folder) { 404 } else { 207 };
        let xml = entry((&folder, &Vec::new())).replace("<resourcetype/>", COLLECTION) + &xml;
        Response::new(status, format!("<multistatus>{xml}</multistatus>"))
    }
}

const COLLECTION: &str = "<resourcetype><collection/></resourcetype>";
const DATE: &str = "Thu, 01 Jan 2026 00:00:00 GMT";

/// The start of a shard or a part tells it from all others.
fn tag(bytes: &[u8]) -> String {
    let mut hasher = DefaultHasher::new();
    bytes[..bytes.len().min(200)].hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}
