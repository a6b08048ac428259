//! A server's response, and the error that its status amounts to.

use std::{
    io::{self, ErrorKind},
    time::SystemTime,
};

use http::{HeaderMap, StatusCode};

use super::{
    body::{Body, MinRate},
    retry::{Transient, is_transient},
};
use crate::storage::remote::replies::headers::{error_code, retry_after};

pub struct HttpResponse<'a> {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: Body<'a>,
}

impl<'a> HttpResponse<'a> {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// Fails unless its status is a success.
    pub fn accepted(self) -> io::Result<Self> {
        if self.status.is_success() { Ok(self) } else { Err(self.into_error()) }
    }

    /// Reads the body of a success with `parser`.
    pub fn parse<T>(
        self,
        min_rate: MinRate,
        parser: impl FnOnce(&mut Body<'a>) -> io::Result<T>,
    ) -> io::Result<T> {
        let mut body = self.accepted()?.body;
        body.min_rate = min_rate;
        let parsed = parser(&mut body)?;
        body.finish();
        Ok(parsed)
    }

    /// For a write, whose answer says no more than that it is done. A list of statuses is a failure.
    pub fn done(self) -> io::Result<()> {
        if self.status == StatusCode::MULTI_STATUS {
            return Err(self.into_error());
        }
        self.accepted()?.body.finish();
        Ok(())
    }

    /// Of the server's own text it keeps only S3's code, since the rest may quote the credentials.
    pub fn into_error(self) -> io::Error {
        let status = self.status;
        let retry_after =
            self.header("retry-after").and_then(|value| retry_after(value, SystemTime::now()));
        let advice = match status.as_u16() {
            301 if self.header("location").is_none() => "; check the region",
            413 => "; raise its limit on the size of an upload",
            _ => "",
        };
        let code = error_code(&self.body.finish());
        let separator = if code.is_empty() { "" } else { ": " };
        let cause = format!("the server answered {status}{separator}{code}{advice}");

        // S3 reports an idle connection with a 400.
        if is_transient(status) || code == "RequestTimeout" {
            let is_busy = retry_after.is_some() || matches!(status.as_u16(), 429 | 503);
            // These come from a proxy, which cannot know what the server behind it will do.
            let is_settled = !matches!(status.as_u16(), 502 | 504 | 520..);
            return io::Error::other(Transient { cause, is_busy, is_settled, retry_after });
        }
        match status {
            StatusCode::NOT_FOUND => io::Error::new(ErrorKind::NotFound, cause),
            StatusCode::PRECONDITION_FAILED => io::Error::new(ErrorKind::AlreadyExists, cause),
            StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => {
                io::Error::new(ErrorKind::PermissionDenied, cause)
            }
            _ => io::Error::other(cause),
        }
    }
}
