//! A server that lags is outrun and named, and never taken for lost.
//!
//! The slow one here never answers within the timeout. So a test that ends without a word of the
//! timeout has not waited for it.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use serde_json::{Value, json};

use super::{
    Cluster, key,
    mock::{Fault, Mock, Request},
};
use crate::support::Place;

const LONG_TIMEOUT: &str = "--timeout 100";
const LATE: Fault = Fault::Lag(Duration::from_millis(1500));

/// Whether the `report` calls the location of `shard` slow.
fn names(report: &Value, cluster: &Cluster, shard: usize) -> bool {
    let origin = cluster.servers[shard].dav("");
    let is_it =
        |it: &Value| it["location"].as_str().unwrap().contains(origin.trim_end_matches('/'));
    let mut outages = report["outages"].as_array().unwrap().iter();
    outages.any(|it| is_it(it) && it["cause"].as_str().unwrap().contains("it is slow"))
}

#[test]
fn a_spare_takes_over_in_the_search_or_later() {
    let cluster = Cluster::new(7, 1_600_000, "-k 4 -r 3 -d 5 --stripe-size 100KB");
    let (place, all) = (&cluster.place, format!("{} {LONG_TIMEOUT}", cluster.all()));
    let stages: [fn(&Request) -> bool; 3] =
        [|_| true, |it| it.range().is_some(), Request::is_for_blocks];
    for (when, slow) in stages.into_iter().zip([1, 2, 3]) {
        cluster.servers[slow].fail(Fault::Hang, when);
        cluster.servers[slow].take_log();
        cluster.delete(0);
        let report = place.json(0, &format!("repair {all} --request-cost 0"));
        assert!(names(&report, &cluster, slow), "{report}");
        assert_eq!(
            (&report["set"]["missing"], report["written"].as_array().unwrap().len()),
            (&json!([0]), 1)
        );
        // Later stripes do not ask it.
        assert!(
            cluster.servers[slow].take_log().iter().filter(|it| it.is_for_blocks()).count() <= 4
        );

        let report = place.json(0, &format!("decode {all} -o copy --force"));
        assert!(
            names(&report, &cluster, slow) && report["set"]["missing"] == json!([]),
            "{report}"
        );
        assert!(std::fs::read(place.path("copy")).unwrap() == place.content);
        cluster.assert_pristine();
        cluster.servers[slow].heal();
    }
}

#[test]
fn a_repair_of_named_shards_does_not_wait_either() {
    let cluster = Cluster::small();
    cluster.servers[2].fail(Fault::Hang, |_| true);
    for out in ["", "--out new"] {
        cluster.delete(0);
        let report = cluster
            .place
            .json(0, &format!("repair {} {LONG_TIMEOUT} --shard 0 {out}", cluster.all()));
        assert!(names(&report, &cluster, 2) && report["written"][0]["shard"] == 0, "{report}");
    }
}

/// Decodes and repairs while the requests to `server` for `slow` paths hang, from the start or later.
fn assert_outrun(place: &Place, server: &Mock, all: &str, slow: &'static str, lose: impl Fn()) {
    for when in [|_: &Request| true, Request::is_for_blocks] {
        server.fail(Fault::Hang, move |it| it.path.contains(slow) && when(it));
        lose();
        for command in ["decode -f -o copy", "repair --request-cost 0"] {
            let report = place.json(0, &format!("{command} {all} {LONG_TIMEOUT}"));
            let outages = report["outages"].as_array().unwrap();
            assert!(
                outages.iter().all(|it| it["cause"].to_string().contains("it is slow")),
                "{report}"
            );
            // A repair may have chosen other helpers anyway.
            assert!(!outages.is_empty() || command.starts_with("repair"), "{report}");
        }
        assert!(std::fs::read(place.path("copy")).unwrap() == place.content);
        server.heal();
        place.expect(0, &format!("verify {all}"));
    }
}

#[test]
fn one_slow_object_in_a_bucket_is_outrun() {
    let place = Place::new(400_000);
    let server = Mock::start();
    let url = server.s3("b/f");
    place.expect(0, &format!("encode file 4+3 -d 5 -o {url}"));
    let lose = || _ = server.state().objects.files.remove(&key(0)).unwrap();
    assert_outrun(&place, &server, &url, "file.01.", lose);
}

#[test]
fn one_slow_server_beside_disks_is_outrun() {
    let place = Place::new(400_000);
    let server = Mock::start();
    let all = format!("s {} b c d e f", server.dav("d"));
    place.expect(0, &format!("encode file 4+3 -d 5 -o {}", all.replace(' ', " -o ")));
    assert_outrun(&place, &server, &all, "/d", || place.delete(&[0]));
}

#[test]
fn a_spare_that_is_slow_too_is_outrun_in_turn() {
    let cluster = Cluster::small();
    cluster.servers[1].fail(Fault::Hang, Request::is_for_blocks);
    // Whichever spare is asked first hangs too.
    let first_spare = Arc::new(OnceLock::new());
    for spare in 4..7 {
        let first = first_spare.clone();
        let is_first =
            move |it: &Request| it.is_for_blocks() && *first.get_or_init(|| spare) == spare;
        cluster.servers[spare].fail(Fault::Hang, is_first);
    }
    let report = cluster.place.json(0, &format!("decode {} {LONG_TIMEOUT} -o copy", cluster.all()));
    let slow_spare = *first_spare.get().unwrap();
    assert!(names(&report, &cluster, 1) && names(&report, &cluster, slow_spare), "{report}");
}

#[test]
fn without_a_spare_a_decode_takes_over() {
    let cluster = Cluster::new(6, 100_000, "-k 4 -r 2 -d 5");
    cluster.servers[2].fail(Fault::Hang, Request::is_for_blocks);
    cluster.delete(0);
    let report =
        cluster.place.json(0, &format!("repair {} {LONG_TIMEOUT} --request-cost 0", cluster.all()));
    assert!(names(&report, &cluster, 2), "{report}");
    cluster.assert_pristine();
}

#[test]
fn the_slow_one_may_still_come_first() {
    let cluster = Cluster::new(7, 100_000, "-k 4 -r 3 -d 5");
    cluster.servers[1].fail(LATE, Request::is_for_blocks);
    cluster.servers[4..].iter().for_each(|spare| spare.fail(Fault::Hang, Request::is_for_blocks));
    let report = cluster.place.json(0, &format!("decode {} {LONG_TIMEOUT} -o copy", cluster.all()));
    assert!(!names(&report, &cluster, 1), "{report}");
    assert!(cluster.servers[4..].iter().flat_map(|it| it.take_log()).any(|it| it.is_for_blocks()));
}

#[test]
fn a_slow_server_is_waited_for_when_it_matters() {
    let cluster = Cluster::small();
    let (place, all) = (&cluster.place, cluster.all());
    cluster.servers[3].fail(LATE, |request| request.method == "PROPFIND");
    // It is the one that has lost its shard.
    cluster.delete(3);
    assert_eq!(place.json(0, &format!("repair {all}"))["written"][0]["shard"], 3);
    assert_eq!(place.json(0, &format!("verify {all}"))["outages"], json!([]));
    assert_eq!(place.json(0, &format!("decode {all} -o copy --no-hedge"))["outages"], json!([]));

    // The others turn out to lack part of the third stripe.
    for shard in 0..3 {
        cluster.servers[shard]
            .state()
            .objects
            .edit(&key(shard), |file| file[52_000..74_000].fill(0));
    }
    assert!(place.decoded(&all) == place.content);
}
