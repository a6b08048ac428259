//! S3, as Amazon's reference describes it, for a bucket with Object Lock.

use std::collections::BTreeMap;

use base64::{Engine, prelude::BASE64_STANDARD};
use bytes::Bytes;
use md5::{Digest, Md5};

use crate::{Request, Response, Server, download::tag, message::decode};

/// Far fewer than Amazon's thousand, so that small tests turn pages.
const PAGE_LEN: usize = 5;
const MAX_PARTS: usize = 10_000;

/// An upload in parts that has been begun, and neither completed nor aborted.
#[derive(Clone)]
pub struct Upload {
    path: String,
    /// By number.
    parts: BTreeMap<usize, Bytes>,
}

impl Server {
    pub(crate) fn answer_s3(&mut self, request: &Request) -> Response {
        let has = |parameter| request.query.contains_key(parameter);
        match &*request.method {
            "GET" if has("list-type") => self.list_bucket(request),
            "GET" | "HEAD" => self.download(request),
            "PUT" | "POST" if request.header("content-length").is_empty() => {
                Response::error(411, "MissingContentLength")
            }
            "PUT" if !has_checksum(request) => Response::error(400, "InvalidDigest"),
            "POST" if has("uploads") => self.begin_upload(request),
            _ if has("uploadId") => self.continue_upload(request),
            "PUT" if is_copy(request) => self.copy(request),
            "PUT" => {
                self.files.insert(request.path.clone(), request.body.clone());
                Response::new(200, "").with("etag", tag(&request.body))
            }
            "DELETE" => {
                self.files.remove(&request.path);
                Response::new(204, "")
            }
            _ => Response::error(405, "MethodNotAllowed"),
        }
    }

    fn list_bucket(&self, request: &Request) -> Response {
        let parameter = |name| request.query.get(name).map_or("", String::as_str);
        if parameter("delimiter") != "/" {
            return Response::error(501, "NotImplemented");
        }
        let bucket = format!("{}/", request.path.trim_end_matches('/'));
        let folder = format!("{bucket}{}", parameter("prefix"));
        let last_listed = parameter("continuation-token");
        let mut rest = self.children(&folder).filter(|(path, _)| path.as_str() > last_listed);
        let page: Vec<_> = rest.by_ref().take(PAGE_LEN).collect();

        let is_truncated = rest.next().is_some();
        let mut xml = format!("<IsTruncated>{is_truncated}</IsTruncated>");
        if is_truncated {
            let token = escape(page[PAGE_LEN - 1].0);
            xml += &format!("<NextContinuationToken>{token}</NextContinuationToken>");
        }
        for (path, bytes) in page {
            xml += &format!(
                "<Contents><Key>{}</Key><Size>{}</Size><ETag>{}</ETag>\
                 <LastModified>2026-01-01T00:00:00.000Z</LastModified></Contents>",
                escape(&path[bucket.len()..]),
                bytes.len(),
                escape(&tag(bytes)),
            );
        }
        document("ListBucketResult", &xml)
    }

    fn copy(&mut self, request: &Request) -> Response {
        let source = decode(request.header("x-amz-copy-source"));
        let source = format!("/{}", source.trim_start_matches('/'));
        if source == request.path {
            return Response::error(400, "InvalidRequest");
        }
        let Some(bytes) = self.files.get(&source).cloned() else {
            return Response::error(404, "NoSuchKey");
        };
        self.store(request, bytes, "CopyObjectResult")
    }

    fn begin_upload(&mut self, request: &Request) -> Response {
        self.uploads_begun += 1;
        // An id is opaque, so it may need escapes in a URL.
        let id = format!("id+{}/=", self.uploads_begun);
        let upload = Upload { path: request.path.clone(), parts: BTreeMap::new() };
        self.uploads.insert(id.clone(), upload);
        document("InitiateMultipartUploadResult", &format!("<UploadId>{id}</UploadId>"))
    }

