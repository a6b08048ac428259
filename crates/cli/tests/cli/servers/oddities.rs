//! What real servers do that a first reading of their standards would not expect.

use std::{
    collections::HashMap,
    sync::mpsc,
    time::{Duration, Instant},
};

use smalld::{Family, Params};
use smalld_mock::Quirk;
use smalld_store::{Credentials, Location, Network, Options, ShardSet};

use super::mock::{Fault, Mock, Request};
use crate::support::{Place, printed};

fn with(quirk: Quirk) -> (Place, Mock) {
    let server = Mock::start();
    server.state().objects.quirk = Some(quirk);
    (Place::new(1000), server)
}

#[test]
fn a_name_never_reaches_another_file() {
    let (place, server) = with(Quirk::CutsDestination);
    place.expect(0, &format!("encode file 2+1 --name a+b -o {}", server.dav("d")));
    server.state().objects.files.insert("/d/report".into(), "theirs".into());
    let before = server.state().objects.files.clone();
    for (name, folder) in
        [("report;v2", "d"), ("report?", "d"), ("x", "d/report;v2"), ("x", "d/new;v2")]
    {
        let message =
            place.expect(4, &format!("encode file -f --name {name} -o {}", server.dav(folder)));
        assert!(message.contains("misreads"), "{message}");
        assert!(server.state().objects.files == before, "{:?}", server.names());
    }
}

#[test]
fn a_rename_counts_by_its_effect_and_not_by_its_answer() {
    let (place, server) = (Place::new(1000), Mock::start());
    let url = server.dav("d");
    std::fs::write(place.path("new"), "new").unwrap();
    let mut moves = 0..;
    server.fail(Fault::LoseAnswer, move |it| it.method == "MOVE" && moves.next().unwrap() % 2 == 0);
    for _ in 0..2 {
        place.expect(0, &format!("encode file 2+1 -f -o {url}"));
    }

    server.fail(Fault::Pretend, |request| request.method == "MOVE");
    place.expect(4, &format!("encode new 2+1 --name file -f -o {url}"));
    assert!(place.decoded(&url) == place.content);
    // A damaged shard looks like its replacement from the outside.
    server.state().objects.edit("/d/file.00.smalld", |file| file[100] ^= 1);
    assert!(place.expect(4, &format!("repair {url} --scrub")).contains("has not renamed"));
}

#[test]
fn a_set_that_cannot_be_read_back_is_not_committed() {
    let (place, server) = with(Quirk::RangeIsOk);
    for url in [server.s3("b"), server.dav("d")] {
        server.fail(Fault::IgnoreRange, |_| true);
        let before = server.names();
        assert!(
            place.expect(4, &format!("encode file 2+1 -o {url}")).contains("cannot be read back")
        );
        assert_eq!(server.names(), before);
        server.heal();
        place.expect(0, &format!("encode file 2+1 -o {url}"));
        assert!(place.decoded(&url) == place.content);
    }
}

#[test]
fn a_busy_server_is_waited_for_and_an_unable_one_is_not() {
    let (place, server) = (Place::new(1000), Mock::start());
    let is_upload = |it: &Request| it.method == "PUT" && it.headers["content-length"] != "0";
    let busy = [
        Fault::Refuse(503, "Retry-After: 2"),
        Fault::Refuse(429, "Retry-After: 2"),
        Fault::Status(503),
    ];
    for (fault, url) in busy.into_iter().zip([server.s3("b"), server.dav("d"), server.dav("e")]) {
        let mut first = None;
        server.fail(fault, move |it| {
            is_upload(it)
                && first.get_or_insert_with(Instant::now).elapsed() < Duration::from_secs(2)
        });
        server.take_log();
        place.expect(0, &format!("encode file 1+1 -o {url}"));
        let tries = server.take_log().into_iter().filter(is_upload).count();
        assert!(tries <= 4 || matches!(fault, Fault::Status(_)), "{tries}");
    }
    for fault in [Fault::Status(501), Fault::Refuse(503, "Retry-After: 3600")] {
        server.fail(fault, is_upload);
        place.expect(4, &format!("encode file 1+1 --connections 1 -o {}", server.s3("c")));
        assert_eq!(server.take_log().into_iter().filter(is_upload).count(), 1);
    }
}

#[test]
fn listings_may_be_sparse_and_tags_weak() {
    for quirk in [Quirk::FewProperties, Quirk::WeakTags(false)] {
        let (place, server) = with(quirk);
        for line in ["encode file 2+1 -o", "encode file 2+1 --force -o", "verify"] {
            place.expect(0, &format!("{line} {}", server.dav("d")));
        }
    }
}

#[test]
fn among_very_many_sets_a_mistyped_name_costs_only_the_listing() {
    let (place, server) = (Place::new(1000), Mock::start());
    let url = server.dav("d");
    let id = place.json(0, &format!("encode file 2+1 -o {url}"))["set"]["id"].clone();
    let add = |sets: std::ops::Range<usize>| {
        let names =
            sets.flat_map(|set| (0..14).map(move |shard| format!("/d/n{set}.{shard:02}.smalld")));
        server.state().objects.files.extend(names.map(|name| (name, vec![0; 200].into())));
        server.take_log();
    };
    add(0..10);
    place.expect(0, &format!("verify {url} --set {}", &id.as_str().unwrap()[..8]));
    assert!(server.take_log().len() < 40);
    add(10..7200);
    assert!(place.expect(2, &format!("verify {url} --set fiel")).contains("and 7185 more"));
    assert_eq!(server.take_log().len(), 1);
}

