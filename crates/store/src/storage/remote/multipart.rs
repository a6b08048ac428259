//! S3's requests for an upload in parts.

use std::{collections::BTreeMap, io};

use object_store::path::Path as Key;
use quick_xml::escape::partial_escape;

use super::{
    client::{
        Client, HttpRequest, HttpResponse, MinRate, Payload, Timeout, escape_value, transient,
    },
    replies::{bucket, malformed},
};

/// It is aborted if it is dropped before its completion.
pub(super) struct Multipart {
    client: Client,
    /// With the upload's id.
    url: String,
    /// The entity tag of each part that has been sent, by its number.
    tags: BTreeMap<u64, String>,
    is_complete: bool,
}

impl Multipart {
    pub fn begin(client: &Client, key: &Key) -> io::Result<Self> {
        let object = client.url(key);
        let id =
            write_for(client, &HttpRequest::new("POST", format!("{object}?uploads=")), "UploadId")?;
        let url = format!("{object}?uploadId={}", escape_value(&id));
        Ok(Self { client: client.clone(), url, tags: BTreeMap::new(), is_complete: false })
    }

    /// The numbers start at 1.
    pub fn send(&mut self, number: u64, part: Payload, timeout: Timeout<'_>) -> io::Result<()> {
        let request = HttpRequest::new("PUT", format!("{}&partNumber={number}", self.url));
        let response =
            self.client.send(&request.with_payload(part), timeout, HttpResponse::accepted)?;
        let tag = response.header("etag").ok_or_else(|| malformed("a part has no entity tag"))?;
        self.tags.insert(number, tag.to_owned());
        Ok(())
    }

    pub fn complete(&mut self) -> io::Result<()> {
        let mut xml = "<CompleteMultipartUpload>".to_owned();
        for (number, tag) in &self.tags {
            let tag = partial_escape(tag);
            xml += &format!("<Part><ETag>{tag}</ETag><PartNumber>{number}</PartNumber></Part>");
        }
        xml += "</CompleteMultipartUpload>";
        let request =
            HttpRequest::new("POST", &self.url).with_payload(Payload::InMemory(xml.into()));
        write_for(&self.client, &request, "ETag")?;
        self.is_complete = true;
        Ok(())
    }
}

impl Drop for Multipart {
    /// The parts of an open upload are invisible, but they are paid for.
    fn drop(&mut self) {
        if !self.is_complete {
            let _ = self.client.write(&HttpRequest::new("DELETE", &self.url));
        }
    }
}

/// Sends a write that S3 answers with a document, and returns one `field` of that.
pub(super) fn write_for(client: &Client, request: &HttpRequest, field: &str) -> io::Result<String> {
    client.send(request, Timeout::LONG, |response| {
        let value =
            response.parse(MinRate::KEEP_ALIVE, |body| bucket::parse_result(body, field))?;
        value.ok_or_else(|| transient("the server has reported a success, and then a failure"))
    })
}