    fn continue_upload(&mut self, request: &Request) -> Response {
        let id = &request.query["uploadId"];
        let Some(upload) = self.uploads.get_mut(id).filter(|it| it.path == request.path) else {
            return Response::error(404, "NoSuchUpload");
        };
        match &*request.method {
            "PUT" => upload.add_part(request),
            "POST" => match upload.join(request, self.min_part_len) {
                Ok(bytes) => {
                    self.uploads.remove(id);
                    self.store(request, bytes.into(), "CompleteMultipartUploadResult")
                }
                Err(code) => Response::error(400, code),
            },
            _ => {
                self.uploads.remove(id);
                Response::new(204, "")
            }
        }
    }

    /// Ends a copy or an upload in parts, with a document called `result`.
    fn store(&mut self, request: &Request, bytes: Bytes, result: &str) -> Response {
        let key = escape(&request.path);
        let xml = format!("<Key>{key}</Key><ETag>{}</ETag>", escape(&tag(&bytes)));
        self.files.insert(request.path.clone(), bytes);
        document(result, &xml)
    }
}

impl Upload {
    fn add_part(&mut self, request: &Request) -> Response {
        let number = request.query.get("partNumber").and_then(|number| number.parse().ok());
        let Some(number @ 1..=MAX_PARTS) = number else {
            return Response::error(400, "InvalidArgument");
        };
        self.parts.insert(number, request.body.clone());
        Response::new(200, "").with("etag", tag(&request.body))
    }

    /// The parts that a completion lists, one after the other, or the code of an error.
    fn join(&self, completion: &Request, min_part_len: usize) -> Result<Vec<u8>, &'static str> {
        let xml = String::from_utf8_lossy(&completion.body).replace("&quot;", "\"");
        let mut listed = Vec::new();
        for entry in xml.split("<Part>").skip(1) {
            let number = element(entry, "PartNumber").and_then(|number| number.parse().ok());
            let number: usize = number.ok_or("MalformedXML")?;
            let part = self.parts.get(&number).ok_or("InvalidPart")?;
            if element(entry, "ETag") != Some(&tag(part)) {
                return Err("InvalidPart");
            }
            listed.push((number, &part[..]));
        }
        let (numbers, parts): (Vec<_>, Vec<_>) = listed.into_iter().unzip();
        let (_, all_but_last) = parts.split_last().ok_or("MalformedXML")?;
        if !numbers.is_sorted_by(|a, b| a < b) {
            return Err("InvalidPartOrder");
        }
        if all_but_last.iter().any(|part| part.len() < min_part_len) {
            return Err("EntityTooSmall");
        }
        Ok(parts.concat())
    }
}

/// Objects change whole or not at all. But a copy or a completion can fail after its status of 200.
pub(crate) fn answer_half(request: &Request) -> Option<Response> {
    let is_completion = request.method == "POST" && request.query.contains_key("uploadId");
    (is_completion || is_copy(request)).then(|| Response::error(200, "InternalError"))
}

fn is_copy(request: &Request) -> bool {
    request.headers.contains_key("x-amz-copy-source")
}

/// Object Lock demands one for every upload.
fn has_checksum(request: &Request) -> bool {
    let checksum = BASE64_STANDARD.encode(Md5::digest(&request.body));
    is_copy(request) || request.header("content-md5") == checksum
}

/// Amazon sends blanks after the declaration while it is at work.
fn document(root: &str, xml: &str) -> Response {
    let namespace = "http://s3.amazonaws.com/doc/2006-03-01/";
    let declaration = r#"<?xml version="1.0" encoding="UTF-8"?>"#;
    Response::new(200, format!("{declaration}\n  <{root} xmlns=\"{namespace}\">{xml}</{root}>"))
}

fn element<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    let (_, rest) = xml.split_once(&format!("<{name}>"))?;
    Some(rest.split_once(&format!("</{name}>"))?.0)
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;")
}
