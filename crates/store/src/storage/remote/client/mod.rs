//! The one way by which every request goes to a server: signed, limited in time, and tried again.

mod body;
mod request;
mod response;
mod retry;
mod runtime;
mod spool;
mod timeout;
mod transport;

use std::{io, sync::Arc, time::Duration};

use http::{StatusCode, header::WWW_AUTHENTICATE, request::Parts};
use object_store::path::Path as Key;

use self::transport::{over_socket, over_wire};
pub(super) use self::{
    body::{Body, MinRate},
    request::{HttpRequest, Payload, escape_path, escape_value},
    response::HttpResponse,
    retry::{Retries, is_busy, is_settled, transient},
    spool::Spool,
    timeout::Timeout,
    transport::cause,
};
use super::replies::headers::login_schemes;
use crate::storage::backend::Server;

const MAX_TIMEOUT: Duration = Duration::from_secs(24 * 60 * 60);

/// Proves to a server who is asking.
pub(super) trait Login: Send + Sync {
    /// Adds its headers, after all others. It is called for each try, since a signature expires.
    fn authorize(&self, head: &mut Parts, payload: &Payload) -> io::Result<()>;
}

/// Sends requests to one server.
#[derive(Clone)]
pub(super) struct Client {
    pub server: Server,
    /// The URL of the server or of the bucket, with no slash at its end.
    pub base: String,
    login: Option<Arc<dyn Login>>,
}

impl Client {
    /// With no login.
    pub fn new(server: Server, base: &str) -> Result<Self, String> {
        let network = &server.network;
        let timeout = network.timeout;
        if timeout.is_zero() || timeout > MAX_TIMEOUT {
            return Err(format!(
                "a timeout must be above 0 and at most {MAX_TIMEOUT:?}, not {timeout:?}"
            ));
        }
        if network.connections == 0 {
            return Err("a server needs at least 1 connection, not 0".to_owned());
        }
        runtime::Shared::get().map_err(|error| format!("cannot start threads: {error}"))?;
        Ok(Self { server, base: base.trim_end_matches('/').to_owned(), login: None })
    }

    pub fn with_login(self, login: impl Login + 'static) -> Self {
        Self { login: Some(Arc::new(login)), ..self }
    }

    pub fn url(&self, key: &Key) -> String {
        format!("{}/{}", self.base, escape_path(key.as_ref()))
    }

    /// Sends a write whose answer says no more than that it is done.
    pub fn write(&self, request: &HttpRequest) -> io::Result<()> {
        self.send(request, Timeout::LONG, HttpResponse::done)
    }

    /// Sends `request` and passes the response to `read`. After a transient fault in either, it repeats
    /// both.
    pub fn send<'a, T>(
        &self,
        request: &HttpRequest,
        timeout: Timeout<'a>,
        mut read: impl FnMut(HttpResponse<'a>) -> io::Result<T>,
    ) -> io::Result<T> {
        self.retries(timeout).run(|| read(self.send_once(request, timeout)?))
    }

    /// For work that is more than sending one request again.
    pub fn retries<'a>(&'a self, timeout: Timeout<'a>) -> Retries<'a> {
        Retries::new(&self.server.network, timeout)
    }

    /// One try. An answer that calls for another is a [`transient`] error.
    pub fn send_once<'a>(
        &self,
        request: &HttpRequest,
        timeout: Timeout<'a>,
    ) -> io::Result<HttpResponse<'a>> {
        let mut head = request.head()?;
        if let Some(login) = &self.login {
            login.authorize(&mut head, &request.payload)?;
        }
        let network = &self.server.network;
        let limit = timeout.limit(network.timeout);
        let response = match &network.wire {
            Some(wire) => over_wire(&**wire, head, &request.payload),
            None => over_socket(head, &request.payload, timeout, limit),
        };
        let (head, body) = response?.into_parts();
        let body = Body::new(body, limit, timeout);
        let response = HttpResponse { status: head.status, headers: head.headers, body };
        if retry::is_transient(response.status) {
            return Err(response.into_error());
        }
        self.check_login(&response)?;
        Ok(response)
    }

    /// Says why a server asks for a login, if that is not just a wrong password.
    fn check_login(&self, response: &HttpResponse<'_>) -> io::Result<()> {
        if response.status != StatusCode::UNAUTHORIZED {
            return Ok(());
        }
        let offers = response.headers.get_all(WWW_AUTHENTICATE).into_iter();
        let schemes: Vec<_> =
            offers.filter_map(|offer| offer.to_str().ok()).flat_map(login_schemes).collect();
        let takes_basic = schemes.iter().any(|scheme| scheme.eq_ignore_ascii_case("basic"));
        let denied = |cause: String| io::Error::new(io::ErrorKind::PermissionDenied, cause);
        match schemes.first() {
            Some(scheme) if !takes_basic => {
                Err(denied(format!("the server wants a {scheme} login, and smalld has only Basic")))
            }
            Some(_) if self.login.is_none() => {
                Err(denied("the server wants a login; end the URL in ?credentials=NAME".into()))
            }
            _ => Ok(()),
        }
    }
}
