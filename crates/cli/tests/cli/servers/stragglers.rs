//! A server that lags is outrun and named, and never taken for lost.
//!
//! The slow one here never answers within the timeout. So a test that ends without a word of the
//! timeout has not waited for it.

use std::time::Duration;

use serde_json::{Value, json};

use super::{
    Cluster, key,
    mock::{Fault, Request},
};

const PATIENT: &str = "--timeout 100";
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
    let (place, all) = (&cluster.place, format!("{} {PATIENT}", cluster.all()));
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
fn without_a_spare_a_decode_takes_over() {
    let cluster = Cluster::new(6, 100_000, "-k 4 -r 2 -d 5");
    cluster.servers[2].fail(Fault::Hang, Request::is_for_blocks);
    cluster.delete(0);
    let report =
        cluster.place.json(0, &format!("repair {} {PATIENT} --request-cost 0", cluster.all()));
    assert!(names(&report, &cluster, 2), "{report}");
    cluster.assert_pristine();
}

#[test]
fn the_slow_one_may_still_come_first() {
    let cluster = Cluster::new(7, 100_000, "-k 4 -r 3 -d 5");
    cluster.servers[1].fail(LATE, Request::is_for_blocks);
    cluster.servers[4..].iter().for_each(|spare| spare.fail(Fault::Hang, Request::is_for_blocks));
    let report = cluster.place.json(0, &format!("decode {} {PATIENT} -o copy", cluster.all()));
    assert_eq!(report["outages"], json!([]));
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
        cluster.servers[shard].state().objects.files.get_mut(&key(shard)).unwrap()[52_000..74_000]
            .fill(0);
    }
    assert!(place.decoded(&all) == place.content);
}
