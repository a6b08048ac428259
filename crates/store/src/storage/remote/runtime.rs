//! Waits for requests from blocking code, and words their errors.

use std::{
    error::Error,
    io::{self, ErrorKind},
    sync::{Arc, atomic::AtomicBool},
    task::Poll,
    time::Duration,
};

use super::process::Shared;
use crate::{
    format::printable,
    storage::network::Network,
    sync::{Stop, is_set},
};

const MAX_TIMEOUT: Duration = Duration::from_secs(24 * 60 * 60);

/// The requests to one server.
#[derive(Clone)]
pub(super) struct Requests {
    pub network: Network,
    /// What no error may show.
    secrets: Arc<Vec<String>>,
}

impl Requests {
    pub fn new(network: &Network) -> Result<Self, String> {
        let Network { timeout, connections, .. } = *network;
        if timeout.is_zero() || timeout > MAX_TIMEOUT {
            return Err(format!(
                "a timeout must be above 0 and at most {MAX_TIMEOUT:?}, not {timeout:?}"
            ));
        }
        if connections == 0 {
            return Err("a server needs at least 1 connection, not 0".to_owned());
        }
        Shared::get().map_err(|error| format!("cannot start threads: {error}"))?;
        Ok(Self { network: network.clone(), secrets: Arc::default() })
    }

    pub fn conceal(&mut self, secrets: impl IntoIterator<Item = String>) {
        Arc::make_mut(&mut self.secrets).extend(secrets);
    }

    /// Waits for a short request, with all its retries, for the timeout at most.
    pub fn read<T>(&self, request: impl Future<Output = object_store::Result<T>>) -> io::Result<T> {
        self.read_until(&Stop::default(), request)
    }

    /// As [`read`](Self::read), but fails as soon as `stop` is set.
    pub fn read_until<T>(
        &self,
        stop: &Stop,
        request: impl Future<Output = object_store::Result<T>>,
    ) -> io::Result<T> {
        let timeout = self.network.timeout;
        self.within(timeout, until(stop, request)).unwrap_or_else(|| {
            Err(io::Error::new(ErrorKind::TimedOut, format!("no answer within {timeout:?}")))
        })
    }

    /// `None` if the time runs out.
    pub fn within<T>(
        &self,
        time: Duration,
        request: impl Future<Output = object_store::Result<T>>,
    ) -> Option<io::Result<T>> {
        self.write(async { tokio::time::timeout(time, request).await.ok().transpose() }).transpose()
    }

    /// As [`write`](Self::write), but gives up soon after `cancel` is set.
    pub fn upload<T>(
        &self,
        cancel: &Option<Arc<AtomicBool>>,
        request: impl Future<Output = object_store::Result<T>>,
    ) -> io::Result<T> {
        let mut request = std::pin::pin!(request);
        while !is_set(cancel) {
            if let Some(result) = self.within(Duration::from_millis(100), &mut request) {
                return result;
            }
        }
        Err(io::Error::other("cancelled"))
    }

    /// Waits for as long as the [transport](super::transport) sees progress.
    pub fn write<T>(
        &self,
        request: impl Future<Output = object_store::Result<T>>,
    ) -> io::Result<T> {
        let _timers_and_sockets = Shared::get()?.runtime.enter();
        // Not the runtime's own `block_on`, which panics if the caller is in another runtime.
        pollster::block_on(tokio::task::unconstrained(request))
            .map_err(|error| self.explain(&error))
    }

    fn explain(&self, error: &object_store::Error) -> io::Error {
        match error {
            object_store::Error::NotFound { .. } => {
                io::Error::new(ErrorKind::NotFound, self.cause(error))
            }
            object_store::Error::NotSupported { .. } => {
                io::Error::other("the server ignores Range headers")
            }
            _ => io::Error::other(self.cause(error)),
        }
    }

    /// The innermost cause, which says what happened without repeating the URL.
    pub fn cause(&self, error: &(dyn Error + 'static)) -> String {
        let causes = std::iter::successors(Some(error), |&error| error.source());
        let cause = causes.last().map(ToString::to_string).unwrap_or_default();
        let cause = cause.replace("Server returned non-2xx status code:", "the server answered");
        self.redact(cause.trim_end_matches([':', ' ']))
    }

    /// `text` without secrets, and fit for a terminal.
    pub fn redact(&self, text: &str) -> String {
        // Very short ones would match ordinary words.
        let secrets = self.secrets.iter().filter(|secret| secret.len() >= 4);
        let text = secrets.fold(text.to_owned(), |text, secret| text.replace(secret, "***"));
        // Markup is a server's own text, which may quote a signed request.
        printable(text.chars().take_while(|&it| it != '<').take(300).collect::<String>())
    }
}

/// `request`, or an error once `stop` is set.
pub(super) async fn until<T>(
    stop: &Stop,
    request: impl Future<Output = object_store::Result<T>>,
) -> object_store::Result<T> {
    let mut request = std::pin::pin!(request);
    std::future::poll_fn(|context| match stop.watch(context.waker()) {
        true => Poll::Ready(Err(generic(io::Error::other("the answer is no longer wanted")))),
        false => request.as_mut().poll(context),
    })
    .await
}

/// So that requests of our own can be waited for and explained like the others.
pub(super) fn generic(error: impl Error + Send + Sync + 'static) -> object_store::Error {
    object_store::Error::Generic { store: "HTTP", source: error.into() }
}
