//! Locations as users type them.

use std::{ffi::OsStr, os::unix::ffi::OsStrExt, path::Path};

use crate::{
    error::{Error, Result},
    storage::{Location, Network},
};

impl Location {
    /// A path, or with the `remote` feature a URL. Nothing is sent yet.
    ///
    /// | Form | Parameters | Credentials in the environment |
    /// |---|---|---|
    /// | `s3://BUCKET/PREFIX` | `endpoint`, `region`, `style`, `credentials` | `AWS_ACCESS_KEY_ID`, `AWS_SECRET_ACCESS_KEY`, `AWS_SESSION_TOKEN` |
    /// | `https://HOST/PATH` (WebDAV) | `credentials` | none |
    ///
    /// With `?credentials=NAME`, the variables start with `NAME` instead of `AWS`, and for WebDAV
    /// are `NAME_USER` and `NAME_PASSWORD`. Plain HTTP needs `AWS_ALLOW_HTTP=true`. All of
    /// this can be set in `network` instead.
    ///
    /// A URL that ends
    /// in `.NN.smalld` names a shard, and any other a folder.
    pub fn parse(text: impl AsRef<OsStr>, network: &Network) -> Result<Self> {
        match Self::is_url(&text) {
            true => Self::connect(text.as_ref(), network).map_err(Error::argument),
            false => Ok(Path::new(&text).into()),
        }
    }

    /// Whether [`parse`](Self::parse) would take `text` for a URL: it starts with `SCHEME://`, or
    /// with a slip such as `s3:/`.
    #[doc(hidden)]
    pub fn is_url(text: impl AsRef<OsStr>) -> bool {
        let text = text.as_ref().as_bytes();
        let scheme =
            text.iter().take_while(|it| it.is_ascii_alphanumeric() || **it == b'+').count();
        let is_ours = matches!(&*text[..scheme].to_ascii_lowercase(), b"s3" | b"http" | b"https");
        scheme > 0 && text[scheme..].starts_with(if is_ours { b":" } else { b"://" })
    }
}