#[test]
fn a_key_may_look_like_an_error_and_a_completion_be_answered_twice() {
    let (place, server) = (Place::new(9 << 20), Mock::start());
    let mut completions = 0..;
    let is_completion = |it: &Request| it.method == "POST" && it.query.contains_key("uploadId");
    server.fail(Fault::LoseAnswer, move |it| is_completion(it) && completions.next() == Some(0));
    place
        .expect(0, &format!("encode file 1+1 --name SlowDown-InternalError -o {}", server.s3("b")));
    assert_eq!(server.names().len(), 2);
}

#[test]
fn a_login_that_cannot_work_is_named() {
    let (place, server) = (Place::new(10), Mock::start());
    let cases = [
        ("WWW-Authenticate: Digest realm=\"a\"", "a Digest login"),
        ("WWW-Authenticate: Basic", "?credentials=NAME"),
    ];
    for (header, words) in cases {
        server.fail(Fault::Refuse(401, header), |_| true);
        for line in ["verify", "encode file -o"] {
            let message = place.expect(4, &format!("{line} {}", server.dav("d")));
            assert!(message.contains(words), "{message}");
        }
    }
}

#[test]
fn a_bucket_can_be_part_of_the_host_name() {
    let (place, proxy) = (Place::new(10), Mock::start());
    proxy.fail(Fault::Status(403), |_| true);
    // The mock stands in as a proxy, so the name is never looked up.
    let mut command = place.command("verify s3://b/p?endpoint=http://s3.localhost&style=virtual");
    printed(4, &command.env("HTTP_PROXY", proxy.dav("")).output().unwrap());
    assert_eq!(proxy.take_log()[0].path, "http://b.s3.localhost/");
    assert!(
        place.expect(2, &format!("verify {}&style=virtual", proxy.s3("b"))).contains("host name")
    );
}

#[test]
fn a_program_can_pass_the_endpoint_and_the_credentials() {
    let (server, mut network) = (Mock::start(), Network::default());
    (network.endpoint, network.region) = (Some(server.dav("")), Some("near-1".into()));
    network.credentials = Some(Credentials::new("user", "hunter2").with_session_token("ticket"));
    network.allow_http = true;
    server.state().objects.secrets = [("user".into(), "hunter2".into())].into();
    assert!(!format!("{network:?}").contains("hunter2"));
    let folders = ["s3://b".into(), server.dav("d")]
        .map(|url: String| Location::parse(url, &network).unwrap());

    let (params, options) = (Params::new(Family::SmallD, 1, 1, 1).unwrap(), Options::default());
    smalld_store::encode(&b"hello"[..], "x".as_ref(), &folders, params, &options).unwrap();
    let mut content = Vec::new();
    ShardSet::open(&folders, None).unwrap().decode(&mut content, &options).unwrap();
    let seen = format!("{:?}", server.take_log());
    assert!(
        content == b"hello"
            && ["=user/", "/near-1/", "ticket", "dXNlcjpodW50ZXIy"]
                .iter()
                .all(|it| seen.contains(it))
    );
}

#[test]
fn folders_with_one_new_parent_do_not_lock_each_other_out() {
    let (place, server) = (Place::new(1000), Mock::start());
    let (report, overlaps) = mpsc::channel();
    let mut last_arrivals = HashMap::new();
    // Go's server answers 423 while another request is at work on the same path.
    server.meddle(move |request, _| {
        const TIME_TO_CREATE: Duration = Duration::from_millis(30);
        if request.method != "MKCOL" {
            return None;
        }
        let previous = last_arrivals.insert(request.path.clone(), Instant::now());
        if previous.is_some_and(|time| time.elapsed() < TIME_TO_CREATE) {
            report.send(request.path.clone()).unwrap();
        }
        Some(Fault::Lag(TIME_TO_CREATE))
    });
    let folders = ["new/a", "new/b", "new/c"].map(|path| server.dav(path));
    place.expect(0, &format!("encode file 4+2 -o {}", folders.join(" -o ")));
    assert_eq!(overlaps.try_recv().ok(), None);

    // Another client may hold a path too.
    let mut requests = 0..;
    server.fail(Fault::Status(423), move |it| it.method == "MKCOL" && requests.next() == Some(0));
    place.expect(0, &format!("encode file 4+2 -o {}", server.dav("held")));
}

#[test]
fn a_backslash_is_refused_only_where_the_server_takes_it_for_a_slash() {
    let (place, server) = with(Quirk::BackslashIsSlash);
    let encode = format!(r"encode file 2+1 --name by\x2duuid -o {}", server.s3("b/f"));
    assert!(place.expect(2, &encode).contains("backslash"));
    assert_eq!(server.names(), [""; 0]);

    server.state().objects.quirk = None;
    place.expect(0, &encode);
    assert!(place.decoded(&server.s3("b/f")) == place.content);
    assert_eq!(server.names().len(), 3);
}
