//! As much of S3 and WebDAV as smalld uses, in memory and strict about their limits.

use std::{
    collections::{BTreeMap, BTreeSet},
    hash::{DefaultHasher, Hash, Hasher},
    ops::Range,
};

use base64::{Engine, prelude::BASE64_STANDARD};
use md5::{Digest, Md5};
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
    pub many_ranges: ManyRanges,
    pub quirk: Option<Quirk>,
}

/// The answer to a request for several ranges.
#[derive(Clone, Copy, Debug, Default)]
pub enum ManyRanges {
    #[default]
    Everything,
    Parts,
    /// As parts if each is a single byte, which passes a probe, and else in reverse order.
    Fickle,
    Reversed,
    Merged,
    FirstAlone,
}

/// What some real server does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quirk {
    /// wsgidav ends the target of a rename at `;` or `?`.
    CutsDestination,
    /// rclone answers a range with a 200.
    RangeIsOk,
    /// Apache's tags are weak at first. Here every other listing has such.
    WeakTags(bool),
    /// A listing without dates and lengths, which says so in a second `propstat`.
    FewProperties,
}

impl Objects {
    pub fn answer(&mut self, request: &Request, body: Vec<u8>) -> Response {
        let (path, has) = (request.path.clone(), |name| request.query.contains_key(name));
        let mut response = match &*request.method {
            "GET" if has("list-type") => self.list_bucket(request),
            "GET" | "HEAD" => return self.get(request),
            // Apache redirects, and behind a proxy to a scheme or port that is not to be followed.
            "PROPFIND" if !path.ends_with('/') => Response::new(301, ""),
            "PROPFIND" => self.list_folder(&path, &body),
            "PUT" if !has_checksum(request, &body) => {
                Response::new(400, "<Code>InvalidDigest</Code>")
            }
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
        let range = match (request.ranges(), self.many_ranges) {
            (None, _) => request.range(),
            (Some(_), ManyRanges::Everything) => None,
            (Some(ranges), ManyRanges::FirstAlone) => Some(ranges[0].clone()),
            (Some(ranges), ManyRanges::Merged) => {
                Some(ranges[0].start..ranges[ranges.len() - 1].end)
            }
            (Some(ranges), ManyRanges::Parts) => return parts(bytes, ranges),
            (Some(ranges), ManyRanges::Fickle) if ranges[0].len() == 1 => {
                return parts(bytes, ranges);
            }
            (Some(ranges), _) => return parts(bytes, ranges.into_iter().rev().collect()),
        };
        let Some(range) = range else {
            return Response { status: 200, headers, body: bytes.clone() };
        };
        let Some(body) = bytes.get(range.clone()) else { return Response::new(416, "") };
        headers +=
            &format!("Content-Range: bytes {}-{}/{}\r\n", range.start, range.end - 1, bytes.len());
        let status = if self.quirk == Some(Quirk::RangeIsOk) { 200 } else { 206 };
        Response { status, headers, body: body.to_vec() }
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
        let cuts = self.quirk == Some(Quirk::CutsDestination);
        let target = format!("/{}", target.split(|it| cuts && ";?".contains(it)).next().unwrap());
        if request.headers["overwrite"] == "F" && self.files.contains_key(&target) {
            return Response::new(412, "");
        }
        // As Go's server does, even if the source turns out to be gone.
        self.files.remove(&target);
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
                Response::new(
                    200,
                    format!("<Result><Key>{}</Key><ETag>0</ETag></Result>", request.path),
                )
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
    fn list_folder(&mut self, path: &str, wanted: &[u8]) -> Response {
        assert!(String::from_utf8_lossy(wanted).contains("getcontentlength"), "it asks for all");
        if let Some(Quirk::WeakTags(is_weak)) = &mut self.quirk {
            *is_weak = !*is_weak;
        }
        let folder = format!("{}/", path.trim_end_matches('/'));
        let entry = |(path, bytes): (&String, &Vec<u8>)| {
            let href = utf8_percent_encode(path, NON_ALPHANUMERIC).to_string().replace("%2F", "/");
            let weak = if self.quirk == Some(Quirk::WeakTags(true)) { "W/" } else { "" };
            let (len, tag) = (bytes.len(), format!("{weak}{}", tag(bytes)));
            if self.quirk == Some(Quirk::FewProperties) {
                return format!(
                    "<response><href>{href}</href><propstat><prop><resourcetype/></prop>\
                     <status>HTTP/1.1 200 OK</status></propstat><propstat><prop><getlastmodified/>\
                     <getcontentlength/></prop><status>HTTP/1.1 404 Not Found</status></propstat></response>"
                );
            }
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

/// As a bucket with Object Lock demands.
fn has_checksum(request: &Request, body: &[u8]) -> bool {
    let is_upload = request.headers.contains_key("x-amz-date") && !body.is_empty();
    !is_upload
        || request.headers.get("content-md5") == Some(&BASE64_STANDARD.encode(Md5::digest(body)))
}

fn parts(file: &[u8], ranges: Vec<Range<usize>>) -> Response {
    assert!(ranges.len() <= 200, "Apache would send everything");
    let mut body = Vec::new();
    for Range { start, end } in ranges {
        let range = format!("bytes {start}-{}/{}", end - 1, file.len());
        body.extend(
            format!("\r\n--cut\r\nContent-Type: a/b\r\nContent-range: {range}\r\n\r\n").bytes(),
        );
        body.extend(&file[start..end]);
    }
    body.extend(b"\r\n--cut--\r\n");
    Response {
        status: 206,
        headers: "Content-Type: multipart/byteranges; boundary=cut\r\n".into(),
        body,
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
