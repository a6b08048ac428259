//! A [`Server`] behind a socket, which misbehaves on request, and keeps a log.

use std::{
    io::{self, BufReader, Read, Write},
    net::TcpStream,
    sync::{Arc, Mutex, MutexGuard},
    thread,
    time::Duration,
};

pub use smalld_mock::Request;
use smalld_mock::{Response, Server};

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// With an error that quotes the request's headers, as S3's do.
    Status(u16),
    /// Does nothing, and says that all is well.
    Pretend,
    /// To a page that says the same.
    Redirect,
    Disconnect,
    Hang,
    /// Answers properly after a moment.
    Pause,
    /// Answers properly after this long.
    Lag(Duration),
    /// Does nothing, and answers with this status and header.
    Refuse(u16, &'static str),
    /// Does as it is asked, and hangs up.
    LoseAnswer,
    Trickle,
    IgnoreRange,
    /// Sends another range, and says so.
    OtherRange,
    /// Sends half of the body, with a length that admits it.
    ShortBody,
    /// Sends half of the body, with a length that does not.
    BrokenBody,
    FlipBit,
}

type Faults = Box<dyn FnMut(&Request, &mut Server) -> Option<Fault> + Send>;

#[derive(Default)]
pub struct State {
    pub objects: Server,
    /// The requests, without their bodies.
    pub log: Vec<Request>,
    /// The most requests that were ever waiting for their answer.
    pub peak: usize,
    waiting: usize,
    faults: Option<Faults>,
}

pub struct Mock {
    origin: String,
    state: Arc<Mutex<State>>,
}

impl Mock {
    /// It runs until the tests end.
    pub fn start() -> Self {
        let state = Arc::<Mutex<State>>::default();
        let shared = state.clone();
        let origin = smalld_mock::listen(move |stream| serve(stream, &shared)).unwrap();
        Self { origin, state }
    }

    pub fn s3(&self, path: &str) -> String {
        format!("s3://{path}?endpoint={}", self.origin)
    }

    pub fn dav(&self, path: &str) -> String {
        format!("{}/{path}", self.origin)
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        self.state().objects.files.keys().cloned().collect()
    }

    pub fn take_log(&self) -> Vec<Request> {
        std::mem::take(&mut self.state().log)
    }

    pub fn meddle(
        &self,
        faults: impl FnMut(&Request, &mut Server) -> Option<Fault> + Send + 'static,
    ) {
        self.state().faults = Some(Box::new(faults));
    }

    pub fn fail(&self, fault: Fault, mut when: impl FnMut(&Request) -> bool + Send + 'static) {
        self.meddle(move |request, _| when(request).then_some(fault));
    }

    pub fn heal(&self) {
        self.state().faults = None;
    }
}

fn serve(stream: &TcpStream, state: &Mutex<State>) -> io::Result<()> {
    let mut input = BufReader::new(stream);
    loop {
        let mut request = Request::read_head(&mut input)?;
        let mut body = vec![0; request.content_len()];
        input.read_exact(&mut body)?;
        let fault = state.lock().unwrap().admit(&request);
        request.body = body.into();

        match fault {
            Some(Fault::Pause) => thread::sleep(Duration::from_millis(30)),
            Some(Fault::Lag(time)) => thread::sleep(time),
            _ => {}
        }
        state.lock().unwrap().waiting -= 1;
        match fault {
            Some(Fault::Disconnect) => return Ok(()),
            Some(Fault::Hang) => return input.read(&mut [0]).map(drop),
            _ => {}
        }
        let is_head = request.method == "HEAD";
        let response = respond(&mut state.lock().unwrap().objects, request, fault);
        send(stream, &response, is_head, fault)?;
    }
}

impl State {
    /// Notes `request`, and chooses its fault.
    fn admit(&mut self, request: &Request) -> Option<Fault> {
        self.log.push(request.clone());
        self.waiting += 1;
        self.peak = self.peak.max(self.waiting);
        self.faults.as_mut()?(request, &mut self.objects)
    }
}

fn respond(server: &mut Server, mut request: Request, fault: Option<Fault>) -> Response {
    if request.path == "/login" {
        return Response::new(200, "<html/>");
    }
    let Some(fault) = fault else { return server.answer(&request) };
    match fault {
        Fault::Pretend => Response::new(200, "<Error/>").with("etag", 0),
        Fault::Redirect => Response::new(303, "").with("location", "/login"),
        Fault::Refuse(status, header) => {
            let (name, value) = header.split_once(": ").unwrap();
            Response::new(status, "").with(name, value)
        }
        Fault::Status(status) => {
            Response::new(status, format!("<Code>Refused</Code>{:?}", request.headers))
        }
        Fault::IgnoreRange | Fault::OtherRange => {
            // The signature covers the range, so it has to go as well.
            if request.headers.remove("range").is_some() {
                request.headers.remove("authorization");
            }
            if matches!(fault, Fault::OtherRange) {
                request.headers.insert("range".into(), "bytes=0-99".into());
            }
            server.answer(&request)
        }
        _ => with_fault(server.answer(&request), fault),
    }
}

fn with_fault(mut response: Response, fault: Fault) -> Response {
    match fault {
        Fault::BrokenBody => response.cut_short(),
        Fault::ShortBody => {
            let len = response.body.len() / 2;
            response.cut_short().with("content-length", len)
        }
        Fault::FlipBit => {
            let mut body = response.body.to_vec();
            body[0] ^= 1;
            response.body = body.into();
            response
        }
        _ => response,
    }
}

/// Fails if the connection is to be closed.
fn send(
    mut stream: &TcpStream,
    response: &Response,
    is_head: bool,
    fault: Option<Fault>,
) -> io::Result<()> {
    let hang_up = Err(io::ErrorKind::ConnectionAborted.into());
    if matches!(fault, Some(Fault::LoseAnswer)) {
        return hang_up;
    }
    response.write_head(stream)?;
    if is_head {
        return Ok(());
    }
    if matches!(fault, Some(Fault::Trickle)) {
        for byte in response.body.chunks(1) {
            thread::sleep(Duration::from_millis(100));
            stream.write_all(byte)?;
        }
    } else {
        stream.write_all(&response.body)?;
    }
    let is_whole = response.headers["content-length"] == response.body.len().to_string();
    if is_whole { Ok(()) } else { hang_up }
}
