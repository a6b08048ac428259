//! Amazon's Signature Version 4, checked without the code that smalld signs with.

use std::collections::BTreeMap;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use sha2::{Digest, Sha256};

use crate::{Request, Response};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const RESERVED_IN_PATH: &AsciiSet = &RESERVED.remove(b'/');

/// The fields of an `Authorization` header.
struct Claim<'a> {
    key_id: &'a str,
    /// `DATE/REGION/s3/aws4_request`
    scope: &'a str,
    signed_headers: &'a str,
    signature: &'a str,
}

impl<'a> Claim<'a> {
    fn parse(header: &'a str) -> Option<Self> {
        let fields = header.strip_prefix("AWS4-HMAC-SHA256 ")?;
        let field = |name| fields.split(',').find_map(|field| field.trim().strip_prefix(name));
        let (key_id, scope) = field("Credential=")?.split_once('/')?;
        Some(Self {
            key_id,
            scope,
            signed_headers: field("SignedHeaders=")?,
            signature: field("Signature=")?,
        })
    }

    fn covers(&self, header: &str) -> bool {
        self.signed_headers.split(';').any(|signed| signed == header)
    }
}

/// The error is Amazon's refusal.
pub(crate) fn check(request: &Request, secrets: &BTreeMap<String, String>) -> Result<(), Response> {
    let Some(claim) = Claim::parse(request.header("authorization")) else {
        return Err(Response::error(400, "AuthorizationHeaderMalformed"));
    };
    let Some(secret) = secrets.get(claim.key_id) else {
        return Err(Response::error(403, "InvalidAccessKeyId"));
    };
    if request.headers.keys().any(|name| must_be_signed(name) && !claim.covers(name)) {
        return Err(Response::error(403, "AccessDenied"));
    }
    if claim.signature != sign(request, &claim, secret) {
        return Err(Response::error(403, "SignatureDoesNotMatch"));
    }
    let body_hash = request.header("x-amz-content-sha256");
    if body_hash != "UNSIGNED-PAYLOAD" && body_hash != hex(&Sha256::digest(&request.body)) {
        return Err(Response::error(400, "XAmzContentSHA256Mismatch"));
    }
    Ok(())
}

/// S3's reference names `Content-MD5`, and Amazon's general one `Content-Type`.
fn must_be_signed(header: &str) -> bool {
    matches!(header, "host" | "content-md5" | "content-type") || header.starts_with("x-amz-")
}

fn sign(request: &Request, claim: &Claim<'_>, secret: &str) -> String {
    let time = request.header("x-amz-date");
    let request_hash = hex(&Sha256::digest(canonical_request(request, claim)));
    let text = format!("AWS4-HMAC-SHA256\n{time}\n{}\n{request_hash}", claim.scope);

    let mut key = format!("AWS4{secret}").into_bytes();
    for part in claim.scope.split('/') {
        key = hmac(&key, part);
    }
    hex(&hmac(&key, &text))
}

fn canonical_request(request: &Request, claim: &Claim<'_>) -> String {
    let encode = |text| utf8_percent_encode(text, RESERVED);
    let parameters = request.query.iter();
    let query: Vec<_> =
        parameters.map(|(name, value)| format!("{}={}", encode(name), encode(value))).collect();
    let names = claim.signed_headers.split(';');
    let headers: String =
        names.map(|name| format!("{name}:{}\n", request.header(name).trim())).collect();
    [
        &request.method,
        &utf8_percent_encode(&request.path, RESERVED_IN_PATH).to_string(),
        &query.join("&"),
        &headers,
        claim.signed_headers,
        request.header("x-amz-content-sha256"),
    ]
    .join("\n")
}

/// RFC 2104, for a key of at most one block.
fn hmac(key: &[u8], text: &str) -> Vec<u8> {
    let mut block = [0; 64];
    block[..key.len()].copy_from_slice(key);
    let keyed = |pad: u8| Sha256::new_with_prefix(block.map(|byte| byte ^ pad));
    let inner = keyed(0x36).chain_update(text).finalize();
    keyed(0x5c).chain_update(inner).finalize().to_vec()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The example "GET Object" in S3's reference on signatures, with its made-up keys.
    fn example() -> Request {
        let authorization = "AWS4-HMAC-SHA256 Credential=id/20130524/us-east-1/s3/aws4_request,\
            SignedHeaders=host;range;x-amz-content-sha256;x-amz-date,\
            Signature=f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41";
        let headers = [
            ("authorization", authorization),
            ("host", "examplebucket.s3.amazonaws.com"),
            ("range", "bytes=0-9"),
            ("x-amz-content-sha256", &hex(&Sha256::digest(""))),
            ("x-amz-date", "20130524T000000Z"),
        ];
        let headers = headers.map(|(name, value)| (name.to_owned(), value.to_owned())).into();
        Request { headers, ..Request::new("GET", "/test.txt") }
    }

    fn status(request: &Request) -> u16 {
        let secret = "wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY";
        let secrets = BTreeMap::from([("id".to_owned(), secret.to_owned())]);
        check(request, &secrets).map_or_else(|refusal| refusal.status, |()| 200)
    }

    #[test]
    fn only_headers_that_need_no_signature_may_be_added_after_it() {
        assert_eq!(status(&example()), 200);
        let cases = [
            ("user-agent", 200),
            ("content-md5", 403),
            ("content-type", 403),
            ("x-amz-copy-source", 403),
            ("range", 403),
        ];
        for (header, expected) in cases {
            let mut request = example();
            request.headers.insert(header.to_owned(), "other".to_owned());
            assert_eq!(status(&request), expected, "{header}");
        }
        assert_eq!(status(&Request { body: "other".into(), ..example() }), 400);
    }
}
