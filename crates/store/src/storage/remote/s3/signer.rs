//! Amazon's Signature Version 4, as `object_store` computes it.

use std::{io, sync::Arc};

use aws_lc_rs::digest::{Context, SHA256};
use base64::{Engine, prelude::BASE64_STANDARD};
use http::{HeaderValue, Method, request::Parts};
use md5::{Digest, Md5};
use object_store::{
    StaticCredentialProvider,
    aws::{AwsAuthorizer, AwsCredential, AwsCredentialProvider},
    client::HttpRequestBody,
};

use super::instance;
use crate::storage::{
    network::Credentials,
    remote::{
        address::Address,
        client::{Client, Login, Payload},
        environment,
    },
};

pub(super) struct Signer {
    keys: AwsCredentialProvider,
    region: String,
}

impl Signer {
    /// `client` has no login. It asks the instance for keys, if that is allowed and there are none.
    pub fn new(address: &Address, region: String, client: &Client) -> Result<Self, String> {
        let names = ["ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "SESSION_TOKEN"];
        let network = &client.server.network;
        let keys = match environment::credentials(address, network, Some("AWS"), names)? {
            Some(Credentials { id, secret, token }) => {
                let keys = AwsCredential { key_id: id, secret_key: secret, token };
                Arc::new(StaticCredentialProvider::new(keys))
            }
            None => instance::keys(&region, client)?,
        };
        Ok(Self { keys, region })
    }
}

impl Login for Signer {
    fn authorize(&self, head: &mut Parts, payload: &Payload) -> io::Result<()> {
        let mut md5 = Md5::new();
        let mut sha256 = Context::new(&SHA256);
        for offset in payload.offsets() {
            let piece = payload.piece(offset)?;
            md5.update(&piece);
            sha256.update(&piece);
        }
        // A bucket with Object Lock refuses an upload without a checksum, and every S3 knows this
        // one. Amazon refuses it unless it is signed.
        if head.method == Method::PUT && !head.headers.contains_key("x-amz-copy-source") {
            let checksum = HeaderValue::try_from(BASE64_STANDARD.encode(md5.finalize()));
            head.headers.insert("content-md5", checksum.expect("Base64 is printable"));
        }

        let keys = pollster::block_on(self.keys.get_credential()).map_err(instance::explain)?;
        let mut request = http::Request::from_parts(head.clone(), HttpRequestBody::empty());
        AwsAuthorizer::new(&keys, "s3", &self.region)
            .try_authorize(&mut request, Some(sha256.finish().as_ref()))
            .map_err(io::Error::other)?;
        *head = request.into_parts().0;
        Ok(())
    }
}
