//! The tests' WebDAV mock, slowed to the pace of a [`Medium`].

use std::{
    collections::{BTreeMap, HashMap},
    io::{self, BufReader, Read, Write},
    net::TcpStream,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

use smalld_mock::{Bytes, ManyRanges, Quirk, Request, Server};

use super::medium::{Arm, Link, Medium, sleep_until, time_for};

/// The bytes that cross the link in one turn.
const PIECE: usize = 128 << 10;

/// By path. Each folder is a disk.
pub type Files = BTreeMap<String, Bytes>;

pub struct PacedServer {
    pub mock: Mutex<Server>,
    /// The bytes of shards that it has sent.
    pub sent: AtomicUsize,
    pub straggler: Mutex<Option<Straggler>>,
    medium: &'static Medium,
    down: Link,
    up: Link,
    /// By folder.
    arms: Mutex<HashMap<String, Arm>>,
}

/// A folder or file whose requests wait far longer than the others.
#[derive(Clone)]
pub struct Straggler {
    pub path: String,
    pub latency: Duration,
    /// If not, the search for shards does not notice it.
    pub from_the_start: bool,
}

impl PacedServer {
    /// Returns the server and its origin. It listens on the loopback interface until the process ends.
    pub fn start(medium: &'static Medium, files: Files) -> io::Result<(Arc<Self>, String)> {
        let mut mock = Server::default();
        mock.folders = files.keys().map(|path| folder_of(path).to_owned()).collect();
        mock.files = files;
        // One range a request, like an object store.
        mock.many_ranges = ManyRanges::Refused;
        // The mock would hash a whole shard for each request, on the cores that are being measured.
        mock.quirk = Some(Quirk::NoTags);
        let server = Arc::new(Self {
            mock: Mutex::new(mock),
            sent: AtomicUsize::new(0),
            straggler: Mutex::default(),
            medium,
            down: Link::new(medium.link_rate),
            up: Link::new(medium.link_rate),
            arms: Mutex::default(),
        });
        let shared = server.clone();
        Ok((server, smalld_mock::listen(move |stream| shared.serve(stream))?))
    }

    fn serve(&self, mut stream: &TcpStream) -> io::Result<()> {
        let mut input = BufReader::new(stream);
        loop {
            let mut request = Request::read_head(&mut input)?;
            thread::sleep(self.latency(&request));
            let mut body = vec![0; request.content_len()];
            match &*request.method {
                "PUT" => self.receive(&mut input, &request.path, &mut body)?,
                _ => input.read_exact(&mut body)?,
            }
            request.body = body.into();

            let response = self.mock.lock().unwrap().answer(&request);
            response.write_head(stream)?;
            match request.range() {
                Some(range) if response.status == 206 => {
                    self.send(stream, &request.path, range.start, &response.body)?;
                }
                _ => stream.write_all(&response.body)?,
            }
        }
    }

    fn latency(&self, request: &Request) -> Duration {
        let is_for_blocks = request.range().is_some_and(|range| range.len() > 4096);
        match &*self.straggler.lock().unwrap() {
            Some(Straggler { path, latency, from_the_start })
                if request.path.starts_with(path) && (*from_the_start || is_for_blocks) =>
            {
                *latency
            }
            _ => self.medium.latency,
        }
    }

    /// Queues a transfer on the disk of `path`, and says when it has passed each number of bytes.
    fn book(&self, path: &str, offset: Option<usize>, len: usize) -> impl Fn(usize) -> Instant {
        let disk = self.medium.disk.filter(|_| len > 0);
        let start = disk.map_or_else(Instant::now, |disk| {
            let mut arms = self.arms.lock().unwrap();
            arms.entry(folder_of(path).to_owned()).or_insert_with(Arm::new).book(disk, offset, len)
        });
        move |bytes| disk.map_or(start, |disk| start + time_for(bytes, disk.rate))
    }

    /// Sends `bytes`, which are at `offset` in the file at `path`.
    fn send(
        &self,
        mut output: &TcpStream,
        path: &str,
        offset: usize,
        bytes: &[u8],
    ) -> io::Result<()> {
        let passed = self.book(path, Some(offset), bytes.len());
        let mut sent = 0;
        for piece in bytes.chunks(PIECE) {
            sent += piece.len();
            self.down.carry(piece.len(), passed(sent));
            output.write_all(piece)?;
            self.sent.fetch_add(piece.len(), Relaxed);
        }
        Ok(())
    }

    fn receive(&self, input: &mut impl Read, path: &str, file: &mut [u8]) -> io::Result<()> {
        let passed = self.book(path, None, file.len());
        let start = Instant::now();
        for piece in file.chunks_mut(PIECE) {
            input.read_exact(piece)?;
            self.up.carry(piece.len(), start);
        }
        sleep_until(passed(file.len()));
        Ok(())
    }
}

/// With its final slash.
fn folder_of(path: &str) -> &str {
    path.trim_end_matches(|letter| letter != '/')
}
