//! The world as the store's code for servers sees it.

use std::{fmt, io};

use smalld_mock::{Request, Response};
use smalld_store::Wire;

use super::{
    fault::{Call, Class, Effect, FaultMode},
    state::SharedState,
};

/// The smallest shards take one request, and the others an upload in parts.
pub(super) const PART_LEN: usize = 240;

/// The way to the server that is one place of a world.
pub(super) struct Link {
    pub state: SharedState,
    pub place: usize,
}

impl Wire for Link {
    fn exchange(&self, request: http::Request<Vec<u8>>) -> io::Result<http::Response<Vec<u8>>> {
        let request = Request::from(request);
        let mut state = self.state.lock();
        let failure = state.schedule.admit(describe(self.place, &request));
        let server = state.places[self.place].server();
        let Some((effect, mode)) = failure else { return Ok(server.answer(&request).into()) };

        let response = match effect {
            Effect::Nothing if mode == FaultMode::Persistent => {
                Some(Response::error(403, "AccessDenied"))
            }
            Effect::Nothing => Some(Response::error(500, "InternalError")),
            Effect::Half => server.answer_half(&request),
            Effect::Whole => {
                server.answer(&request);
                (mode == FaultMode::Persistent).then(|| Response::error(400, "BadRequest"))
            }
        };
        match response {
            _ if mode == FaultMode::Down || mode.is_fatal() => Err(io::ErrorKind::TimedOut.into()),
            Some(response) => Ok(response.into()),
            None => Err(io::ErrorKind::ConnectionReset.into()),
        }
    }

    fn part_len(&self) -> Option<u64> {
        Some(PART_LEN as u64)
    }
}

fn describe(place: usize, request: &Request) -> Call {
    let is_copy = !request.header("x-amz-copy-source").is_empty();
    let is_completion = request.method == "POST" && request.query.contains_key("uploadId");
    let verb = if is_copy { "COPY" } else { &request.method };
    let class = match verb {
        "GET" | "HEAD" | "PROPFIND" => Class::Read,
        "MOVE" | "COPY" | "DELETE" => Class::Commit,
        _ if is_completion => Class::Commit,
        _ => Class::Write,
    };
    let is_divisible = match verb {
        "GET" | "PROPFIND" | "MOVE" | "COPY" => true,
        "PUT" => !request.is_s3(),
        _ => is_completion,
    };
    let name = request.path.rsplit('/').next().unwrap_or_default().to_owned();
    Call { place, verb: verb.to_owned(), name, class, is_divisible }
}

impl fmt::Debug for Link {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Link({})", self.place)
    }
}
