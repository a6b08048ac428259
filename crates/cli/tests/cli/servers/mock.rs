//! An HTTP server for [`Objects`] that misbehaves on request, and keeps a log.

use std::{
    collections::HashMap,
    io::{self, BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    ops::Range,
    sync::{Arc, Mutex, MutexGuard},
    thread,
    time::Duration,
};

use super::objects::Objects;

#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    pub path: String,
    pub query: HashMap<String, String>,
    /// By lower-case name.
    pub headers: HashMap<String, String>,
}

impl Request {
    pub fn range(&self) -> Option<Range<usize>> {
        let (first, last) = self.headers.get("range")?.strip_prefix("bytes=")?.split_once('-')?;
        Some(first.parse().ok()?..last.parse::<usize>().ok()? + 1)
    }

    /// If it asks for several.
    pub fn ranges(&self) -> Option<Vec<Range<usize>>> {
        let list =
            self.headers.get("range")?.strip_prefix("bytes=").filter(|it| it.contains(','))?;
        let ends = list.split(',').filter_map(|range| range.split_once('-'));
        ends.map(|(first, last)| Some(first.parse().ok()?..last.parse::<usize>().ok()? + 1))
            .collect()
    }

    /// Whether it asks for more of a shard than a description.
    pub fn is_for_blocks(&self) -> bool {
        self.range().is_some_and(|range| range.len() != 88)
    }

    pub fn is_write(&self) -> bool {
        matches!(&*self.method, "PUT" | "POST" | "MOVE" | "DELETE")
    }
}

pub struct Response {
    pub status: u16,
    pub headers: String,
    pub body: Vec<u8>,
}

impl Response {
    pub fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self { status, headers: String::new(), body: body.into() }
    }
}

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
    /// Does as it is asked, but reports an error.
    DenySuccess,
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

type Faults = Box<dyn FnMut(&Request, &mut Objects) -> Option<Fault> + Send>;

#[derive(Default)]
pub struct State {
    pub objects: Objects,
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
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let origin = format!("http://{}", listener.local_addr().unwrap());
        let state = Arc::<Mutex<State>>::default();
        let shared = state.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let state = shared.clone();
                thread::spawn(move || serve(&stream, &state));
            }
        });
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
        faults: impl FnMut(&Request, &mut Objects) -> Option<Fault> + Send + 'static,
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
    stream.set_nodelay(true)?;
    let mut input = BufReader::new(stream);
    loop {
        let (mut request, body) = receive(&mut input)?;
        let fault = {
            let State { objects, log, peak, waiting, faults } = &mut *state.lock().unwrap();
            log.push(request.clone());
            *waiting += 1;
            *peak = *waiting.max(peak);
            faults.as_mut().and_then(|faults| faults(&request, objects))
        };
        match fault {
            Some(Fault::Pause) => thread::sleep(Duration::from_millis(30)),
            Some(Fault::Lag(time)) => thread::sleep(time),
            Some(Fault::IgnoreRange) => _ = request.headers.remove("range"),
            Some(Fault::OtherRange) => {
                _ = request.headers.insert("range".into(), "bytes=0-99".into())
            }
            _ => {}
        }
        state.lock().unwrap().waiting -= 1;
        let response = match fault {
            Some(Fault::Disconnect) => return Ok(()),
            Some(Fault::Hang) => return input.read(&mut [0]).map(drop),
            _ if request.path == "/login" => Response::new(200, "<html/>"),
            Some(Fault::Pretend) => {
                Response { headers: "ETag: 0\r\n".into(), ..Response::new(200, "<Error/>") }
            }
            Some(Fault::Redirect) => {
                Response { headers: "Location: /login\r\n".into(), ..Response::new(303, "") }
            }
            Some(Fault::Refuse(status, header)) => {
                Response { headers: format!("{header}\r\n"), ..Response::new(status, "") }
            }
            Some(Fault::Status(status)) => {
                Response::new(status, format!("<Code>Refused</Code>{:?}", request.headers))
            }
            _ => state.lock().unwrap().objects.answer(&request, body),
        };
        send(stream, &request, response, fault)?;
    }
}

fn receive(input: &mut impl BufRead) -> io::Result<(Request, Vec<u8>)> {
    let lines = input.lines().take_while(|line| !line.as_ref().is_ok_and(String::is_empty));
    let lines = lines.collect::<io::Result<Vec<_>>>()?;
    let words: Vec<_> = lines.first().ok_or(io::ErrorKind::UnexpectedEof)?.split(' ').collect();
    let (path, query) = words[1].split_once('?').unwrap_or((words[1], ""));
    let pairs = query.split('&').map(|pair| pair.split_once('=').unwrap_or((pair, "")));
    let headers = lines[1..].iter().filter_map(|line| line.split_once(": "));
    let request = Request {
        method: words[0].to_owned(),
        path: decode(path),
        query: pairs.map(|(name, value)| (name.into(), decode(&value.replace('+', " ")))).collect(),
        headers: headers.map(|(name, value)| (name.to_lowercase(), value.into())).collect(),
    };
    let mut body =
        vec![0; request.headers.get("content-length").map_or(0, |it| it.parse().unwrap())];
    input.read_exact(&mut body).map(|()| (request, body))
}

pub fn decode(text: &str) -> String {
    percent_encoding::percent_decode_str(text).decode_utf8().unwrap().into()
}

fn send(
    mut stream: &TcpStream,
    request: &Request,
    Response { mut status, headers, mut body }: Response,
    fault: Option<Fault>,
) -> io::Result<()> {
    match fault {
        Some(Fault::LoseAnswer) => return Err(io::ErrorKind::Other.into()),
        Some(Fault::DenySuccess) => (status, body) = (400, Vec::new()),
        Some(Fault::ShortBody) => body.truncate(body.len() / 2),
        Some(Fault::FlipBit) => body[0] ^= 1,
        _ => {}
    }
    let head = format!("HTTP/1.1 {status} -\r\nContent-Length: {}\r\n{headers}\r\n", body.len());
    stream.write_all(head.as_bytes())?;
    match fault {
        _ if request.method == "HEAD" => Ok(()),
        Some(Fault::BrokenBody) => {
            stream.write_all(&body[..body.len() / 2]).and(Err(io::ErrorKind::Other.into()))
        }
        Some(Fault::Trickle) => body.chunks(1).try_for_each(|byte| {
            thread::sleep(Duration::from_millis(100));
            stream.write_all(byte)
        }),
        _ => stream.write_all(&body),
    }
}
