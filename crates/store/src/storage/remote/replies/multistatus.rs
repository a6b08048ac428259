//! The listing of a WebDAV folder (RFC 4918, section 9.1), read while it arrives.

use std::{
    io::{self, BufRead},
    time::SystemTime,
};

use percent_encoding::percent_decode_str;
use quick_xml::{Reader, escape::unescape, events::Event};

use super::malformed;

/// For one tag or one text, which bounds the memory.
const MAX_TOKEN_LEN: u64 = 64 << 10;
const MAX_DEPTH: usize = 32;

/// What a listing says of a file. A server may leave any property out.
#[derive(Debug, Default, PartialEq)]
pub struct File {
    /// Without its percent escapes.
    pub path: String,
    pub len: Option<u64>,
    pub modified: Option<SystemTime>,
    pub tag: Option<String>,
}

/// The `response` that is being read.
#[derive(Default)]
struct Response {
    file: File,
    /// Whether it is a folder, is gone, or has a name that no shard can have.
    is_no_file: bool,
}

impl Response {
    /// Takes in an element that has ended. A property that the server lacks comes empty, in a
    /// `propstat` of its own, so the status of those does not matter.
    fn take(&mut self, parent: &[u8], name: &[u8], text: &str) {
        let Self { file, is_no_file } = self;
        match (parent, name) {
            (b"response", b"href") => match percent_decode_str(text).decode_utf8() {
                Ok(path) if !path.ends_with('/') => file.path = path.into(),
                _ => *is_no_file = true,
            },
            (b"response", b"status") => *is_no_file |= text.contains(" 404"),
            (b"resourcetype", b"collection") => *is_no_file = true,
            (b"prop", b"getcontentlength") => file.len = text.parse().ok().or(file.len),
            (b"prop", b"getlastmodified") => {
                file.modified = httpdate::parse_http_date(text).ok().or(file.modified)
            }
            (b"prop", b"getetag") if !text.is_empty() => file.tag = Some(text.into()),
            _ => {}
        }
    }
}

/// Shows `found` each file. A listing that breaks off is an error.
pub fn parse(body: impl BufRead, mut found: impl FnMut(File)) -> io::Result<()> {
    let mut reader = Reader::from_reader(body.take(0));
    reader.config_mut().expand_empty_elements = true;
    let (mut open, mut text, mut buffer) = (Vec::<Vec<u8>>::new(), String::new(), Vec::new());
    let mut response = Response::default();
    loop {
        buffer.clear();
        reader.get_mut().set_limit(MAX_TOKEN_LEN);
        let event = reader.read_event_into(&mut buffer).map_err(|error| match error {
            quick_xml::Error::Io(error) => io::Error::new(error.kind(), error.to_string()),
            _ => malformed("it is not XML"),
        })?;
        match event {
            Event::Start(tag) => {
                open.push(tag.local_name().as_ref().into());
                text.clear();
                if open[0] != b"multistatus" || open.len() > MAX_DEPTH {
                    return Err(malformed("it is not a listing"));
                }
            }
            Event::Text(piece) => text += &String::from_utf8_lossy(&piece),
            Event::CData(piece) => text += &String::from_utf8_lossy(&piece),
            Event::GeneralRef(name) => {
                text +=
                    &unescape(&format!("&{};", String::from_utf8_lossy(&name))).unwrap_or_default();
            }
            Event::End(_) => match (open.pop(), &open[..]) {
                (None, _) | (_, []) => return Ok(()),
                (Some(_), [_]) => {
                    let Response { file, is_no_file } = std::mem::take(&mut response);
                    if !is_no_file && !file.path.is_empty() {
                        found(file);
                    }
                }
                (Some(name), [.., parent]) => {
                    response.take(parent, &name, std::mem::take(&mut text).trim())
                }
            },
            Event::Eof => return Err(malformed("the listing breaks off")),
            _ => {}
        }
        if text.len() as u64 > MAX_TOKEN_LEN {
            return Err(malformed("a text is too long"));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LISTING: &str = r#"<?xml version="1.0"?><D:multistatus xmlns:D="DAV:">
        <D:response><D:href>/a.smalld</D:href><D:propstat><D:prop>
            <D:resourcetype><D:collection/></D:resourcetype></D:prop></D:propstat></D:response>
        <D:response><D:href>http://h/a.smalld/b%20&amp;&#99;<![CDATA[d]]></D:href>
            <D:propstat><D:prop><x:getcontentlength xmlns:x="DAV:"> 7 </x:getcontentlength></D:prop>
                <D:status>HTTP/1.1 200 OK</D:status></D:propstat>
            <D:propstat><D:prop><D:getlastmodified/><D:getetag/></D:prop>
                <D:status>HTTP/1.1 404 Not Found</D:status></D:propstat></D:response>
        <D:response><D:href>/gone</D:href><D:status>HTTP/1.1 404 Not Found</D:status></D:response>
        <D:response><D:href>/%ff</D:href></D:response></D:multistatus>"#;

    #[test]
    fn a_listing_gives_its_files_only_if_it_is_whole() {
        let mut files = Vec::new();
        parse(LISTING.as_bytes(), |file| files.push(file)).unwrap();
        let path = "http://h/a.smalld/b &cd".to_owned();
        assert_eq!(files, [File { path, len: Some(7), ..File::default() }]);
        assert!((0..LISTING.len()).all(|len| parse(&LISTING.as_bytes()[..len], drop).is_err()));
        assert!(parse(&b"<html></html>"[..], drop).is_err());
    }
}
