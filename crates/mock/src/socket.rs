//! HTTP/1.1 on the loopback interface, for hosts that put a [`Server`](crate::Server) behind a socket.
//!
//! A host moves the bodies itself, so that it can delay them or break them off.

use std::{
    io::{self, BufRead, Write},
    net::{Ipv4Addr, TcpListener, TcpStream},
    sync::Arc,
    thread,
};

use crate::{Request, Response};

/// Calls `serve` for each connection, on a thread of its own, until the process ends. Returns the
/// origin, such as `http://127.0.0.1:4711`.
pub fn listen(
    serve: impl Fn(&TcpStream) -> io::Result<()> + Send + Sync + 'static,
) -> io::Result<String> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let origin = format!("http://{}", listener.local_addr()?);
    let serve = Arc::new(serve);
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let serve = serve.clone();
            thread::spawn(move || stream.set_nodelay(true).and_then(|()| serve(&stream)));
        }
    });
    Ok(origin)
}

impl Request {
    /// Reads the request line and the headers. The next [`content_len`](Self::content_len) bytes of
    /// `input` are the body.
    pub fn read_head(input: &mut impl BufRead) -> io::Result<Self> {
        let mut lines = input.lines();
        let mut next_line = || lines.next().unwrap_or(Err(io::ErrorKind::UnexpectedEof.into()));
        let first_line = next_line()?;
        let [method, target, _version] = Vec::from_iter(first_line.split(' '))[..] else {
            return Err(io::ErrorKind::InvalidData.into());
        };
        let mut request = Self::new(method, target);
        while let Some((name, value)) = next_line()?.split_once(": ") {
            request.headers.insert(name.to_lowercase(), value.into());
        }
        Ok(request)
    }

    /// The length of the body, as the headers announce it.
    pub fn content_len(&self) -> usize {
        self.header("content-length").parse().unwrap_or(0)
    }
}

impl Response {
    /// Writes the status line and the headers.
    pub fn write_head(&self, mut output: impl Write) -> io::Result<()> {
        let mut head = format!("HTTP/1.1 {} -\r\n", self.status);
        for (name, value) in &self.headers {
            head += &format!("{name}: {value}\r\n");
        }
        output.write_all((head + "\r\n").as_bytes())
    }
}
