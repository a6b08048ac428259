//! Every kind of request outlasts a transient fault. These tests use no socket, and note each pause
//! instead of waiting.

use std::{
    collections::BTreeSet,
    fmt, io,
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use smalld::{Family, Params};
use smalld_mock::{Bytes, KEY_ID, ManyRanges, Request, Response, SECRET, Server};
use smalld_store::{Credentials, Location, Network, Options, ShardSet, Wire};

const BUCKET: &str = "s3://b/f?endpoint=https://s3.test";
const FOLDER: &str = "https://dav.test/b/f";

/// What happens to a request in place of its usual answer. `None` is a broken connection.
type Fault = fn(&mut Server, &Request) -> Option<Response>;

const PASSING_FAULTS: [Fault; 5] = [
    |_, _| Some(Response::new(500, "")),
    |_, request| Some(Response::error(if request.is_s3() { 400 } else { 408 }, "RequestTimeout")),
    |_, _| None,
    |server, request| {
        server.answer(request);
        None
    },
    Server::answer_half,
];

/// Gives `fault` to the first try of each request that is `chosen`.
struct Flaky {
    fault: Fault,
    chosen: fn(&Request) -> bool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    server: Server,
    /// The requests whose first try has failed.
    failed: BTreeSet<String>,
    log: Vec<Request>,
    pauses: Vec<Duration>,
}

impl Flaky {
    fn new(chosen: fn(&Request) -> bool, fault: Fault) -> Arc<Self> {
        let mut state = State::default();
        state.server.many_ranges = ManyRanges::Parts;
        Arc::new(Self { fault, chosen, state: Mutex::new(state) })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    fn location(self: &Arc<Self>, url: &str, timeout: Duration) -> [Location; 1] {
        let mut network = Network::default();
        network.wire = Some(self.clone());
        network.credentials = Some(Credentials::new(KEY_ID, SECRET));
        network.timeout = timeout;
        network.hedge = false;
        [Location::parse(url, &network).unwrap()]
    }
}

impl Wire for Flaky {
    fn exchange(&self, request: http::Request<Vec<u8>>) -> io::Result<http::Response<Vec<u8>>> {
        let request = Request::from(request);
        // A download that has broken off is resumed with another start.
        let end = request.header("range").rsplit('-').next();
        let name = format!("{} {} {:?} {end:?}", request.method, request.path, request.query);

        let mut state = self.state();
        state.log.push(Request { body: Bytes::new(), ..request.clone() });
        let response = if (self.chosen)(&request) && state.failed.insert(name) {
            (self.fault)(&mut state.server, &request)
        } else {
            Some(state.server.answer(&request))
        };
        Ok(response.ok_or(io::ErrorKind::ConnectionReset)?.into())
    }

    fn pause(&self, time: Duration) {
        self.state().pauses.push(time);
    }
}

impl fmt::Debug for Flaky {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Flaky")
    }
}

fn encode(folders: &[Location], content: &[u8], params: Params) -> bool {
    let mut options = Options::default();
    options.force = true;
    smalld_store::encode(content, "x".as_ref(), folders, params, &options).is_ok()
}

fn mirrored() -> Params {
    Params::new(Family::SmallD, 1, 1, 1).unwrap()
}

/// Encodes, replaces, repairs and decodes at `url`.
fn do_everything(wire: &Arc<Flaky>, url: &str, len: usize, params: Params) {
    let folders = wire.location(url, Network::default().timeout);
    let mut content = vec![0; len];
    fastrand::Rng::with_seed(1).fill(&mut content);
    assert!(encode(&folders, b"old", params));
    assert!(encode(&folders, &content, params));

    let whole = wire.state().server.files.clone();
    assert_eq!(whole.len(), params.total_shards());
    let last_data_shard = format!("/b/f/x.{:02}.smalld", params.data_shards() - 1);
    wire.state().server.files.remove(&last_data_shard).unwrap();
    ShardSet::open(&folders, None).unwrap().repair(&Options::default()).unwrap();
    assert!(wire.state().server.files == whole);

    let mut decoded = Vec::new();
    ShardSet::open(&folders, None).unwrap().decode(&mut decoded, &Options::default()).unwrap();
    assert!(decoded == content);
}

#[test]
fn every_kind_of_request_waits_as_long_as_it_is_told() {
    // Longer than one timeout.
    let wire = Flaky::new(|_| true, |_, _| Some(Response::new(503, "").with("retry-after", 40)));
    do_everything(&wire, FOLDER, 1000, mirrored());
    wire.state().server.files.clear();
    do_everything(&wire, BUCKET, 9 << 20, mirrored());

    let state = wire.state();
    assert_eq!(state.pauses, vec![Duration::from_secs(40); state.failed.len()]);
    let methods = BTreeSet::from_iter(state.log.iter().map(|request| &*request.method));
    let expected = ["DELETE", "GET", "HEAD", "MKCOL", "MOVE", "POST", "PROPFIND", "PUT"];
    assert_eq!(methods, expected.into());
}

#[test]
fn every_kind_of_request_outlasts_one_passing_fault() {
    for fault in PASSING_FAULTS {
        // The next test is about those.
        let replaces_nothing = |request: &Request| request.header("overwrite") != "T";
        do_everything(&Flaky::new(replaces_nothing, fault), FOLDER, 1000, mirrored());
        do_everything(&Flaky::new(|_| true, fault), BUCKET, 9 << 20, mirrored());
    }
}

#[test]
fn a_rename_that_is_carried_out_late_destroys_nothing() {
    // A proxy gives up on the server, which still has the request.
    let gives_up: Fault = |_, _| Some(Response::new(504, ""));
    let choices: [fn(&Request) -> bool; 2] =
        [|it| it.method == "MOVE", |it| it.method == "MOVE" && it.header("overwrite") == "T"];
    for (chosen, can_replace) in choices.into_iter().zip([false, true]) {
        let wire = Flaky::new(chosen, gives_up);
        let folders = wire.location(FOLDER, Network::default().timeout);
        assert!(encode(&folders, b"old", mirrored()));
        if can_replace {
            assert!(!encode(&folders, b"new", mirrored()));
        }

        let State { server, log, .. } = &mut *wire.state();
        let contents = |server: &Server| BTreeSet::from_iter(server.files.values().cloned());
        let late = log.iter().filter(|request| chosen(request));
        assert!(late.clone().count() > 0);
        for request in late {
            let source = server.files.get(&request.path).cloned();
            let before = contents(server);
            server.answer(request);
            // Only a rename that has not happened yet may change anything.
            assert!(source.map_or(contents(server) == before, |it| contents(server).contains(&it)));
        }
    }
}

#[test]
fn a_passing_fault_does_not_end_requests_for_many_ranges() {
    let params = Params::new(Family::SmallD, 4, 2, 5).unwrap();
    let busy: Fault = |_, _| Some(Response::new(503, "").with("retry-after", 1));
    let requests = |chosen, fault| {
        let wire = Flaky::new(chosen, fault);
        do_everything(&wire, FOLDER, 1 << 20, params);
        let log = &wire.state().log;
        let many = log.iter().filter(|request| request.ranges().is_some()).count();
        (many, log.len() - many)
    };
    let (calm_many, calm_others) = requests(|_| false, busy);
    assert!(calm_many > 1, "there must be more than the probe");
    for fault in PASSING_FAULTS.into_iter().chain([busy]) {
        let (many, others) = requests(|request| request.ranges().is_some(), fault);
        // Only the last range may be left to ask for.
        assert!(many > calm_many && many + others == 2 * calm_many + calm_others);
    }
}

#[test]
fn a_long_upload_does_not_use_up_the_wait_for_a_busy_server() {
    let is_upload = |it: &Request| it.method == "PUT" && it.path.ends_with("00.smalld");
    let wire = Flaky::new(is_upload, |_, _| {
        std::thread::sleep(Duration::from_millis(1100));
        Some(Response::new(503, "").with("retry-after", 1))
    });
    assert!(encode(&wire.location(BUCKET, Duration::from_millis(250)), b"content", mirrored()));

    // Amazon refuses a signature that is 15 minutes old, so each try has its own.
    let log = &wire.state().log;
    let tries: Vec<_> = log.iter().filter(|it| is_upload(it)).collect();
    assert!(tries[0].header("x-amz-date") < tries[1].header("x-amz-date"));
}

#[test]
fn a_server_that_asks_for_too_long_a_wait_is_not_asked_in_another_way() {
    let is_copy = |it: &Request| it.headers.contains_key("x-amz-copy-source");
    let wire = Flaky::new(is_copy, |_, _| Some(Response::new(503, "").with("retry-after", 3600)));
    let folders = wire.location(BUCKET, Network::default().timeout);
    assert!(encode(&folders, b"old", mirrored()));
    assert!(!encode(&folders, b"new", mirrored()));
    assert_eq!(wire.state().pauses, []);
}
